"""Fitting one window of a series after another, and forecasting the days between the fits."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.errors import ConvergenceWarning, InputError, warn
from vtjax.io.beside import beside_of
from vtjax.io.history import scale_and_context
from vtjax.io.places import format_label
from vtjax.io.returns import prepare_returns
from vtjax.mle.sample import Days
from vtjax.models.base import Fitter
from vtjax.models.table import spec_for
from vtjax.results.backtest import BacktestResult
from vtjax.risk.levels import check_levels, column
from vtjax.risk.losses import LOSSES
from vtjax.risk.money import CLOSE_OUT, Position
from vtjax.risk.zeros import hole
from vtjax.support.checks import check_count
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress

_LEAST_WINDOW = 50


@dataclass(frozen=True)
class Schedule:
    """When a backtest fits, and on which days. `backtest` describes the fields."""

    window: int = 500
    refit_every: int = 1
    reselect_every: int = 250
    expanding: bool = False

    @classmethod
    def of(
        cls,
        window: int,
        refit_every: int | None,
        reselect_every: int,
        expanding: bool,
        of_book: bool,
    ) -> "Schedule":
        """A portfolio has many models to fit, so by default it is refitted less often."""
        usual = 25 if of_book else 1
        return cls(window, usual if refit_every is None else refit_every, reselect_every, expanding)

    def __post_init__(self) -> None:
        check_count("window", self.window, _LEAST_WINDOW, limits.MAX_LENGTH)
        check_count("refit_every", self.refit_every, 1, limits.MAX_LENGTH)
        check_count("reselect_every", self.reselect_every, 1, limits.MAX_LENGTH)


class Stretch(NamedTuple):
    """The days from `day` to the next fit: those of `x` from `first` on, and their model."""

    day: int
    fit: Any
    failure: str | None
    x: Days
    first: int

    def forecasts(self, levels: Sequence[float], position: Position | None) -> dict[str, Any]:
        found = self.fit.forecasts(self.x, self.first, levels)
        if position:
            found |= position.exact(self.quantiles, levels)
            found["u_pit"] = 1 - found["u_pit"] if position.short else found["u_pit"]
        return found

    @property
    def quantiles(self) -> Any:
        return self.fit.daily_quantiles(self.x, range(self.first, len(self.x)))


def stretches(
    fitter: Fitter, values: Days, labels: pd.Index, schedule: Schedule
) -> Iterator[Stretch]:
    current, selected_at = None, (window := schedule.window)
    for day in range(window, len(values), schedule.refit_every):
        start = 0 if schedule.expanding else day - window
        if current is None:
            current = _first_fit(fitter, values[start:day], labels[day - 1])
            failure = current.failure
        else:
            afresh = day - selected_at >= schedule.reselect_every
            found, failure = _attempt(fitter, values[start:day], None if afresh else current)
            current, selected_at = current if failure else found, day if afresh else selected_at
        yield Stretch(
            day, current, failure, values[start : day + schedule.refit_every], day - start
        )


@in_float64
def run_backtest(
    x: Any,
    schedule: Schedule,
    levels: Sequence[float],
    options: dict[str, Any],
    progress: Progress | None = None,
    position: float | None = None,
    scale: float | None = None,
) -> BacktestResult:
    levels, spec = check_levels(levels), spec_for(options)
    fitter = spec.fitter()
    data, zeros_dropped = prepare_returns(x, keep_zeros=spec.keep_zeros, any_series=spec.of_level)
    values, window = Days.of(data, beside_of(x, data, spec.beside)), schedule.window
    if len(values) <= window:
        raise InputError(
            f"a window of {window:,} leaves none of the {len(values):,} returns to forecast; "
            "use a shorter window"
        )
    held = None if position is None else Position.of(position, scale_and_context(x, True)[0], scale)
    parts, fits, margins = [], [], set()
    for stretch in stretches(fitter, values, data.index, schedule):
        if progress:
            progress("Backtest", stretch.day - window, len(values) - window)
        fits.append((data.index[stretch.day], stretch.fit.title, stretch.failure))
        margins.add(stretch.fit.margin_name)
        parts.append(stretch.forecasts(levels, held))

    table = pd.DataFrame({"return": data.iloc[window:]})
    if held:
        table["profit"] = held.profit(table["return"])
    for name in parts[0]:
        table[name] = np.concatenate([part[name] for part in parts])
    return assemble(
        table,
        levels,
        fits,
        zeros_dropped=zeros_dropped,
        margins=frozenset(margins),
        zero_hole=hole(zeros_dropped, len(values), margins),
        notes=(CLOSE_OUT,) if held and held.short else (),
    )


def assemble(
    table: pd.DataFrame,
    levels: tuple[float, ...],
    fits: Sequence[tuple[Any, str, str | None]],
    zeros_dropped: int = 0,
    **more: Any,
) -> BacktestResult:
    """The result for a table of forecasts. `fits` has each one's day, title and failure."""
    for (name, loss), level in itertools.product(LOSSES.items(), levels):
        table[column(f"{name}_loss", level)] = loss(table, level)
    history = pd.DataFrame(fits, columns=["date", "model", "failure"]).set_index("date")
    result = BacktestResult(table.rename_axis("date"), levels, history, zeros_dropped, **more)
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
