"""Estimating a `MovingCorrelation` from PITs.

The target comes from sample correlations. The six parameters of the motion are a posterior mode.
A likelihood costs the cube of the number of assets, so many assets are judged by a few groups.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import ndtri

from vtjax.correlation import MovingCorrelation, Recent
from vtjax.mle.climb import Evaluation, maximise
from vtjax.mle.optimiser import Box
from vtjax.mle.prior import NormalPrior
from vtjax.special.tails import Tails
from vtjax.support.buckets import bucket
from vtjax.support.domains import Coordinate
from vtjax.support.module import replace
from vtjax.support.programs import program

# With a normal prior, centred near the estimates for books of ten stocks. The decays are logits,
# and df is the logarithm of its excess over 3.
_COORDINATES = (
    Coordinate("df", 0, 6, 2.9, 1.0),
    Coordinate("adaptation", 0, 0.99, 0.45, 0.25),
    Coordinate("decay", 1, 6.5, 4.6, 0.7),
    Coordinate("falls", -0.2, 0.2, 0.02, 0.02),
    Coordinate("moves", -0.2, 0.2, 0.024, 0.015),
    Coordinate("market_decay", 0, 5, 3.2, 0.5),
)
_MOST_IN_ONE_GROUP, _GROUP, _GROUPS = 16, 12, 4
# On Fisher's scale: how far a correlation drifts from that of a long sample, and how far those
# of similar assets lie apart.
_DRIFT, _SPREAD = 0.07, 0.07
# Two assets that are correlated beyond this are nearly one.
TWINS = 0.99
_TOLERANCE = 0.02


def fit_correlation(
    pits: np.ndarray, previous: MovingCorrelation | None = None
) -> tuple[MovingCorrelation, str | None]:
    """The copula for `pits`, in which NaN marks a missing value, and why the search failed."""
    target = shrunk_correlations(pits)
    if not (groups := _groups(target)):
        return _at_rest(target), None
    parts = [(_at_rest(target[np.ix_(g, g)]), padded(pits[:, g])) for g in groups]
    data = [(copula, u, _news(copula, u)) for copula, u in parts]

    def objective(x: np.ndarray) -> Evaluation:
        terms, gradients = zip(*(jax.device_get(_terms(x, *d)) for d in data), strict=True)
        return Evaluation(np.sum(terms, axis=0), np.sum(gradients, axis=0))

    centres, spreads = np.transpose([(c.centre, c.spread) for c in _COORDINATES])
    prior = NormalPrior(centres, np.diag(spreads**-2))
    start = centres if previous is None or previous.df is None else _coordinates(previous)
    box = Box.of(_COORDINATES)
    found = maximise(objective, np.clip(start, *box), box, tolerance=_TOLERANCE, prior=prior)
    return MovingCorrelation(**vars(_moving(_at_rest(target), found.x))), found.failure


def padded(pits: np.ndarray) -> Tails:
    """`pits` behind days on which all markets were shut, so that similar lengths share programs."""
    front = np.full((bucket(len(pits), 512) - len(pits), pits.shape[1]), np.nan)
    # A PIT near 1 has lost its last digits, so both ends are cut alike.
    p = np.clip(np.vstack([front, pits]), 1e-15, 1 - 1e-15)
    return Tails(p, 1 - p)


def shrunk_correlations(pits: np.ndarray) -> np.ndarray:
    """Each pair's correlation on the days that both traded, drawn towards the median pair's.

    The pull fades with the distance, so that it spares a pair that is plainly unlike the rest:
    a hedge between two share classes would otherwise look several times too risky.
    """
    size, scores = pits.shape[1], ndtri(padded(pits).p)
    if size == 1:
        return np.ones((1, 1))
    seen, z = (~np.isnan(scores)).astype(float), np.nan_to_num(scores)
    counts, squares = seen.T @ seen, (z**2).T @ seen + 1e-12
    fisher = np.arctanh(np.clip(z.T @ z / np.sqrt(squares * squares.T), -1 + 1e-7, 1 - 1e-7))
    known = (counts > 10) & ~np.eye(size, dtype=bool)
    centre = np.median(fisher[known]) if known.any() else 0.0
    gap, noise = np.where(known, fisher - centre, 0), 1 / np.maximum(counts, 1) + _DRIFT**2
    shrunk = np.tanh(centre + gap - gap * noise / (noise + _SPREAD**2 + gap**2 / 4))
    np.fill_diagonal(shrunk, 1)
    # Pairs of different days can contradict each other, and a negative eigenvalue shows how far.
    values, vectors = np.linalg.eigh(shrunk)
    shrunk = vectors * np.maximum(values, max(-values[0], 1e-7)) @ vectors.T
    return (shrunk + shrunk.T) / 2 / np.sqrt(np.outer(np.diag(shrunk), np.diag(shrunk)))


def _groups(target: np.ndarray) -> list[np.ndarray]:
    """Twins would reward any parameter that makes a matrix singular, so one stands for both."""
    kept = np.flatnonzero(~np.tril(np.abs(target) > TWINS, -1).any(axis=1))
    if len(kept) <= _MOST_IN_ONE_GROUP:
        return [kept] if len(kept) > 1 else []
    count = min(-(-len(kept) // _GROUP), _GROUPS)
    chosen = np.random.default_rng(0).permutation(kept)[: count * min(len(kept) // count, _GROUP)]
    return np.split(chosen, count)


def _at_rest(target: np.ndarray) -> MovingCorrelation:
    market = np.linalg.eigh(target)[1][:, -1]
    return MovingCorrelation(target, market=market * np.copysign(1, market.sum()))


def _moving(copula: MovingCorrelation, x: Any) -> MovingCorrelation:
    exp, values = x.__array_namespace__().exp, {c.name: x[i] for i, c in enumerate(_COORDINATES)}
    values |= {name: 1 / (1 + exp(-values[name])) for name in ("decay", "market_decay")}
    return replace(copula, **values | {"df": 3 + exp(values["df"])})


def _coordinates(copula: MovingCorrelation) -> np.ndarray:
    values = {c.name: getattr(copula, c.name) for c in _COORDINATES}
    values |= {name: -np.log(1 / values[name] - 1) for name in ("decay", "market_decay")}
    return np.array([*(values | {"df": np.log(values["df"] - 3)}).values()])


@program
def _news(copula: MovingCorrelation, u: Tails) -> Recent:
    return lax.map(copula.news(u), jnp.arange(len(u.p)))


@program
def _terms(x: Array, rest: MovingCorrelation, u: Tails, news: Recent) -> tuple[Array, Array]:
    def total(x: Array) -> tuple[Array, Array]:
        copula = _moving(rest, x)
        _, states = lax.scan(lambda s, n: (copula.step(s, n), s), rest.initial_state(float), news)
        correlations = jax.vmap(copula.correlation)(states)
        terms = jax.vmap(copula.log_density)(correlations, copula.variates(u), ~jnp.isnan(u.p))
        return terms.sum(), terms

    return jax.grad(total, has_aux=True)(x)[::-1]
