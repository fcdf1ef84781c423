"""The tests of a backtest taken together, so that many tests do not mean many false alarms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vtjax.results.backtest import BacktestResult
from vtjax.risk.finite_sample import tail_tests
from vtjax.risk.levels import column
from vtjax.risk.losses import outcomes

# The most often that perfect forecasts may fail, and may fail or leave doubts.
FAIL, DOUBT = 0.01, 0.05
# With more failed fits than this, the forecasts are largely not those of the model named.
_MOST_FAILED = 0.2


@dataclass(frozen=True)
class Grade:
    """The tests share FAIL and DOUBT equally, which is Bonferroni's correction."""

    result: BacktestResult

    @cached_property
    def tail(self) -> pd.DataFrame:
        """P-values, with a row for each level."""
        table, rows = self.result.table, {}
        for level in self.result.levels:
            var = table[column("var", level)].to_numpy()
            hits = outcomes(table) < -var
            rows[level] = tail_tests(hits, table["u_pit"].to_numpy(), var, level)
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def whole(self) -> pd.Series:
        """P-values of the tests of the whole distribution."""
        return self.result.pit_tests.iloc[0]

    @property
    def tests(self) -> int:
        return self.tail.size + self.whole.size

    @property
    def threshold(self) -> float:
        """A p-value below this counts against the model."""
        return DOUBT / self.tests

    @property
    def missing(self) -> int:
        """The days without a forecast. The FZ0 loss is undefined where a good ES is negative."""
        needed = self.result.table.filter(regex="^(?!v_pit|fz0_loss)")
        return int(needed.isna().any(axis=1).sum())

    @property
    def poorly_fitted(self) -> bool:
        """Whether the first fit, for which no other can stand in, or many of the rest failed."""
        failed = self.result.fits["failure"].notna()
        return bool(failed.iloc[0] or failed.mean() > _MOST_FAILED)

    @property
    def status(self) -> str:
        """Only the tail can fail a model, since the report is about VaR and ES."""
        if self.missing or np.any(self.tail < FAIL / self.tests):
            return "failed"
        rejected = np.any(self.tail < self.threshold) or np.any(self.whole < self.threshold)
        return "doubtful" if rejected or self.poorly_fitted else "passed"
