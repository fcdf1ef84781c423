"""The BB1 (Clayton-Gumbel) copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.elementary import log, saturation, scaled_log1p
from vtjax.special.tails import Tails, softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class BB1(Copula):
    """The Archimedean copula with generator (t^-theta - 1)^delta.

    Dependence in both tails: Gumbel at `theta` 0, and Clayton at `delta` 1.
    """

    theta: Scalar = parameter(0, closed=True)
    delta: Scalar = parameter(1, closed=True)

    family = "bb1"
    coordinates = (Coordinate("theta", 0, 20), Coordinate("delta", 1, 20, 1))
    least_tau = 0.0
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        theta, delta = jnp.asarray(self.theta), self.delta
        x, y = u.neg_log(), v.neg_log()
        log_gx, log_gy = log(saturation(theta, x)), log(saturation(theta, y))
        # X = (u^-theta - 1) / theta and Y likewise have delta-norm W; the rises are log(W / X)
        # and log(W / Y), and the drops are -log(C / u) and -log(C / v).
        rises = softplus_pair(delta * (theta * (y - x) + log_gy - log_gx))
        rise_x, rise_y = rises[0] / delta, rises[1] / delta
        drop_u = scaled_log1p(theta, Tails.from_neg_log(rise_x).q, rise_x + log_gx)
        drop_v = scaled_log1p(theta, Tails.from_neg_log(rise_y).q, rise_y + log_gy)
        neg_log_h1 = (1 + theta) * drop_u + (delta - 1) * rise_x
        neg_log_h2 = (1 + theta) * drop_v + (delta - 1) * rise_y
        inverse_norm = jnp.exp(-(theta * x + log_gx + rise_x))
        curvature = log(1 + theta + (delta - 1) * (theta + inverse_norm))
        log_density = x + drop_u + curvature - neg_log_h1 - neg_log_h2
        return Pair(log_density, Tails.from_neg_log(neg_log_h1), Tails.from_neg_log(neg_log_h2))

    def unrotated_tau(self) -> Array:
        return 1 - jnp.divide(2, self.delta * (self.theta + 2))

    @classmethod
    def with_tau(cls, tau: Array, delta: Scalar = 1.0) -> Self:
        return cls(2 / (delta * (1 - tau)) - 2, delta)
