"""A scale that moves with the size of recent returns, and so can follow any crisis."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.support import varying
from vtjax.support.domains import Constant, Coordinate, Table, Weights
from vtjax.support.module import Module, Scalar, replace, static, within

# An average A, whose usual value is 1, counts by log((A + _FLOOR) / (A + _CEILING)), shifted to be
# 0 at 1. So sigma is bounded both ways: it stays above zero in any calm, and no path explodes.
_FLOOR, _CEILING = 0.25, 30.0
# That is at most 0.82 log A. Divided by this, weights that sum to 1 are just short of unstable.
_STEEPEST = 0.85
# A range counts for at most the return's size and this many times the usual excess over it.
_MOST_EXCESS = 6.0
# A regressor counts for at most this many standard deviations.
_MOST_DEVIATIONS = 8.0
_WEIGHTS = ("weights", "range_weights", "falls", "rises", "slopes")
_TABLES = ("units", "centres", "spreads", "carry")


class Beside(NamedTuple):
    """What is known of each day besides its return. NaN stands for a missing value."""

    ranges: Any = None
    regressors: Any = None


class Averages(NamedTuple):
    """All that the scale needs of the past, in units in which 1 is the usual size."""

    sizes: Array
    ranges: Array
    signed: Array
    regressors: Array


class MovingScale(Module):
    """The factor sigma[t] on a model's returns, from the days before t.

    log sigma is a weighted sum. `weights` multiply bounded logarithms of exponentially weighted
    averages of |x| / `size`, one for each of `decays`. `range_weights` do the same for the day's
    true range, whose mean is `range_ratio` times `size`. `falls` and `rises` multiply the recent
    net fall or rise, as a share of the recent moves; they go with the last of the `decays`.
    `slopes` multiply the `regressors`, each as (arcsinh(value / unit) - centre) / spread.

    A day with no move leaves the averages as they are, since the market may have been shut. A
    missing range is replaced by its expectation, and a missing regressor by `carry` times its
    last value. A simulated range is |x| plus sigma `size` times a draw from `excess`.
    """

    weights: Any = within(Weights())
    range_weights: Any = within(Weights(), default=())
    falls: Any = within(Weights(), default=())
    rises: Any = within(Weights(), default=())
    slopes: Any = within(Weights(), default=())
    decays: Sequence[float] = static(default=(0.85, 0.975))
    size: Scalar = within(Constant(0), default=1.0)
    range_ratio: Scalar = within(Constant(1, closed=True), default=2.0)
    excess: Any = within(Table(), default=(1.0,))
    regressors: Sequence[str] = static(default=())
    units: Any = within(Table(), default=None)
    centres: Any = within(Table(), default=None)
    spreads: Any = within(Table(), default=None)
    carry: Any = within(Table(), default=None)

    def __post_init__(self) -> None:
        names = [self.regressors] if isinstance(self.regressors, str) else self.regressors
        decays = tuple(map(float, np.ravel(self.decays)))
        vars(self).update(decays=decays, regressors=tuple(map(str, names)))
        if not (decays and all(0 <= decay < 1 for decay in decays)):
            raise InputError(f"each of a MovingScale's decays must lie in [0, 1), not {decays}")
        # With a unit this large the arcsinh is a straight line, and a regressor counts as it is.
        for name, usual in zip(_TABLES, (1e9, 0.0, 1e-9, 1.0), strict=True):
            if getattr(self, name) is None:
                vars(self)[name] = np.full(len(names), usual)
        super().__post_init__()
        counts = {"weights": len(decays), "range_weights": len(decays) * self.uses_ranges}
        counts |= dict.fromkeys(("falls", "rises"), min(self._count("falls"), len(decays)))
        for name, count in (counts | dict.fromkeys(("slopes", *_TABLES), len(names))).items():
            if self._count(name) != count:
                raise InputError(
                    f"a MovingScale with {len(decays)} decays and {len(names)} regressors needs "
                    f"{count} {name} here, not {self._count(name)}"
                )

    @property
    def uses_ranges(self) -> bool:
        return self._count("range_weights") > 0

    @property
    def persistence(self) -> Array:
        """About the share of a lasting rise in the log size of returns that log sigma follows."""
        return self.weights.sum(-1) + self.range_weights.sum(-1)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:  # type: ignore[override]
        """The first is the persistence, which may not pass 1. The others are the parameters."""
        names = [f"{name}[{i + 1}]" for name in _WEIGHTS for i in range(self._count(name))][1:]
        others = (Coordinate(name, -5, 5, 0, 0.5) for name in names)
        return Coordinate("persistence", -1, 1, 0.8, 0.5), *others

    def to_coordinates(self) -> Array:
        return self.coefficients().at[0].set(self.persistence)

    def from_coordinates(self, vector: Any) -> Self:
        ends, values = np.cumsum([*map(self._count, _WEIGHTS)]), self.to_coefficients() @ vector
        parts = (values[start:end] for start, end in pairwise([0, *ends]))
        return replace(self, **dict(zip(_WEIGHTS, parts, strict=True)))

    def to_coefficients(self) -> np.ndarray:
        """The matrix that turns the `coordinates` into the `coefficients`."""
        matrix = np.eye(len(self.coordinates), dtype=np.int8)
        matrix[0, 1 : len(self.decays) * (1 + self.uses_ranges)] = -1
        return matrix

    def coefficients(self) -> Array:
        """What multiplies each of the `features`."""
        parts = [getattr(self, name) for name in _WEIGHTS]
        times = jnp.broadcast_shapes(*(jnp.shape(part)[:-1] for part in parts))
        return jnp.concat([jnp.broadcast_to(p, (*times, jnp.shape(p)[-1])) for p in parts], axis=-1)

    def features(self, averages: Averages) -> Array:
        """The terms of log sigma before their weights, along the last axis."""
        sizes, ranges, signed, regressors = averages
        logs = (_bounded_log(part) for part in (sizes, ranges))
        trend = signed / (sizes[..., self._trending] + 0.02)
        trends = jnp.maximum(-trend, 0), jnp.maximum(trend, 0)
        return jnp.concat([*logs, *trends, regressors], axis=-1)

    def log_sigma(self, averages: Averages) -> Array:
        features = self.features(averages)
        return jnp.sum(features * self.coefficients().astype(features.dtype), axis=-1)

    def initial_state(self, dtype: Any) -> Averages:
        """The averages before any day has been seen: each at its usual value."""
        sizes, others = jnp.ones(len(self.decays), dtype), jnp.zeros(len(self.regressors), dtype)
        ranges = sizes[: self._count("range_weights")]
        return Averages(sizes, ranges, 0 * sizes[self._trending], others)

    def step(self, averages: Averages, x: Array, beside: Beside) -> Averages:
        """The averages after one more day."""
        sizes, ranges, signed, regressors = averages
        x = x / self.size
        size, moved = jnp.abs(x), x != 0
        rates = 1 - np.array(self.decays, sizes.dtype)
        if self.uses_ranges:
            excess = usual = (self.range_ratio - 1) * sizes[-2:].mean()
            if beside.ranges is not None:
                known = ~jnp.isnan(beside.ranges)
                seen = jnp.where(known, beside.ranges, 0) / self.size - size
                excess = jnp.where(known, jnp.clip(seen, 0, _MOST_EXCESS * usual), usual)
                moved |= known & (seen > 0)
            ranges += moved * rates * ((size + excess) / self.range_ratio - ranges)
        regressors *= self.carry
        if beside.regressors is not None:
            known = ~jnp.isnan(beside.regressors)
            values = jnp.arcsinh(jnp.where(known, beside.regressors, 0) / self.units)
            values = (values - self.centres) / self.spreads
            regressors = jnp.where(
                known, jnp.clip(values, -_MOST_DEVIATIONS, _MOST_DEVIATIONS), regressors
            )
        signed += moved * rates[self._trending] * (x - signed)
        after = Averages(sizes + moved * rates * (size - sizes), ranges, signed, regressors)
        return jax.tree.map(lambda new: new.astype(sizes.dtype), after)

    def filter(self, x: Array, beside: Beside, padding: ArrayLike = 0) -> tuple[Averages, Averages]:
        """The averages after the last day, and before each. The first `padding` are ignored."""

        def advance(scale: MovingScale, before: Averages, day: Any) -> tuple[Averages, Averages]:
            after = scale.step(before, *day[1:])
            return jax.tree.map(lambda *both: jnp.where(day[0], *both), after, before), before

        days = jnp.arange(len(x)) >= padding, x, beside
        return varying.scan(advance, self, self.initial_state(x.dtype), days)

    def continuation(self, averages: Averages, z: Array, key: Array) -> tuple[Array, Array]:
        """The returns that follow `averages` if they are `z` before scaling, and their ranges."""

        def advance(scale: MovingScale, before: Averages, day: Any) -> tuple[Averages, Any]:
            sigma = jnp.exp(scale.log_sigma(before))
            x = sigma * day[0]
            true_range = jnp.abs(x) + sigma * scale.size * jnp.asarray(scale.excess)[day[1]]
            return scale.step(before, x, Beside(true_range)), (x, true_range)

        # The caller may have drawn `z` with the same key.
        picks = jax.random.randint(jax.random.fold_in(key, 1), z.shape, 0, self.excess.shape[-1])
        return varying.scan(advance, self, averages, (z, picks))[1]

    @property
    def _trending(self) -> slice:
        return slice(len(self.decays) - self._count("falls"), None)

    def _count(self, name: str) -> int:
        return np.shape(getattr(self, name))[-1]


def _bounded_log(average: Array) -> Array:
    ratio = (average + _FLOOR) / (average + _CEILING) * ((1 + _CEILING) / (1 + _FLOOR))
    return jnp.log(ratio) / _STEEPEST


def checked_beside(
    scale: MovingScale | None, x: Array, ranges: Any, regressors: Any = None
) -> Beside:
    """The `ranges` and `regressors` of the days `x`, in the shapes that `scale` takes."""
    names = scale.regressors if scale else ()
    if ranges is not None and not (scale and scale.uses_ranges):
        raise InputError("this model does not use ranges")
    if ranges is not None and (ranges := jnp.asarray(ranges, x.dtype)).shape != x.shape:
        raise InputError(f"the ranges have shape {ranges.shape}, and the returns {x.shape}")
    if regressors is None:
        if names and x.size:
            raise InputError(
                f"this model needs the regressors {', '.join(names)}; give NaN for a missing value"
            )
        return Beside(ranges)
    regressors, shape = jnp.asarray(regressors, x.dtype), (*x.shape, len(names))
    if regressors.shape not in (shape, x.shape if len(names) == 1 else shape):
        raise InputError(f"this model takes regressors of shape {shape}, not {regressors.shape}")
    return Beside(ranges, regressors.reshape(shape))
