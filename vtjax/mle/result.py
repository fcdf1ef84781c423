"""A model with its data, and a model fitted to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from os import PathLike
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from vtjax._checks import check_alpha, check_simulation
from vtjax._precision import in_float64
from vtjax.errors import InputError
from vtjax.io.history import Context, History
from vtjax.margins.base import quantiles
from vtjax.mle.spec import Spec
from vtjax.model import Model
from vtjax.naming import model_name, named_parameters, specification, volatility_of
from vtjax.processes.arma import ARMA
from vtjax.processes.dvine import DVine
from vtjax.processes.long_memory import ArmaDVine
from vtjax.processes.vt import VTProcess

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vtjax.report.summary import Summary


class SignTest(NamedTuple):
    """The likelihood-ratio test of independent signs against the sign process."""

    stat: float
    df: int
    pval: float


@dataclass(frozen=True, eq=False, repr=False)
class FixedResult:
    """A model at given parameters: all of a result that needs no fit.

    `scale` is the factor on the log-returns that the model describes, where that is known.
    `data` holds the returns that it has seen; `update` gives it some.
    """

    model: Model
    _: KW_ONLY
    scale: float | None = None
    data: pd.Series | None = None
    _keep_zeros: bool = False
    _context: Context = field(default_factory=Context)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(f"a result holds a vtjax.Model, not {self.model!r}")

    @cached_property
    @in_float64
    def params(self) -> pd.Series:
        """The continuous parameters by name, in the units of the data."""
        named = {name: float(value) for name, value in named_parameters(self.model).items()}
        return pd.Series(named, name="params", dtype=float)

    @property
    def model_name(self) -> str:
        """The `model` option that gives a model of this kind."""
        return model_name(self.model.process)

    @property
    def order(self) -> int:
        """The number of lags; for an ARMA copula, the larger of p and q."""
        process = volatility_of(self.model.process)
        return (
            max(len(process.ar), len(process.ma))
            if isinstance(process, ARMA)
            else len(self.families)
        )

    @property
    def families(self) -> list[str]:
        """The pair copula at each lag."""
        vine = volatility_of(self.model.process)
        if isinstance(vine, ArmaDVine):
            return [pair.name for pair in vine._prototypes]
        return [pair.name for pair in vine.pairs] if isinstance(vine, DVine) else []

    @property
    def fulcrum(self) -> float | None:
        """delta, the probability of a return at or below the change point."""
        process = self.model.process
        return float(process.vtransform.delta) if isinstance(process, VTProcess) else None

    @cached_property
    @in_float64
    def change_point(self) -> float | None:
        """The return that signals the least volatility, where there is one."""
        if self.fulcrum in (None, 0, 1):
            return None
        return float(quantiles(self.model.margin, self.fulcrum))

    @in_float64
    def simulate(self, nobs: int, *, paths: int | None = None, seed: int = 0) -> np.ndarray:
        """A stationary series of `nobs` returns; with `paths`, that many as columns."""
        count = 1 if paths is None else paths
        check_simulation(nobs, count, seed)
        keys = jax.random.split(jax.random.key(seed), count)
        draws = np.array(_simulate(self.model, keys, nobs))
        return draws[:, 0] if paths is None else draws

    def update(self, x: Any) -> "FixedResult":
        """The same model, having seen the returns `x`. Nothing is estimated.

        Dated returns replace the data from their first date on. Others follow the data.
        Missing days, another asset or other units raise `InputError` where that is certain, and
        give a `DataWarning` where it is likely.
        """
        return self._with_history(self._history.extended(x))

    @property
    def _history(self) -> History:
        return History(self.data, self.scale, self._keep_zeros, self._context, self._usual_size)

    def _with_history(self, history: History) -> "FixedResult":
        return FixedResult(
            self.model,
            scale=history.scale,
            data=history.data,
            _keep_zeros=history.keep_zeros,
            _context=history.context,
        )

    @in_float64
    def _usual_size(self) -> float:
        """About the median size of a return, by the margin."""
        lower, upper = (float(quantiles(self.model.margin, level)) for level in (0.25, 0.75))
        return max(abs(lower), abs(upper))

    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        paths: int = 20_000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """VaR, ES, volatility and ViVaR after the data: a row for each day and level.

        Day 1 is exact. Later days, and returns summed up to them, come from `paths` simulated
        paths, and the columns that end in "_se" give their Monte Carlo standard errors.
        """
        from vtjax.risk.forecast import forecast

        return forecast(self, horizon, levels, paths, seed)

    def risk(self, levels: Sequence[float] = (0.95, 0.99)) -> pd.DataFrame:
        """The one-step forecast for each day of the data, with its PITs and log score."""
        from vtjax.risk.forecast import along_data

        return along_data(self, levels)

    @cached_property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation of each return, given those before it."""
        return self.risk()["volatility"]

    @property
    def _returns(self) -> pd.Series:
        if self.data is None:
            raise InputError("this model holds no returns; give it some with update(x)")
        return self.data

    @property
    def _labels(self) -> pd.Index:
        return self._context.with_zeros(self._returns).index

    def summary(self) -> "Summary":
        """The model as a table of text."""
        from vtjax.report.summary import summarise

        return summarise(self)

    def plot(self) -> "Figure":
        """Six diagnostic panels. `vtjax.plots` draws each alone, and others."""
        from vtjax.report.panels import diagnostics

        return diagnostics(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file that `vtjax.load` opens. A failed write leaves the old file whole."""
        from vtjax.mle.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {specification(self.model)} margin>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(FixedResult):
    """What `vtjax.fit` returns. With an empirical margin, the likelihood is the copula's alone."""

    data: pd.Series = field()
    zeros_dropped: int
    loglikelihood: float
    num_params: int
    converged: bool
    param_cov: pd.DataFrame
    # Why a parameter has no standard error.
    missing_std_err: Mapping[str, str]
    notes: tuple[str, ...]
    margin_aic: pd.Series
    order_aic: pd.Series
    fulcrum_profile: pd.Series
    sign_test: SignTest | None
    _spec: Spec

    @property
    def nobs(self) -> int:
        return len(self.data)

    @property
    def aic(self) -> float:
        return 2 * self.num_params - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        return math.log(self.nobs) * self.num_params - 2 * self.loglikelihood

    @property
    def std_err(self) -> pd.Series:
        """NaN where there is none; `missing_std_err` says why."""
        return pd.Series(np.sqrt(np.diag(self.param_cov)), self.params.index, name="std_err")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals of coverage 1 - `alpha`."""
        check_alpha(alpha)
        half = NormalDist().inv_cdf(1 - alpha / 2) * self.std_err
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})


@partial(jax.jit, static_argnums=2)
def _simulate(model: Model, keys: jax.Array, n: int) -> jax.Array:
    return jax.vmap(lambda key: model.simulate(key, n), out_axes=1)(keys)
