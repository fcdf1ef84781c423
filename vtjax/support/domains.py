"""The values that a parameter may take, and the coordinates in which it is estimated."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

# How far from its start estimation searches for a parameter that has no bound on that side.
_REACH = 100


class Coordinate(NamedTuple):
    """One direction in which an optimiser or a sampler moves.

    Estimation starts at `centre` and stays between `lower` and `upper`. On standardised returns
    the value is expected within a few `spread` of `centre`.
    """

    name: str
    lower: float
    upper: float
    centre: float = 0.0
    spread: float = 1.0


@dataclass(frozen=True)
class Domain:
    """An interval of admissible values; `closed` admits the finite ends too."""

    lower: Any = -math.inf
    upper: Any = math.inf
    closed: bool = False

    # The number of axes of one value. Any before them are for a batch, or for time.
    rank: ClassVar[int] = 0
    # Whether estimation moves the value.
    is_free: ClassVar[bool] = True

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.lower), float(self.upper)

    def entries(self, size: int) -> "list[Domain]":
        """An interval that holds each entry of a value."""
        return [self] * size

    def contains(self, value: Any) -> Any:
        """For each value, whether it is admissible."""
        if self.closed:
            return (self.lower <= value) & (value <= self.upper) & (abs(value) < math.inf)
        return (self.lower < value) & (value < self.upper)

    def complaint(self, value: Any) -> str:
        left = "[" if self.closed and not _is_infinite(self.lower) else "("
        right = "]" if self.closed and not _is_infinite(self.upper) else ")"
        lower, upper = (end if np.ndim(end) else f"{end:g}" for end in (self.lower, self.upper))
        return f"must lie in {left}{lower}, {upper}{right}, but is {value}"

    def constrain(self, z: Array) -> Array:
        """An admissible value from any real number, however large."""
        if _is_infinite(self.lower) and _is_infinite(self.upper):
            return z
        growth = jnp.exp(jnp.minimum(z, -math.log(_tiny(z))))
        if _is_infinite(self.lower) or _is_infinite(self.upper):
            value = self.lower + growth if _is_infinite(self.upper) else self.upper - growth
        else:
            value = self.lower + (self.upper - self.lower) * jax.nn.sigmoid(z)
        return self._inside(value)

    def unconstrain(self, value: Array) -> Array:
        """The inverse of `constrain`. A value on a closed end is moved just inside."""
        if _is_infinite(self.lower) and _is_infinite(self.upper):
            return value
        value = jnp.where(self.contains(value), self._inside(value), jnp.nan)
        above = 0 if _is_infinite(self.lower) else jnp.log(value - self.lower)
        below = 0 if _is_infinite(self.upper) else jnp.log(self.upper - value)
        return jnp.asarray(below if _is_infinite(self.lower) else above - below)

    def coordinates(self, name: str, start: Any = None) -> tuple[Coordinate, ...]:
        """The parameter as its own coordinate, in a finite range that keeps off open ends."""
        inset = 0 if self.closed else 1e-3 * min(self.upper - self.lower, 1)
        lower, upper = self.lower + inset, self.upper - inset
        if start is None:
            step = 0 if self.closed else min((upper - lower) / 2, 1)
            start = 0 if lower <= 0 <= upper else lower + step if lower > 0 else upper - step
        reach = _REACH * max(abs(start), 1)
        lower = start - reach if _is_infinite(lower) else lower
        upper = start + reach if _is_infinite(upper) else upper
        return (Coordinate(name, lower, upper, float(start), max(abs(start), 1)),)

    def to_coordinates(self, value: Any) -> Array:
        return jnp.reshape(value, 1)

    def from_coordinates(self, vector: Any) -> Any:
        # A Python float is weakly typed, so results keep the dtype of the data.
        return float(vector[0]) if isinstance(vector, np.ndarray) else vector[0]

    def _inside(self, value: Array) -> Array:
        def gap(end: Any) -> Any:
            return 0 if _is_infinite(end) else _tiny(value) + 2 * jnp.finfo(value).eps * abs(end)

        return jnp.clip(value, self.lower + gap(self.lower), self.upper - gap(self.upper))


class Weights(Domain):
    """A vector of real numbers."""

    rank = 1

    def contains(self, value: Any) -> Any:
        return (abs(value) < math.inf).all(axis=-1)


class Constant(Domain):
    """A number that comes from the data, and that estimation leaves alone."""

    is_free = False


class Table(Weights):
    """A vector of numbers that come from the data, and that estimation leaves alone."""

    is_free = False


def _is_infinite(end: Any) -> bool:
    return isinstance(end, float) and math.isinf(end)


def _tiny(like: Array) -> float:
    return 1e-150 if like.dtype == jnp.float64 else 1e-18
