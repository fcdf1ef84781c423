"""Plots of forecasts: beside what happened, and ahead of the data."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from vtjax import limits
from vtjax.errors import InputError
from vtjax.mle.records import Fixed
from vtjax.report.canvas import (
    ALERT,
    DATA,
    GUIDE,
    MODEL,
    WIDE,
    canvas,
    count_axis,
    legend,
    percent,
    time_axis,
)
from vtjax.report.subjects import NotApplicableError, change_point_of, data_of, model_of
from vtjax.risk.backtest_record import Backtest
from vtjax.risk.forecast import along_data, simulate_ahead
from vtjax.risk.levels import check_levels, column
from vtjax.risk.losses import outcomes
from vtjax.risk.one_step import Filtered
from vtjax.support.checks import check_choice, check_count
from vtjax.support.precision import in_float64

# The probability inside each band of a fan, and the band's opacity.
_FAN = {0.98: 0.15, 0.9: 0.3, 0.5: 0.55}


def var(result: Fixed | Backtest, *, level: float | None = None, ax: Axes | None = None) -> Axes:
    """Each day's return against its VaR, with the exceptions marked.

    A fit shows in-sample values, by default at 0.95. A backtest shows its forecasts, by default
    at its first level.
    """
    if isinstance(result, Backtest):
        (level,) = check_levels([result.levels[0] if level is None else level])
        if level not in result.levels:
            held = ", ".join(map(str, result.levels))
            raise InputError(f"this backtest holds the levels {held}, not {level}")
        table, sample = result.table, "out of sample"
    else:
        data_of(result)
        (level,) = check_levels([0.95 if level is None else level])
        table, sample = along_data(result, [level]), "in sample"
    ax = canvas(ax, f"{percent(level)} VaR, {sample}", "", _noun(table), WIDE)
    if "profit" in table:
        ax.yaxis.set_major_formatter("{x:,.10g}")
    bound = -table[column("var", level)].to_numpy()
    days = time_axis(ax, table.index)
    ax.plot(days, bound, color=MODEL, linewidth=0.9, label="VaR", zorder=3)
    _returns_and_breaches(ax, days, table, level, bound, np.inf, "exceptions")
    return ax


def vivar(result: Fixed, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Each day's return against its ViVaR interval, which holds it with probability `level`."""
    change_point_of(result)
    (level,) = check_levels([level])
    table = along_data(result, [level])
    lower, upper = (table[column(f"vivar_{end}", level)].to_numpy() for end in ("lower", "upper"))
    ax = canvas(ax, f"{percent(level)} ViVaR interval, in sample", "", "Return", WIDE)
    days = time_axis(ax, table.index)
    ax.plot(days, lower, color=MODEL, linewidth=0.7, label="ViVaR", zorder=3)
    ax.plot(days, upper, color=MODEL, linewidth=0.7, zorder=3)
    _returns_and_breaches(ax, days, table, level, lower, upper, "outside")
    return ax


@in_float64
def pit(result: Fixed | Backtest, *, kind: Literal["u", "v"] = "u", ax: Axes | None = None) -> Axes:
    """A histogram of the PITs of the returns ("u") or of the volatility proxy ("v").

    It is flat under a correct model, and each bar then ends in the band with probability 95%.
    """
    check_choice("kind", kind, ("u", "v"))
    if isinstance(result, Backtest):
        values, sample = result.table[f"{kind}_pit"].to_numpy(), "out of sample"
    else:
        values, sample = Filtered(model_of(result), result.days).scores[f"{kind}_pit"], "in sample"
    known = values[~np.isnan(values)]
    if not len(known):
        raise NotApplicableError(f"this result has no {kind}-PIT on any day")
    n, missing = len(known), len(values) - len(known)
    bins = 20 if n >= 400 else 10
    label = f"{kind}-PIT" + (f" ({missing:,} days have none)" if missing else "")
    ax = canvas(ax, f"{kind}-PIT, {sample}", label, "Density")
    ax.hist(known, bins, range=(0, 1), density=True, color=DATA, alpha=0.7, rwidth=0.92)
    low, high = np.multiply(stats.binom.interval(0.95, n, 1 / bins), bins / n)
    ax.axhline(1, color=MODEL, linewidth=1, label="Uniform")
    ax.axhspan(low, high, color=MODEL, alpha=0.15, linewidth=0, label="95% band")
    ax.set_xlim(0, 1)
    legend(ax)
    return ax


def fan(
    result: Fixed,
    *,
    horizon: int = 10,
    paths: int = 20_000,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The return summed over the next 1 to `horizon` days: its median and central intervals."""
    data_of(result)
    check_count("paths", paths, 100, limits.MAX_SIMULATED)
    totals = np.cumsum(simulate_ahead(result, horizon, paths, seed), axis=0)
    totals, days = np.vstack([np.zeros(paths), totals]), np.arange(horizon + 1)
    ax = canvas(ax, "The days ahead", "Days ahead", "Cumulative return")
    for inside, opacity in _FAN.items():
        low, high = np.quantile(totals, [(1 - inside) / 2, (1 + inside) / 2], axis=1)
        ax.fill_between(days, low, high, color=MODEL, alpha=opacity, lw=0, label=percent(inside))
    ax.plot(days, np.median(totals, axis=1), color=GUIDE, linewidth=1, label="Median")
    ax.set_xlim(0, horizon)
    count_axis(ax)
    legend(ax)
    return ax


def _noun(table: pd.DataFrame) -> str:
    return "Profit" if "profit" in table else "Return"


def _returns_and_breaches(
    ax: Axes,
    days: np.ndarray,
    table: pd.DataFrame,
    level: float,
    lower: np.ndarray,
    upper: np.ndarray | float,
    noun: str,
) -> None:
    x = outcomes(table)
    beyond = (x < lower) | (x > upper)
    count = f"{noun.capitalize()}: {beyond.sum():,} ({len(x) * (1 - level):,.1f} expected)"
    if missing := np.isnan(lower + upper).sum():
        count += f"; no forecast on {missing:,} days"
    ax.plot(days, x, color=DATA, linewidth=0.5, alpha=0.8, label=_noun(table))
    size = 5 if beyond.sum() < 100 else 2.5
    ax.plot(days[beyond], x[beyond], ".", color=ALERT, markersize=size, label=count, zorder=4)
    legend(ax)
