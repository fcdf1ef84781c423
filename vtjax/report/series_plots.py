"""Plots of the returns and of their marginal distribution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import correlate

from vtjax.errors import InputError
from vtjax.margins.base import quantiles
from vtjax.mle.records import Fixed
from vtjax.report.canvas import (
    ALERT,
    BAND,
    DATA,
    MODEL,
    WIDE,
    canvas,
    count_axis,
    guide,
    legend,
    time_axis,
)
from vtjax.report.subjects import NotApplicableError, noun_of, residuals_of, returns_of
from vtjax.support.checks import check_count
from vtjax.support.precision import in_float64

_LAGS = 50
# Hill's estimate from fewer extremes than this is noise, and would set the scale of the plot.
_LEAST_EXTREMES = 5


def returns(x: Any, *, ax: Axes | None = None) -> Axes:
    """The returns `x`, or those of a result, over time."""
    data = returns_of(x)
    ax = canvas(ax, "Returns" if data.name is None else f"Returns: {data.name}", "", "Return", WIDE)
    ax.plot(time_axis(ax, data.index), data.to_numpy(), color=DATA, linewidth=0.6)
    return ax


def acf(x: Any, *, lags: int | None = None, ax: Axes | None = None) -> Axes:
    """The autocorrelations of the returns `x`, or those of a result, and of their sizes.

    `lags` is 50 by default, or a quarter of a short series. The band holds 95% of the
    autocorrelations of independent data.
    """
    values = returns_of(x).to_numpy()
    n = len(values)
    lags = check_count("lags", min(_LAGS, max(n // 4, 1)) if lags is None else lags, 1, n - 1)
    if np.ptp(np.abs(values)) == 0:
        raise InputError("every return has the same size, so the sizes have no autocorrelation")
    ax = canvas(ax, "Autocorrelation", "Lag", "Correlation")
    steps = np.arange(1, lags + 1)
    for label, series, color in ("Absolute returns", abs(values), MODEL), ("Returns", values, DATA):
        centred = series - series.mean()
        sums = correlate(centred, centred)[n - 1 : n + lags]
        ax.plot(steps, sums[1:] / sums[0], ".-", color=color, linewidth=0.8, label=label)
    ax.axhspan(-BAND / np.sqrt(n), BAND / np.sqrt(n), color=DATA, alpha=0.2, linewidth=0)
    count_axis(ax)
    legend(ax)
    return ax


def hill(x: Any, *, ax: Axes | None = None) -> Axes:
    """Hill's estimates for both tails of the returns `x`, or those of a result, with 95% bands.

    The estimate is of 1 / alpha, from up to a quarter of the losses or gains. It levels off
    above zero on the left where the tail follows a power law.
    """
    values = returns_of(x).to_numpy()
    sides = ("Losses", -values[values < 0], ALERT), ("Gains", values[values > 0], MODEL)
    least = 4 * (_LEAST_EXTREMES + 1)
    if all(len(sizes) < least for _, sizes, _ in sides):
        raise NotApplicableError(f"a Hill plot needs at least {least} losses or {least} gains")
    ax = canvas(ax, "Hill plot", "Number of extremes", "Estimate of 1 / tail index")
    for label, sizes, color in sides:
        logs = np.log(np.sort(sizes)[::-1])
        k = np.arange(_LEAST_EXTREMES, len(sizes) // 4 + 1)
        estimate = np.cumsum(logs)[k - 1] / k - logs[k]
        half = BAND * estimate / np.sqrt(k)
        ax.plot(k, estimate, color=color, label=label if len(k) > 1 else f"{label}: too few")
        ax.fill_between(k, estimate - half, estimate + half, color=color, alpha=0.12, linewidth=0)
    ax.set_ylim(bottom=0)
    count_axis(ax)
    legend(ax)
    return ax


@in_float64
def qq(result: Fixed, *, ax: Axes | None = None) -> Axes:
    """The sorted returns against the quantiles of the model's margin."""
    values, margin = np.sort(residuals_of(result)), result.model.margin
    levels = np.arange(1, len(values) + 1) / (len(values) + 1)
    ax = canvas(ax, "QQ plot of the margin", f"Quantile of {margin.name} margin", noun_of(result))
    ax.plot(quantiles(margin, levels), values, ".", color=MODEL, markersize=4, rasterized=True)
    guide(ax, "Perfect fit")
    return ax
