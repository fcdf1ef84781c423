"""`vtjax.backtest`: forecast each day from the days before it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.errors import ConvergenceWarning, InputError, warn
from vtjax.io.beside import beside_of
from vtjax.io.places import format_label
from vtjax.io.returns import prepare_returns
from vtjax.mle.sample import Days
from vtjax.models.base import Fitter
from vtjax.models.table import spec_for
from vtjax.results.backtest import BacktestResult
from vtjax.risk.levels import check_levels, column
from vtjax.risk.losses import LOSSES
from vtjax.risk.zeros import hole
from vtjax.support.checks import check_count
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress, progress_bar

_LEAST_WINDOW = 50


@dataclass(frozen=True)
class Schedule:
    """When a backtest fits, and on which days. `backtest` describes the fields."""

    window: int = 500
    refit_every: int = 1
    reselect_every: int = 250
    expanding: bool = False

    def __post_init__(self) -> None:
        check_count("window", self.window, _LEAST_WINDOW, limits.MAX_LENGTH)
        check_count("refit_every", self.refit_every, 1, limits.MAX_LENGTH)
        check_count("reselect_every", self.reselect_every, 1, limits.MAX_LENGTH)


def backtest(
    x: Any,
    *,
    window: int = 500,
    refit_every: int = 1,
    reselect_every: int = 250,
    expanding: bool = False,
    levels: Sequence[float] = (0.95, 0.99),
    progress: bool = False,
    **options: Any,
) -> BacktestResult:
    """Forecast each return after the first `window` from those before it, and test the forecasts.

    Args:
        x: Returns, oldest first, as `vtjax.fit` takes them.
        window: The number of returns in each fit, or in the first if `expanding`.
        refit_every: Days between estimates of the parameters. Each starts from the last.
        reselect_every: Days before a refit also chooses margin, fulcrum, families and order again.
        expanding: Fit on all earlier returns, not on the last `window`.
        levels: Confidence levels of VaR and ES.
        progress: Draw a progress bar on a terminal.
        options: Those of `vtjax.fit`. `model` may also be "garch", "gjr" or "egarch"; then
            `margin` is the innovations' law and `order` is p and q, both by AIC if left out.

    Warns:
        ConvergenceWarning: Some fits failed, and the last good model forecast in their place.
    """
    schedule = Schedule(window, refit_every, reselect_every, expanding)
    with progress_bar(progress) as report:
        return run_backtest(x, schedule, levels, options, report)


@in_float64
def run_backtest(
    x: Any,
    schedule: Schedule,
    levels: Sequence[float],
    options: dict[str, Any],
    progress: Progress | None = None,
) -> BacktestResult:
    levels, spec = check_levels(levels), spec_for(options)
    fitter = spec.fitter(schedule.refit_every)
    data, zeros_dropped = prepare_returns(x, keep_zeros=spec.keep_zeros, any_series=spec.of_level)
    values, window = Days.of(data, beside_of(x, data, spec.beside)), schedule.window
    if len(values) <= window:
        raise InputError(
            f"a window of {window:,} leaves none of the {len(values):,} returns to forecast; "
            "use a shorter window"
        )
    current, selected_at, parts, fits = None, window, [], {}
    margins = set()
    for day in range(window, len(values), schedule.refit_every):
        if progress:
            progress("Backtest", day - window, len(values) - window)
        start = 0 if schedule.expanding else day - window
        if current is None:
            current = _first_fit(fitter, values[start:day], data.index[day - 1])
            failure = current.failure
        else:
            afresh = day - selected_at >= schedule.reselect_every
            found, failure = _attempt(fitter, values[start:day], None if afresh else current)
            current, selected_at = current if failure else found, day if afresh else selected_at
        fits[day] = current.title, failure
        margins.add(current.margin_name)
        parts.append(
            current.forecasts(values[start : day + schedule.refit_every], day - start, levels)
        )

    table = pd.DataFrame({"return": data.iloc[window:]})
    for name in parts[0]:
        table[name] = np.concatenate([part[name] for part in parts])
    for (name, loss), level in itertools.product(LOSSES.items(), levels):
        table[column(f"{name}_loss", level)] = loss(table, level)
    history = pd.DataFrame(fits.values(), data.index[list(fits)], ["model", "failure"])
    result = BacktestResult(
        table.rename_axis("date"),
        levels,
        history.rename_axis("date"),
        zeros_dropped,
        frozenset(margins),
        hole(zeros_dropped, len(values), margins),
    )
    _warn_of_failures(result)
    return result


def _first_fit(fitter: Fitter, window: Days, last_day: Any) -> Any:
    """No earlier model can stand in for this one, so its refusal ends the backtest."""
    try:
        if np.ptp(window.x) == 0:
            raise InputError("its returns are constant")
        return fitter.select(window)
    except InputError as error:
        last = format_label(last_day)
        raise InputError(f"the first window, to {last}, cannot be fitted: {error}") from error


def _attempt(fitter: Fitter, x: Days, previous: Any) -> tuple[Any, str | None]:
    if np.ptp(x.x) == 0:
        return None, "the returns in the window are constant"
    try:
        found = fitter.select(x) if previous is None else fitter.refit(x, previous)
    except (InputError, np.linalg.LinAlgError) as error:
        return None, str(error)
    return found, found.failure


def _warn_of_failures(result: BacktestResult) -> None:
    failures = result.fits["failure"].dropna()
    if len(failures):
        first = failures.index[0]
        warn(
            f"In the backtest of {result.fits['model'].iloc[0]}, {len(failures):,} of "
            f"{len(result.fits):,} fits failed, first on {format_label(first)}: "
            f"{failures.iloc[0].rstrip('.')}. The last good model, if there was one, forecast in "
            "their place.",
            ConvergenceWarning,
        )
