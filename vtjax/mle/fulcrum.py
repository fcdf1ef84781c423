"""The fulcrum between the points of its grid.

A point's *level* is the share of the returns below it, and its *cell* holds the levels that are
nearer to it than to any other point. The likelihood is rough in the level, and with many returns
far narrower than a cell of the usual grid.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vtjax.mle.climb import score_matrix
from vtjax.mle.likelihood import Fulcrum
from vtjax.mle.methods import Solution
from vtjax.mle.optimiser import Box

FINE_POINTS = 128
# Between two points with m returns between them, the log-likelihood may rise by this times sqrt(m).
_ROUGHNESS = 0.8
_DRAWS = 20_000


def levels_of(x: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(x), points) / len(x)


def cell_edges(levels: np.ndarray) -> np.ndarray:
    """For two or more ascending levels. A cell at an end reaches as far outwards as inwards."""
    inner = (levels[1:] + levels[:-1]) / 2
    return np.clip(np.hstack([2 * levels[0] - inner[0], inner, 2 * levels[-1] - inner[-1]]), 0, 1)


def within_cells(levels: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A level inside each of the `cells`, which are indices. Together they fill each evenly."""
    edges, shares = cell_edges(levels), np.arange(1, len(cells) + 1) * (5**0.5 - 1) / 2 % 1
    return edges[cells] + shares * np.diff(edges)[cells]


def population_share(levels: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of delta, the chance of a return below the change point, given the share of `n`."""
    return rng.beta(n * levels + 0.5, n * (1 - levels) + 0.5)


def delta_interval(profile: pd.Series, x: np.ndarray, alpha: float) -> np.ndarray:
    """Each cell counts by its width and its likelihood, which `profile` gives by change point."""
    levels = levels_of(x, profile.index.to_numpy())
    weights = np.cumsum(np.diff(cell_edges(levels)) * np.exp(profile.to_numpy() - profile.max()))
    cells = np.searchsorted(weights, weights[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)
    deltas = population_share(within_cells(levels, cells), len(x), np.random.default_rng(0))
    return np.quantile(deltas, [alpha / 2, 1 - alpha / 2])


def refined(
    best: Solution,
    known: Mapping[float, np.ndarray],
    is_joint: bool,
    size: int = FINE_POINTS,
    log_prior: Callable[[np.ndarray], np.ndarray] = np.zeros_like,
) -> dict[float, float]:
    """The greatest log-likelihood at `size` change points, which crowd where the mass is.

    They begin as those whose estimates are `known`. Each new one halves the interval that could
    hold the most mass, so that a peak between two low points is found too.
    """
    sample, climb = best.likelihood.margin.sample, _climber(best, is_joint)
    gaps = np.array(sample.change_points([i / sample.n for i in range(sample.n + 1)]))
    levels = levels_of(sample.x, gaps)
    prior, nearest = log_prior(levels), (int(np.abs(gaps - point).argmin()) for point in known)
    found = {i: climb(gaps[i], x) for i, x in zip(nearest, known.values(), strict=True)}
    while len(found) < size and (room := np.diff(at := sorted(found)) > 1).any():
        heights, widths = np.array([found[i][0] for i in at]), np.diff(levels[at])
        hope = np.maximum(heights[1:], heights[:-1]) + np.maximum.reduceat(prior, at)[:-1]
        hope += np.log(widths) + _ROUGHNESS * np.sqrt(sample.n * widths)
        left, right = at[np.flatnonzero(room)[hope[room].argmax()] :][:2]
        middle = (left + right) // 2
        found[middle] = climb(gaps[middle], (found[left][1] + found[right][1]) / 2)
    return {float(gaps[i]): found[i][0] for i in sorted(found)}


def _climber(
    best: Solution, is_joint: bool
) -> Callable[[float, np.ndarray], tuple[float, np.ndarray]]:
    """From a change point and a start nearby to the maximum there, mostly in one Newton step."""
    likelihood, box = best.likelihood, Box.of(best.likelihood.coordinates)
    held = np.arange(len(box.lower)) < (0 if is_joint else len(likelihood.margin.coordinates))
    box = box.holding(best.optimum.x, held)
    scores = score_matrix(likelihood, best.optimum.x, likelihood(best.optimum.x), box)
    information = scores @ scores.T + np.diag([c.spread**-2.0 for c in likelihood.coordinates])

    def climb(point: float, x: np.ndarray) -> tuple[float, np.ndarray]:
        moved, found = replace(likelihood, fulcrum=Fulcrum(change_point=point)), (-np.inf, x)
        for _ in range(6):
            if not (here := moved(x)).value > found[0]:
                break
            free, step = ~box.blocks(x, here.gradient), np.zeros(len(x))
            step[free] = np.linalg.solve(information[np.ix_(free, free)], here.gradient[free])
            step = np.clip(x + step, *box) - x
            if 0 <= (gain := step @ (here.gradient - information @ step / 2)) < 0.5:
                return here.value + gain, x + step
            found, x = (here.value, x), x + step
        return found

    return climb
