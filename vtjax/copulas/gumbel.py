"""The Gumbel copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array, lax

from vtjax.copulas.base import Copula, Pair
from vtjax.special.elementary import expm1, log, log1p
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Gumbel(Copula):
    """C = exp(-(x^theta + y^theta)^(1 / theta)), with x = -log u and y = -log v.

    Upper tail dependence; independence at 1.
    """

    theta: Scalar = parameter(1, closed=True)

    family = "gumbel"
    coordinates = (Coordinate("theta", 1, 50, 1),)
    least_tau = 0.0
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        x, y = u.neg_log(), v.neg_log()
        x_larger = x > y
        larger, smaller = jnp.where(x_larger, x, y), jnp.where(x_larger, y, x)
        # With w = -log C, these are theta log(w / x) and theta log(w / y).
        rise_x, rise_y = softplus_pair(self.theta * log(y / x))
        excess = larger * expm1(jnp.where(x_larger, rise_x, rise_y) * (1 / self.theta))
        tau = self.unrotated_tau()
        h1 = Tails.from_neg_log(excess + (larger - x) + tau * rise_x)
        h2 = Tails.from_neg_log(excess + (larger - y) + tau * rise_y)
        curvature = log1p((self.theta - 1) / (larger + excess))
        return Pair(smaller - excess - tau * (rise_x + rise_y) + curvature, h1, h2)

    def invert(self, u: Tails, level: Tails) -> Tails:
        x, target = u.neg_log(), level.neg_log()
        # The unknown is log(w / x), as a share of an upper bound, so a tiny one keeps its digits.
        bound = lax.stop_gradient(jnp.minimum(log1p(target / x), target / (x + (self.theta - 1))))
        one, weights = jnp.ones_like(bound), (x / target, (self.theta - 1) / target)
        rise = bound * solve_increasing(_scaled_neg_log_h1, one, one, bound, *weights)
        share = Tails.from_neg_log(self.theta * rise).complement()
        return Tails.from_neg_log(x * jnp.exp(rise - share.neg_log() * (1 / self.theta)))

    def unrotated_tau(self) -> Array:
        return jnp.divide(self.theta - 1, self.theta)

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        return cls(1 / (1 - tau))


def _scaled_neg_log_h1(share: Array, bound: Array, curved: Array, straight: Array) -> Array:
    return curved * expm1(share * bound) + straight * (share * bound)
