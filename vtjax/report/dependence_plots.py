"""Plots of a vine's pair copulas, beside the generalized-lag data that they describe."""

from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from scipy import stats

from vtjax.copulas import Copula
from vtjax.errors import InputError
from vtjax.mle.records import Fixed
from vtjax.model import Model
from vtjax.models.table import describe
from vtjax.processes.cross import Cross
from vtjax.processes.dvine import DVine, Vine
from vtjax.processes.vt import VTProcess, volatility_of
from vtjax.report.canvas import DATA, GUIDE, MODEL, canvas, count_axis, dots, legend
from vtjax.report.subjects import NotApplicableError, model_of, residuals_of
from vtjax.support.checks import check_count
from vtjax.support.precision import in_float64
from vtjax.support.programs import program

_DENSITIES = (0.005, 0.02, 0.05, 0.1, 0.15, 0.25, 0.5)


@in_float64
def kendall(result: Fixed, *, ax: Axes | None = None) -> Axes:
    """Kendall's tau at each lag: of the generalized-lag data, and of the fitted pair copula.

    A cross-shaped copula has almost no tau, so a cross-d-vine shows that of each base copula,
    and of the data after the two v-transforms.
    """
    vine, samples, label = _vine(result), _lag_data(result), "Kendall's tau"
    if any(isinstance(stage, Cross) for stage in vine.stages):
        samples = [
            _folded(*both, len(samples[0])) for both in zip(vine.stages, samples, strict=True)
        ]
        label += " after v-transforms"
    observed = [stats.kendalltau(*pairs.T).statistic for pairs in samples]
    lags = np.arange(1, vine.order + 1)
    ax = canvas(ax, "Partial rank autocorrelation", "Lag", label)
    ax.bar(lags, observed, color=DATA, alpha=0.6, width=0.7, label="Data")
    ax.plot(
        lags,
        [float(pair.tau()) for pair in vine.pairs],
        ".-",
        color=MODEL,
        linewidth=1,
        label="Model",
    )
    ax.axhline(0, color=GUIDE, linewidth=0.8)
    ax.set_xlim(0.3, vine.order + 0.7)
    count_axis(ax)
    legend(ax)
    return ax


@in_float64
def generalized_lag(result: Fixed, *, lag: int = 1, ax: Axes | None = None) -> Axes:
    """The pairs `lag` apart, given the values between: a sample from that lag's pair copula."""
    pair = _pair(result, lag)
    earlier, later = _lag_data(result)[lag - 1].T
    ax = canvas(ax, f"Generalized lag {lag}: {_name(pair)}", "Earlier value", "Later value")
    dots(ax, earlier, later)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


@in_float64
def contours(result: Fixed | Copula, *, lag: int = 1, ax: Axes | None = None) -> Axes:
    """The density of the pair copula at `lag`, or of a copula itself, with normal margins.

    Independence gives circles. A result's generalized-lag data lie underneath.
    """
    if isinstance(result, Copula):
        pair, heading, points = result, f"Copula: {result.name}", None
    else:
        pair = _pair(result, lag)
        heading = f"Copula at lag {lag}: {_name(pair)}"
        points = None if result.data is None else _lag_data(result)[lag - 1]
    z = np.linspace(-3.5, 3.5, 120)
    x, y = np.meshgrid(z, z)
    log_copula = np.asarray(pair.log_prob(stats.norm.cdf(x), stats.norm.cdf(y)))
    density = np.exp(log_copula) * stats.norm.pdf(x) * stats.norm.pdf(y)
    ax = canvas(ax, heading, "Earlier value, normal score", "Later value, normal score")
    if points is not None:
        dots(ax, *stats.norm.ppf(points).T)
    ax.contour(x, y, density, _DENSITIES, colors=MODEL, linewidths=1, zorder=3)
    ax.set(xlim=(z[0], z[-1]), ylim=(z[0], z[-1]), aspect="equal")
    return ax


@in_float64
def sign_density(result: Fixed | VTProcess, *, ax: Axes | None = None) -> Axes:
    """The factor by which the sign process multiplies the copula density of two successive days.

    It is above 1 where that pair of directions is likelier than under independent signs.
    """
    process = result if isinstance(result, VTProcess) else model_of(result).process
    if not isinstance(process, VTProcess) or process.signs is None:
        raise NotApplicableError("this plot needs a sign process; fit the model with signs=True")
    u = (np.arange(100) + 0.5) / 100
    alone = VTProcess(DVine([]), process.vtransform, process.signs)
    density = np.exp(jax.vmap(alone.next_log_prob, (0, None), 1)(u[:, None], u))
    ax = canvas(ax, f"Density of the signs: {process.signs.name}", "Earlier u", "Later u")
    reach = float(np.clip(max(density.max(), 1 / max(density.min(), 1e-9)), 1.05, 4))
    mesh = ax.pcolormesh(u, u, density, cmap="RdBu", norm=LogNorm(1 / reach, reach))
    ticks = reach ** np.linspace(-1, 1, 5)
    ax.figure.colorbar(
        mesh, ax=ax, label="Factor on the density", ticks=ticks, format="%.2f", extend="both"
    ).minorticks_off()
    ax.set(aspect="equal")
    return ax


def _vine(result: Fixed) -> Any:
    process = model_of(result).process
    vine = volatility_of(process)
    if not isinstance(vine, Vine) or vine.order == 0:
        raise NotApplicableError(
            f"this plot needs pair copulas, and a {describe(result.model).title} has none"
        )
    return vine


def _pair(result: Fixed, lag: int) -> Copula:
    vine = _vine(result)
    return vine.stages[check_count("lag", lag, 1, vine.order) - 1]


def _name(pair: Copula) -> str:
    return f"cross-shaped {pair.base.name}" if isinstance(pair, Cross) else pair.name


def _lag_data(result: Fixed) -> list[np.ndarray]:
    vine, values = _vine(result), residuals_of(result).to_numpy()
    if len(values) < vine.order + 2:
        raise InputError(f"{len(values)} returns are too few to show {vine.order} lags")
    return [np.asarray(pairs) for pairs in vine.lag_data(_vine_input(result.model, values))]


@program
def _vine_input(model: Model, x: jax.Array) -> jax.Array:
    u = model.margin.cdf(x)
    return model.process.vtransform(u) if isinstance(model.process, VTProcess) else u


def _folded(stage: Copula, pairs: np.ndarray, size: int) -> np.ndarray:
    """The pairs after a cross's v-transforms. They go in at one `size`, to compile once."""
    if not isinstance(stage, Cross):
        return pairs
    earlier, later = np.resize(pairs, (size, 2)).T
    return np.column_stack([stage.past(earlier), stage.present(later)])[: len(pairs)]
