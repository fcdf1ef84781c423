"""Probabilities that keep both tails.

Conditional probabilities compound along a vine, and 1 - 1e-20 rounds to 1. So a probability
travels with its complement, and each is computed to full relative accuracy.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.special.elementary import decay, log1p, log_near_one
from vtjax.support.module import as_float


def smallest(dtype: Any) -> float:
    """The least probability kept (1e-150 in float64): second derivatives hold its square."""
    return 1e-150 if jnp.dtype(dtype) == jnp.float64 else 1e-18


def logit_limit(dtype: Any) -> float:
    return -math.log(smallest(dtype))


class Tails(NamedTuple):
    """A probability `p` and its complement `q`."""

    p: Array
    q: Array

    @classmethod
    def of(cls, p: ArrayLike) -> "Tails":
        """From a plain probability. One outside [0, 1] becomes NaN."""
        p = as_float(p)
        p = jnp.where((p < 0) | (p > 1), jnp.nan, p)
        return cls(p, 1 - p)

    @classmethod
    def from_logit(cls, z: Array) -> "Tails":
        return cls(*_logistic(z))

    @classmethod
    def from_neg_log(cls, x: Array) -> "Tails":
        """The probability exp(-x)."""
        return cls(*decay(x))

    @classmethod
    def unfold(cls, folded: Array) -> "Tails":
        """The inverse of `fold`."""
        upper = folded < 0
        return cls(jnp.where(upper, 1 + folded, folded), jnp.where(upper, -folded, 1 - folded))

    def fold(self) -> Array:
        """Both tails in one number: p up to one half, and p - 1 above.

        Negation gives the complement, and derivatives are those of p.
        """
        p, q = self.bounded()
        return jnp.where(q < p, -q, p)

    def bounded(self) -> "Tails":
        """Kept off 0 and 1, where copula densities have no value."""
        floor = smallest(self.p.dtype)
        return Tails(*(jnp.where(tail < floor, floor, tail) for tail in self))

    def logit(self) -> Array:
        return jnp.log(self.p) - jnp.log(self.q)

    def neg_log(self) -> Array:
        """-log p."""
        return -log_near_one(self.p, -self.q)

    def complement(self) -> "Tails":
        return Tails(self.q, self.p)

    def complement_if(self, condition: ArrayLike) -> "Tails":
        return where(condition, self.complement(), self)

    def times(self, other: "Tails") -> "Tails":
        return Tails(self.p * other.p, self.q + self.p * other.q)

    def mix(self, first: "Tails", second: "Tails") -> "Tails":
        """`first` with probability p, and otherwise `second`."""
        return Tails(*(self.p * a + self.q * b for a, b in zip(first, second, strict=True)))

    def minus(self, other: "Tails") -> Array:
        """The difference of two probabilities, taken in the tail that holds their digits."""
        return jnp.where(self.p + other.p < 1, self.p - other.p, other.q - self.q)


def where(condition: ArrayLike, first: Tails, second: Tails) -> Tails:
    return Tails(jnp.where(condition, first.p, second.p), jnp.where(condition, first.q, second.q))


def softplus_pair(x: Array) -> tuple[Array, Array]:
    """log(1 + exp(x)) and log(1 + exp(-x))."""
    positive = x > 0
    shared = log1p(jnp.exp(jnp.where(positive, -x, x)))
    return jnp.where(positive, x, 0) + shared, jnp.where(positive, 0, -x) + shared


@jax.custom_jvp
def _logistic(z: Array) -> tuple[Array, Array]:
    odds = jnp.exp(-jnp.abs(z))
    large = 1 / (1 + odds)
    small = odds * large
    return jnp.where(z > 0, large, small), jnp.where(z > 0, small, large)


@_logistic.defjvp
def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    p, q = _logistic(*primals)
    slope = p * q * tangents[0]
    return (p, q), (slope, -slope)
