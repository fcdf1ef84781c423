"""The backtest of a portfolio that holds the same amounts each day, beside two rivals."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array
from numpy.lib.stride_tricks import sliding_window_view

from vtjax.correlation import MovingCorrelation
from vtjax.errors import DataWarning, InputError
from vtjax.io.beside import beside_of
from vtjax.io.places import format_label
from vtjax.io.returns import prepare_returns
from vtjax.jobs.book.holdings import Holdings
from vtjax.jobs.rolling import Schedule, assemble, run_backtest, stretches
from vtjax.mle.correlation import fit_correlation, padded
from vtjax.mle.sample import Days
from vtjax.models.table import spec_for
from vtjax.results.backtest import BacktestResult
from vtjax.risk.book import calendar
from vtjax.risk.book.draws import LOGITS, NextDay
from vtjax.risk.forecast import check_forecast
from vtjax.risk.levels import check_levels, column
from vtjax.risk.money import CLOSE_OUT, ONE_CURRENCY, growth, money_risk
from vtjax.risk.one_step import Filtered
from vtjax.special.tails import Tails
from vtjax.support.precision import in_float64
from vtjax.support.programs import program
from vtjax.support.progress import Progress

_PATHS = 20_000
HISTORICAL, SINGLE = "historical simulation", "single-series model"


class _Rolled(NamedTuple):
    """One asset's backtest. The PITs begin with those of the first window, which are in sample."""

    pits: pd.Series
    log_scores: pd.Series
    quantiles: pd.DataFrame
    failures: pd.Series


@in_float64
def backtest_book(
    held: Holdings,
    schedule: Schedule,
    levels: Sequence[float],
    progress: Progress,
    days: int | None = None,
) -> BacktestResult:
    """`days` is the most last days to forecast."""
    levels, returns, window = check_levels(levels), held.panel(), schedule.window
    paths = max(_PATHS, round(100 / (1 - max(levels))))
    check_forecast(1, levels, paths, 0)
    start, latest = _start(held, returns, window, days)
    roll = partial(_roll, held.spec.options, schedule, returns.index[start])
    fits = (len(returns) - start) // schedule.refit_every + 1
    rolled = held.each(roll, held.returns, fits, progress)

    def gathered(part: str) -> pd.DataFrame:
        columns = {name: getattr(own, part) for name, own in rolled.items()}
        return calendar.side_by_side(columns).reindex(returns.index)

    amounts, scales = held.amounts.to_numpy(), np.array([*held.scales.values()])
    short, rng = -amounts[amounts < 0].sum(), np.random.default_rng(0)
    profits = growth(returns.fillna(0), scales) @ amounts
    pits, log_scores = calendar.without_halts(gathered("pits"), returns), gathered("log_scores")
    is_open, failures = log_scores.notna().to_numpy(), gathered("failures")
    rows, history, copula = [], [], None
    for day in range(start, len(returns), schedule.refit_every):
        progress("Backtest", day - start, len(returns) - start)
        ahead = slice(day, min(day + schedule.refit_every, len(returns)))
        first = max(start - window if schedule.expanding else day - window, 0)
        found, failure = fit_correlation(pits.iloc[first:day].to_numpy(), copula)
        copula = copula if failure and copula else found
        own = [f"{name}: {why}" for name in failures for why in failures[name].iloc[ahead].dropna()]
        history.append(
            (returns.index[day], f"a portfolio of {len(amounts)}", failure or next(iter(own), None))
        )
        u, count = padded(pits.iloc[first : ahead.stop].to_numpy()), ahead.stop - day
        densities, correlations = map(np.asarray, _last_days(copula, u, schedule.refit_every))
        for t, density, correlation in zip(
            range(day, ahead.stop), densities[-count:], correlations[-count:], strict=True
        ):
            at, label = is_open[t], returns.index[t]
            tables = [rolled[name].quantiles.loc[label] for name in returns.columns[at]]
            df: Any = copula.df
            law = NextDay(correlation[np.ix_(at, at)], df, np.reshape(tables, (-1, len(LOGITS))))
            draws = (amounts[at] @ growth(x, scales[at, None]) for x in law.draws(paths, rng))
            simulated = np.concatenate([*draws]) if at.any() else np.zeros(paths)
            score = density + log_scores.iloc[t].sum()
            rows.append(_judged(profits.iloc[t], simulated, levels, short) | {"log_score": score})

    notes = [ONE_CURRENCY, *[CLOSE_OUT] * bool(short), *calendar.account(returns.iloc[start:])]
    if latest:
        notes.append(
            f"The backtest starts once {latest}, whose history is the shortest, has "
            f"{window:,} returns."
        )
    for name, x in returns.items():
        if (end := x.last_valid_index()) != returns.index[-1]:
            notes.append(
                f"{name} has no prices after {format_label(end)}, and no profit or risk from "
                "then on."
            )
    rivals = dict(_rivals(profits.iloc[start - window :], schedule, levels, progress, notes))
    table = pd.DataFrame(rows, returns.index[start:])
    return assemble(table, levels, history, rivals=rivals, notes=tuple(notes))


def _start(
    held: Holdings, returns: pd.DataFrame, window: int, days: int | None
) -> tuple[int, str | None]:
    """The first row before which every asset has a window, and any asset that delays it."""
    counts = (returns.notna() & (held.spec.keep_zeros | (returns != 0))).cumsum()
    if (total := counts.iloc[-1]).min() <= window:
        raise InputError(
            f"{total.idxmin()} has {total.min():,} returns, so a window of {window:,} leaves none "
            "to forecast. Use a shorter window, or leave that asset out."
        )
    ready = (counts < window).sum() + 1
    start = max(int(ready.max()), len(returns) - (days or len(returns)))
    return start, str(ready.idxmax()) if start == ready.max() > ready.min() + 50 else None


@in_float64
def _roll(options: Mapping[str, Any], schedule: Schedule, start: Any, x: Any) -> _Rolled:
    spec, window = spec_for(options), schedule.window
    data = prepare_returns(x, keep_zeros=spec.keep_zeros).values
    labels = calendar.by_day(data).index
    first = int(labels.searchsorted(start)) - window
    if first + window == len(labels):
        raise InputError(f"its prices end before {format_label(start)}, when the backtest starts")
    values, labels = Days.of(data, beside_of(x, data, spec.beside))[first:], labels[first:]
    scores: list[Any] = []
    tables, failures = [], {}
    for stretch in stretches(spec.fitter(), values, labels, schedule):
        filtered, own = Filtered(stretch.fit.model, stretch.x), range(stretch.first, len(stretch.x))
        scores.append(pd.DataFrame(filtered.scores).iloc[stretch.first if scores else 0 :])
        tables.append(filtered.quantiles(own, LOGITS))
        failures[labels[stretch.day]] = stretch.failure
    table = pd.concat(scores).set_axis(labels)
    if table.isna().any(axis=None):
        raise InputError("its model gives no forecast on some days")
    quantiles = pd.DataFrame(np.vstack(tables), labels[window:])
    return _Rolled(
        table["u_pit"],
        table["log_score"].iloc[window:],
        quantiles,
        pd.Series(failures, dtype=object),
    )


def _judged(
    profit: float, sample: np.ndarray, levels: Sequence[float], short: float
) -> dict[str, float]:
    """A day's row, if its profit was forecast to be like those of the `sample`."""
    row = {"profit": profit}
    for level in levels:
        found = money_risk(sample, level, short)
        row |= {column(name, level): found[f"money_{name}"] for name in ("var", "es")}
    pit = (np.sum(sample < profit) + (1 + np.sum(sample == profit)) / 2) / (len(sample) + 1)
    return row | {"u_pit": pit, "v_pit": abs(2 * pit - 1)}


def _rivals(
    profits: pd.Series,
    schedule: Schedule,
    levels: tuple[float, ...],
    progress: Progress,
    notes: list[str],
) -> Iterator[tuple[str, BacktestResult]]:
    """They see the profits alone, so they have no joint log score."""
    window, values = schedule.window, profits.to_numpy()
    rows = [
        _judged(span[-1], span[:-1], levels, 0) for span in sliding_window_view(values, window + 1)
    ]
    table = pd.DataFrame(rows, profits.index[window:]).assign(log_score=np.nan)
    yield HISTORICAL, assemble(table, levels, [(profits.index[window], HISTORICAL, None)])
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            single = run_backtest(profits, schedule, levels, {}, progress)
    except InputError as error:
        notes.append(f"The {SINGLE} could not be fitted to the profits: {error}")
        return
    table = single.table.rename(columns={"return": "profit"}).assign(log_score=np.nan)
    yield SINGLE, replace(single, table=table)


@partial(program, static_argnums=2)
def _last_days(copula: MovingCorrelation, u: Tails, count: int) -> tuple[Array, Array]:
    """The copula's log-density and its correlations on each of the last `count` days."""
    front, last = (Tails(u.p[rows], u.q[rows]) for rows in (slice(-count), slice(-count, None)))
    y, seen = copula.variates(last), ~jax.numpy.isnan(last.p)
    _, correlations = copula.filter(
        last, lambda s, _: copula.correlation(s), copula.filter(front)[0]
    )
    return jax.vmap(copula.log_density)(correlations, y, seen), correlations
