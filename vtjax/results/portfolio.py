"""What `vtjax.portfolio` returns, and what its methods return."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from vtjax.errors import InputError, about, warn
from vtjax.io.series import listing
from vtjax.report.book_summary import summarise_book, summarise_outlook, summarise_stress
from vtjax.report.summary import Summary
from vtjax.results.envelope import write_document
from vtjax.results.model import FixedResult, as_result
from vtjax.results.saved import decode, encode
from vtjax.results.saved_models import decode_module, encode_module
from vtjax.risk.book.draws import later_days
from vtjax.risk.book.forecast import Outlook, Stressed, forecast, stress
from vtjax.risk.book.record import Book
from vtjax.support.checks import check_simulation
from vtjax.support.precision import in_float64
from vtjax.support.progress import progress_bar


class PortfolioForecast(Outlook):
    """`table` has a row for each day and level, and `contributions` one for each position too."""

    def summary(self) -> Summary:
        """The risk and where it comes from, as a table of text."""
        return summarise_outlook(self)

    def __repr__(self) -> str:
        return self.summary()


class StressResult(Stressed):
    """The `mean_loss` under a stress, each position's in `losses`, and a `table` of VaR and ES."""

    def summary(self) -> Summary:
        """The losses as a table of text."""
        return summarise_stress(self)

    def __repr__(self) -> str:
        return self.summary()


class PortfolioResult(Book):
    """A model for each of the `assets`, the `copula` that joins them, and the `positions` held.

    `vtjax.portfolio` fits one. To build one yourself, give those three: a mapping from names to
    results that hold returns and know their scale, a `MovingCorrelation`, and amounts by name.
    """

    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        positions: Any = None,
        paths: int = 20_000,
        seed: int = 0,
        progress: bool = False,
    ) -> PortfolioForecast:
        """The VaR and ES in money, of the loss from today to each of the next `horizon` days.

        Other `positions` in the same assets need no new fit. The first day is simulated with ten
        times the `paths`. Columns that end in "_se" give Monte Carlo standard errors.
        """
        with progress_bar(progress) as report:
            tables = forecast(self, horizon, levels, positions, paths, seed, report)
        for caution in self.cautions():
            warn(caution)
        return PortfolioForecast(self, *tables)

    def stress(
        self,
        name: str,
        change: float,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        positions: Any = None,
        paths: int = 20_000,
        seed: int = 0,
    ) -> StressResult:
        """The next day's loss, given that one price changes by a share: -0.1 is a fall of 10%."""
        return StressResult(**stress(self, name, change, levels, positions, paths, seed))

    @in_float64
    def simulate_ahead(self, horizon: int, *, paths: int = 20_000, seed: int = 0) -> np.ndarray:
        """The returns that follow the data, with axes for the day, the asset and the path."""
        check_simulation(horizon, paths, seed)
        check_simulation(horizon * len(self.assets), paths, seed)
        return np.concatenate([*later_days(self, horizon, paths, seed)], axis=-1)

    def update(self, returns: Any) -> "PortfolioResult":
        """The same models, having seen more `returns`: a DataFrame, or a mapping by name.

        Each asset's are joined and checked as by `FitResult.update`, and nothing is estimated.
        """
        if not isinstance(returns, Mapping | pd.DataFrame):
            raise InputError(f"update takes returns by name, not {type(returns).__name__}")
        given, assets = {str(name): x for name, x in returns.items()}, {}
        if absent := [name for name in self.assets if name not in given]:
            raise InputError(f"There are no returns for {listing(absent)}.")
        for name, asset in self.assets.items():
            x = given[name].dropna() if isinstance(returns, pd.DataFrame) else given[name]
            result: FixedResult = as_result(asset)
            with about(name):
                assets[name] = result.update(x) if len(x) else result
        return self.following(assets, [])

    def following(
        self, assets: Mapping[str, FixedResult], remarks: Sequence[str]
    ) -> "PortfolioResult":
        """A fit that failed stays in doubt, but remarks on the data are made afresh."""
        return replace(self, assets=assets, remarks=(*self.failures, *remarks))

    def summary(self) -> Summary:
        """The assets and the copula, as a table of text."""
        return summarise_book(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file that `vtjax.load` opens."""
        assets = [
            {"name": name, "amount": self.positions[name], **encode(asset)}
            for name, asset in self.assets.items()
        ]
        content = {"assets": assets, "copula": encode_module(self.copula)}
        write_document(
            path, content | {"options": self.options, "notes": self.remarks}, "portfolio"
        )

    @classmethod
    def decode(cls, content: dict[str, Any]) -> "PortfolioResult":
        rows = {str(row["name"]): row for row in content["assets"]}
        return cls(
            {name: as_result(decode(row)) for name, row in rows.items()},
            decode_module(content["copula"]),
            pd.Series({name: row["amount"] for name, row in rows.items()}),
            options=content["options"] and dict(content["options"]),
            remarks=tuple(map(str, content["notes"])),
        )

    def __repr__(self) -> str:
        return f"<PortfolioResult: {len(self.assets):,} assets>"
