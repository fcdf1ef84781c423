"""The look that the plots share. It is set on each axes, and matplotlib's settings stay alone."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from vtjax.errors import InputError

# Data are grey, a model is blue, and what needs attention is vermilion.
DATA, MODEL, ALERT, GUIDE = "#8b949e", "#0b62a4", "#d1451b", "#444c56"
# Half the width of a 95% band, in standard deviations.
BAND = NormalDist().inv_cdf(0.975)

SMALL, WIDE = (5.0, 3.6), (9.0, 3.4)


def canvas(
    ax: Axes | None, title: str, xlabel: str, ylabel: str, size: tuple[float, float] = SMALL
) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # It chooses a backend, which given axes do not need.

        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    # A title may hold a column's name, whose dollar signs are not mathematics.
    ax.set_title(title, parse_math=False, usetex=False)
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=DATA, alpha=0.2, linewidth=0.6)
    return ax


def time_axis(ax: Axes, index: pd.Index) -> np.ndarray:
    """Label the horizontal axis for `index`, and return each label's place on it."""
    ax.margins(x=0.01)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    ax.set_xlabel("Observation")
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))


def count_axis(ax: Axes) -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def dots(ax: Axes, x: np.ndarray, y: np.ndarray, label: str | None = None) -> None:
    """Points that shrink as they crowd."""
    size = float(np.clip(90 / np.sqrt(len(x)), 1.5, 3.5))
    ax.plot(x, y, "o", color=DATA, markersize=size, markeredgewidth=0, label=label, rasterized=True)


def guide(ax: Axes, label: str) -> None:
    """The line y = x, drawn without widening the view."""
    start = max(ax.get_xlim()[0], ax.get_ylim()[0])
    ax.autoscale(False)
    ax.axline((start, start), slope=1, color=GUIDE, linewidth=0.8, linestyle="--", label=label)


def legend(ax: Axes) -> None:
    """One row above the data, in room made for it."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.13 * (high - low))
    ax.legend(
        loc="upper left",
        ncols=4,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        handlelength=1.4,
        columnspacing=1.2,
    )


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"
