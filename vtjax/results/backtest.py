"""What `vtjax.backtest` returns."""

from typing import TYPE_CHECKING

from vtjax.report.backtest_summary import summarise_backtest
from vtjax.report.summary import Summary
from vtjax.risk.backtest_record import Backtest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BacktestResult(Backtest):
    """A backtest's `table` of forecasts, its `fits`, and their tests."""

    def summary(self) -> Summary:
        """The tests as a table of text."""
        return summarise_backtest(self)

    def plot(self, *, level: float | None = None, ax: "Axes | None" = None) -> "Axes":
        """The returns against their VaR at `level`, by default the first, with the exceptions."""
        from vtjax.report.risk_plots import var

        return var(self, level=level, ax=ax)

    def __repr__(self) -> str:
        return (
            f"<BacktestResult: {self.nobs:,} forecasts, mean log score {self.mean_log_score:.4f}>"
        )
