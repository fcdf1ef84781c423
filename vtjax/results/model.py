"""The results that hold one model: `FixedResult` and `FitResult`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, fields, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vtjax.io.history import Context, History, scale_and_context
from vtjax.mle.records import Fitted, Fixed
from vtjax.model import Model
from vtjax.models.table import describe, specification
from vtjax.report.summary import Summary, summarise
from vtjax.results.envelope import write_document
from vtjax.results.saved import encode
from vtjax.risk.forecast import along_data, forecast, simulate_ahead
from vtjax.risk.money import Position

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class FixedResult(Fixed):
    """A model at given parameters: all of a result that needs no fit.

    `scale` is the factor on the log-returns that the model describes, where that is known.
    `data` holds the returns that it has seen; `update` gives it some.
    """

    _: KW_ONLY
    # The first release's names for `keep_zeros` and for the zeros of `context`.
    _keep_zeros: InitVar[bool] = False
    _trailing_zeros: InitVar[pd.Series | None] = None

    def __post_init__(self, _keep_zeros: bool, _trailing_zeros: pd.Series | None) -> None:
        super().__post_init__()
        vars(self)["keep_zeros"] = self.keep_zeros or _keep_zeros
        if _trailing_zeros is not None:
            vars(self)["context"] = Context(_trailing_zeros, all_zeros_listed=False)

    @property
    def model_name(self) -> str:
        """The `model` option that gives a model of this kind."""
        return describe(self.model).name

    @property
    def title(self) -> str:
        """The process and the margin, such as "vt-d-vine(13), burr"."""
        return specification(self.model)

    @property
    def margin_name(self) -> str:
        return self.model.margin.name

    @property
    def order(self) -> int:
        """The number of lags; for an ARMA copula, the larger of p and q."""
        return describe(self.model).order

    @property
    def families(self) -> list[str]:
        """The pair copula at each lag."""
        return list(describe(self.model).families)

    def update(self, x: Any) -> "FixedResult":
        """The same model, having seen the returns `x`. Nothing is estimated.

        Dated returns replace the data from their first date on. Others follow the data.
        Missing days, another asset or other units raise `InputError` where that is certain, and
        give a `DataWarning` where it is likely. So do absent ranges or regressors that the model
        uses, which are replaced by their expectations.
        """
        return self.following(self.history.extended(x))

    def following(self, history: History) -> "FixedResult":
        return with_history(self.model, history)

    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        paths: int = 20_000,
        seed: int = 0,
        position: float | None = None,
        scale: float | None = None,
    ) -> pd.DataFrame:
        """VaR, ES, volatility and ViVaR after the data: a row for each day and level.

        Day 1 is exact. Later days, and returns summed up to them, come from `paths` simulated
        paths, and the columns that end in "_se" give their Monte Carlo standard errors.

        A `position` is an amount of money, negative if short. It adds `money_var` and `money_es`,
        for the loss from today to each day. If the result does not know the factor on its
        log-returns, give that as `scale`: 100 for percent.
        """
        return forecast(
            self, horizon, levels, paths, seed, Position.of(position, self.scale, scale)
        )

    def simulate_ahead(self, horizon: int, *, paths: int = 20_000, seed: int = 0) -> np.ndarray:
        """The returns after the data that `forecast` simulates: a row a day and a column a path."""
        return simulate_ahead(self, horizon, paths, seed)

    def risk(self, levels: Sequence[float] = (0.95, 0.99)) -> pd.DataFrame:
        """The one-step forecast for each day of the data, with its PITs and log score."""
        return along_data(self, levels)

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation of each return, given those before it."""
        return self.risk()["volatility"]

    def summary(self) -> Summary:
        """The model as a table of text."""
        return summarise(self)

    def plot(self) -> "Figure":
        """Six diagnostic panels. `vtjax.plots` draws each alone, and others."""
        from vtjax.report.panels import diagnostics

        return diagnostics(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file that `vtjax.load` opens. A failed write leaves the old file whole."""
        write_document(path, encode(self), "model")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.title} margin>"


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Fitted, FixedResult):
    """What `vtjax.fit` returns. With an empirical margin, the likelihood is the copula's alone."""


def as_result(record: Any) -> Any:
    """The result for a record. A baseline's needs nothing added."""
    if not isinstance(record, Fixed):
        return record
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return (FitResult if isinstance(record, Fitted) else FixedResult)(**values)


def with_history(model: Model, history: History) -> FixedResult:
    names = "scale", "data", "keep_zeros", "context"
    return FixedResult(model, **{name: getattr(history, name) for name in names})


def with_origin(result: Any, x: Any) -> Any:
    """`result` with the scale and last price of its returns `x`, which no worker is told."""
    if isinstance(x, Fixed):
        return result
    scale, context = scale_and_context(x, result.keep_zeros)
    return replace(
        result, scale=scale, context=replace(result.context, last_price=context.last_price)
    )
