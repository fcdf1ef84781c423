"""The independence copula."""

from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.errors import InputError
from vtjax.special.tails import Tails


class Independence(Copula):
    """C(u, v) = u v. In a vine it skips a lag."""

    family = "independence"
    least_tau = 0.0
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        # Zero, unless an argument is NaN.
        return Pair(0 * (u.p + v.p), v, u)

    def invert(self, u: Tails, level: Tails) -> Tails:
        return level

    def corner(self, a: Tails, b: Tails, top_u: Array, top_v: Array) -> Array:
        return a.p * b.p

    def unrotated_tau(self) -> Array:
        return jnp.zeros(())

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        if not isinstance(tau, jax.core.Tracer) and jnp.any(tau != 0):
            raise InputError(f"the independence copula has Kendall's tau 0, not {tau}")
        return cls()
