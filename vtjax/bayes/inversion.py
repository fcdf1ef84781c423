"""From the quantities on which a prior is stated back to coordinates: its range, and its draws."""

import jax
import numpy as np
from jax import Array

from vtjax.bayes.priors import Prior
from vtjax.errors import InputError
from vtjax.mle.optimiser import Box
from vtjax.support.programs import program

_ATTEMPTS = 50


def support(prior: Prior) -> Box:
    """The ranges of the coordinates, narrowed to where the user's priors have mass.

    A quantity that depends on several coordinates cannot narrow any one of them.
    """
    box = Box.of(prior.layout.coordinates)
    if not prior.given:
        return box
    limits, alone = np.array([[-np.inf], [np.inf]]).repeat(len(box.lower), 1), _separable(prior)
    for i, distribution in prior.given.items():
        if alone[i]:
            limits[0, i] = getattr(distribution.support, "lower_bound", -np.inf)
            limits[1, i] = getattr(distribution.support, "upper_bound", np.inf)
    lower, upper = np.sort(_solve(prior, np.array(box), limits, np.isfinite(limits).any(0)), axis=0)
    if len(empty := np.flatnonzero(upper - lower < 1e-9)):
        low, high = np.sort(np.asarray(_values(prior, np.array(box)))[:, empty[0]])
        raise InputError(
            f"the prior on {prior.names[empty[0]]} has no mass in that parameter's range, "
            f"{low:.3g} to {high:.3g}"
        )
    return Box(lower, upper)


def draw_prior(prior: Prior, count: int, rng: np.random.Generator) -> np.ndarray:
    """Independent draws of the coordinates, with the truncation done by rejection."""
    box, alone = support(prior), _separable(prior)
    low, high = np.sort(_values(prior, np.array(box)), axis=0)
    low, high = np.where(alone, low, -np.inf), np.where(alone, high, np.inf)
    kept = np.zeros((0, len(alone)))
    for _ in range(_ATTEMPTS):
        wanted = np.transpose(
            [_draw(prior, i, count, low[i], high[i], rng) for i in range(len(alone))]
        )
        if prior.whiten is not None:
            scores = np.linalg.solve(prior.whiten, rng.normal(size=wanted.shape[::-1])).T
            normal = [i for i in range(len(alone)) if i not in prior.given]
            wanted[:, normal] = (prior.centre + prior.spread * scores)[:, normal]
        x = _solve(prior, np.tile((box.lower + box.upper) / 2, (count, 1)), wanted, alone)
        # Each sweep settles the quantities that depend only on coordinates already settled.
        for i in np.tile(np.flatnonzero(~alone), np.sum(~alone)):
            x = _solve(prior, x, wanted, np.arange(len(alone)) == i)
        solved = np.isclose(_values(prior, x), wanted, rtol=1e-6, atol=1e-9)
        kept = np.vstack([kept, x[solved.all(axis=1)]])
        if len(kept) >= count:
            return kept[:count]
    raise _too_little_mass(prior.names[np.argmin(solved.sum(axis=0))])


def _draw(
    prior: Prior, i: int, count: int, low: float, high: float, rng: np.random.Generator
) -> np.ndarray:
    kept = np.zeros(0)
    for _ in range(_ATTEMPTS):
        if i in prior.given:
            key = jax.random.key(rng.integers(2**31))
            values = np.asarray(prior.given[i].sample(key, (4 * count,)))
        else:
            values = rng.normal(prior.centre[i], prior.spread[i], 4 * count)
        kept = np.append(kept, values[(low < values) & (values < high)])
        if len(kept) >= count:
            return kept[:count]
    raise _too_little_mass(prior.names[i])


def _too_little_mass(name: str) -> InputError:
    return InputError(f"the prior on {name} has too little mass in its range to draw from")


def _separable(prior: Prior) -> np.ndarray:
    """Whether each quantity depends on its own coordinate alone."""
    box = Box.of(prior.layout.coordinates)
    x = box.lower + 0.4 * (box.upper - box.lower)
    moves = np.diag(0.1 * (box.upper - box.lower))
    values = np.asarray(_values(prior, np.vstack([x, x + moves])))
    changed = ~np.isclose(values[1:], values[0], rtol=1e-10, atol=0)
    return ~np.any(changed & (moves == 0), axis=0)


def _solve(prior: Prior, x: np.ndarray, wanted: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Bisect the `free` columns of `x` until their quantities are `wanted`, or a bound is met."""
    lower, upper = (np.where(free, end, x) for end in Box.of(prior.layout.coordinates))
    rising = np.asarray(_values(prior, upper)) > np.asarray(_values(prior, lower))
    for _ in range(50):
        middle = (lower + upper) / 2
        below = (np.asarray(_values(prior, middle)) < wanted) == rising
        lower, upper = np.where(below, middle, lower), np.where(below, upper, middle)
    return (lower + upper) / 2


@program
def _values(prior: Prior, x: Array) -> Array:
    return jax.vmap(prior.stated)(x)[0]
