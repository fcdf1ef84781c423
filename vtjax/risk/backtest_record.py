"""The forecasts of a backtest, and their tests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.risk import statistics
from vtjax.risk.levels import column
from vtjax.risk.losses import LOSSES, outcomes
from vtjax.risk.zeros import explanation
from vtjax.support.checks import check_choice


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The record of a backtest.

    `table` has a row for each day forecast. `fits` has one for each day that began with a fit:
    the model then in use, and the reason if the fit failed. `margins` names the margins used.
    `zero_hole` is the share of the returns that were dropped as zeros if that flatters the log
    score, and otherwise 0. A portfolio's backtest has `rivals`, by name, on the same days.
    """

    table: pd.DataFrame
    levels: tuple[float, ...]
    fits: pd.DataFrame
    zeros_dropped: int
    margins: frozenset[str] = frozenset()
    zero_hole: float = 0.0
    rivals: Mapping[str, "Backtest"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def nobs(self) -> int:
        """The number of forecasts."""
        return len(self.table)

    @property
    def failed_fits(self) -> int:
        return int(self.fits["failure"].notna().sum())

    @property
    def mean_log_score(self) -> float:
        """The mean log predictive density. Higher is better."""
        return float(self.table["log_score"].to_numpy().mean())

    @cached_property
    def pit_tests(self) -> pd.DataFrame:
        """P-values of the Kolmogorov-Smirnov, runs and Ljung-Box tests: a row for each PIT."""
        names = ["u_pit", "v_pit"]
        return pd.DataFrame([statistics.pit_tests(self.table[n].to_numpy()) for n in names], names)

    @cached_property
    def var_tests(self) -> pd.DataFrame:
        """Exceptions, their tests, the ES test and the mean losses: a row for each level."""
        rows, pit = [], self.table["u_pit"].to_numpy()
        for level in self.levels:
            var = self.table[column("var", level)].to_numpy()
            hits = outcomes(self.table) < -var
            row = statistics.var_tests(hits, pit, level)
            row |= {f"{name}_loss": loss(self.table, level).mean() for name, loss in LOSSES.items()}
            rows.append(row | {"p_dq": statistics.dq_test(hits, var, level)})
        return pd.DataFrame(rows, pd.Index(self.levels, name="level"))

    def diebold_mariano(
        self, other: "Backtest", *, level: float | None = None, loss: str = "tick"
    ) -> statistics.DieboldMariano:
        """Test against `other` on the log score, or with `level` on a loss at that level.

        Args:
            other: A backtest of the same returns.
            level: A level that both hold.
            loss: "tick" judges the VaR, and "fz0" the VaR and ES together.

        Warns:
            DataWarning: Dropped zero returns make the log scores unfair.
        """
        check_choice("loss", loss, LOSSES)
        if level is None and loss != "tick":
            raise InputError(f"the {loss} loss needs a level, such as level={self.levels[0]}")
        if level is not None and not (level in self.levels and level in other.levels):
            raise InputError(f"both backtests must hold the level {level}")
        days = self.table.index.intersection(other.table.index)
        mine, theirs = self.table.loc[days], other.table.loc[days]
        if len(days) < 2 or not np.allclose(outcomes(mine), outcomes(theirs), atol=0):
            raise InputError(
                "the two backtests must share days, and forecast the same returns or profits"
            )
        if level is not None:
            with np.errstate(invalid="ignore"):
                advantages = LOSSES[loss](theirs, level) - LOSSES[loss](mine, level)
            return statistics.diebold_mariano(advantages)
        if share := max(self.zero_hole, other.zero_hole):
            warn(f"{explanation(share)} Compare the tick loss instead: level={self.levels[0]}.")
        return statistics.diebold_mariano((mine["log_score"] - theirs["log_score"]).to_numpy())
