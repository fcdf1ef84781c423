"""Plots of a posterior."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vtjax.bayes.record import Sampled
from vtjax.errors import InputError
from vtjax.mle.fulcrum import cell_edges
from vtjax.report.canvas import GUIDE, MODEL, canvas, count_axis, legend


def plot_posterior(posterior: Sampled) -> Figure:
    panels: list[tuple[Callable[[Axes, pd.DataFrame], None], pd.DataFrame]] = []
    if len(posterior.fulcrum) > 1:
        panels.append((_fulcrum, posterior.fulcrum))
    if not (taus := posterior.draws.filter(regex=r"^lag\d+\.tau$")).empty:
        panels.append((_taus, taus))
    if not panels:
        raise InputError("this model has neither a grid of fulcrums nor lags to plot")
    size = (5.5 * len(panels), 3.8)
    figure, axes = plt.subplots(1, len(panels), figsize=size, layout="constrained", squeeze=False)
    for ax, (draw, table) in zip(axes[0], panels, strict=True):
        draw(ax, table)
    return figure


def _fulcrum(ax: Axes, grid: pd.DataFrame) -> None:
    canvas(ax, "Fulcrum", "Share of returns below the change point", "Posterior density")
    edges = cell_edges(grid["level"].to_numpy())
    density = grid["probability"].to_numpy() / np.diff(edges)
    ax.bar(edges[:-1], density, np.diff(edges), align="edge", color=MODEL)
    level, change_point, _ = grid.iloc[int(density.argmax())]
    label, top = f"change point {change_point:.3g}", (level, density.max())
    ax.annotate(label, top, (0, 4), textcoords="offset points", ha="center")
    ax.set(xlim=(0, 1), ylim=(0, 1.12 * density.max()))


def _taus(ax: Axes, taus: pd.DataFrame) -> None:
    canvas(ax, "Partial dependence by lag", "Lag", "Kendall's tau")
    lags = np.arange(1, taus.shape[1] + 1)
    low, inner_low, median, inner_high, high = np.quantile(taus, [0.025, 0.25, 0.5, 0.75, 0.975], 0)
    ax.axhline(0, color=GUIDE, linewidth=0.8)
    ax.vlines(lags, low, high, color=MODEL, linewidth=1, label="95%")
    ax.vlines(lags, inner_low, inner_high, color=MODEL, linewidth=4, label="50%")
    ax.plot(lags, median, "o", color=GUIDE, markersize=3.5, label="median")
    ax.set_xlim(0.5, len(lags) + 0.5)
    count_axis(ax)
    legend(ax)
