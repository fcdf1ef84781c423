"""Plots of the v-transform: how a return becomes a signal of volatility."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from vtjax.mle.records import Fitted, Fixed
from vtjax.report.canvas import ALERT, DATA, GUIDE, MODEL, canvas, dots, guide, legend
from vtjax.report.subjects import (
    NotApplicableError,
    change_point_of,
    noun_of,
    residuals_of,
    vtransform_of,
)
from vtjax.support.precision import in_float64

_POINTS = 400


@in_float64
def vtransform(result: Fixed, *, ax: Axes | None = None) -> Axes:
    """The v-transform V(u), with its fulcrum."""
    transform = vtransform_of(result)
    delta = float(transform.delta)
    u = np.sort(np.append(np.linspace(0, 1, _POINTS), delta))
    ax = canvas(ax, "V-transform", "u", "V(u)")
    ax.plot(u, transform(u), color=MODEL, label=transform.name.capitalize())
    ax.plot(delta, 0, "^", color=ALERT, label=f"Fulcrum {delta:.3f}")
    legend(ax)
    return ax


@in_float64
def volatility_proxy(result: Fixed, *, ax: Axes | None = None) -> Axes:
    """The volatility that each return signals, as a normal score: the model's and by ranks."""
    transform, values = vtransform_of(result), residuals_of(result).to_numpy()
    proxy = stats.norm.ppf(_ranks(np.asarray(transform(_ranks(values)))))
    # The sample's quantiles resolve the cusp, and an even grid the tails.
    steps = np.linspace(0, 1, _POINTS)
    x = np.sort(np.append(np.quantile(values, steps), values.min() + np.ptp(values) * steps))
    ax = canvas(ax, "Volatility proxy", noun_of(result), "T(x), a normal score")
    dots(ax, values, proxy, "From ranks")
    ax.plot(x, transform.volatility_proxy(result.model.margin, x), color=MODEL, label="Model")
    # The curve falls without limit at the change point.
    ax.set_ylim(proxy.min() - 0.3, min(ax.get_ylim()[1], 2 * proxy.max()))
    legend(ax)
    return ax


@in_float64
def volatility_profile(result: Fixed, *, ax: Axes | None = None) -> Axes:
    """The rise above the change point that signals as much volatility as a fall below it.

    Where the curve lies above the diagonal, falls count for more than rises.
    """
    change_point = change_point_of(result)
    falls = np.linspace(0, np.abs(residuals_of(result) - change_point).max(), _POINTS)
    rises = vtransform_of(result).profile(result.model.margin, falls)
    below = f"Fall below the change point, {change_point:.3g}"
    ax = canvas(ax, "Volatility profile", below, "Equivalent rise")
    ax.plot(falls, rises, color=MODEL, label="Model")
    guide(ax, "Symmetry")
    legend(ax)
    return ax


def fulcrum_profile(result: Fitted, *, ax: Axes | None = None) -> Axes:
    """The log-likelihood at each change point that the fit tried."""
    vtransform_of(result)
    if not isinstance(result, Fitted) or result.fulcrum_profile.empty:
        raise NotApplicableError(
            "this result has no fulcrum profile; it comes from a fit with fulcrum='grid'"
        )
    profile = result.fulcrum_profile
    ax = canvas(ax, "Fulcrum profile", "Change point", "Log-likelihood")
    ax.plot(profile.index, profile.to_numpy(), ".-", color=MODEL, linewidth=1)
    if len(fine := result.fine_profile()) > len(profile):
        ax.plot(fine.index, fine.to_numpy(), color=DATA, lw=0.7, zorder=1, label="Finer grid")
    chosen = f"Chosen: fulcrum {result.fulcrum:.3f}"
    ax.axvline(change_point_of(result), ymax=0.88, color=GUIDE, lw=0.8, ls="--", label=chosen)
    ax.ticklabel_format(axis="y", useOffset=False)
    legend(ax)
    return ax


def _ranks(values: np.ndarray) -> np.ndarray:
    return stats.rankdata(values) / (len(values) + 1)
