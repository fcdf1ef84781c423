"""`vtjax.backtest`: forecast each day from the days before it."""

from collections.abc import Sequence
from typing import Any

from vtjax.errors import InputError
from vtjax.jobs.rolling import Schedule, run_backtest
from vtjax.results.backtest import BacktestResult
from vtjax.support.progress import progress_bar


def backtest(
    x: Any,
    *,
    window: int = 500,
    refit_every: int | None = None,
    reselect_every: int = 250,
    expanding: bool = False,
    levels: Sequence[float] = (0.95, 0.99),
    position: float | None = None,
    positions: Any = None,
    scale: float | None = None,
    progress: bool = False,
    **options: Any,
) -> BacktestResult:
    """Forecast each return after the first `window` from those before it, and test the forecasts.

    Args:
        x: Returns, oldest first, as `vtjax.fit` takes them.
        window: The number of returns in each fit, or in the first if `expanding`.
        refit_every: Days between estimates of the parameters. Each starts from the last. The
            default is 1, and 25 with `positions`.
        reselect_every: Days before a refit also chooses margin, fulcrum, families and order again.
        expanding: Fit on all earlier returns, not on the last `window`.
        levels: Confidence levels of VaR and ES.
        position: An amount of money, negative if short. The VaR and ES are then in money, and
            are tested against each day's `profit`.
        positions: The same for a portfolio. They and `x` are as `vtjax.portfolio` takes them, and
            the result has `rivals`.
        scale: The factor on the log-returns, if they do not come from `log_returns`.
        progress: Draw a progress bar on a terminal.
        options: Those of `vtjax.fit`. `model` may also be "garch", "gjr" or "egarch"; then
            `margin` is the innovations' law and `order` is p and q, both by AIC if left out.

    Warns:
        ConvergenceWarning: Some fits failed, and the last good model forecast in their place.
    """
    if position is not None and positions is not None:
        raise InputError("give position, for one series, or positions, for a portfolio, not both")
    schedule = Schedule.of(window, refit_every, reselect_every, expanding, positions is not None)
    with progress_bar(progress) as report:
        if positions is None:
            return run_backtest(x, schedule, levels, options, report, position, scale)
        from vtjax.jobs.book.backtest import backtest_book
        from vtjax.jobs.book.holdings import Holdings

        held = Holdings.read(x, positions, options | {"scale": scale})
        return backtest_book(held, schedule, levels, report)
