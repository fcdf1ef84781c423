"""The Clayton copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.elementary import log, log1prel, saturation, scaled_log1p
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Clayton(Copula):
    """C = (u^-theta + v^-theta - 1)^(-1 / theta). Lower tail dependence; independence at 0."""

    theta: Scalar = parameter(0, closed=True)

    family = "clayton"
    coordinates = (Coordinate("theta", 0, 50),)
    least_tau = 0.0
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        theta = jnp.asarray(self.theta)
        x, y = u.neg_log(), v.neg_log()
        x_larger = x > y
        larger, smaller = jnp.where(x_larger, x, y), jnp.where(x_larger, y, x)
        term = saturation(theta, smaller) * jnp.exp(theta * (smaller - larger))
        excess = term * log1prel(theta * term)
        # -log(C / u) and -log(C / v)
        drop_u, drop_v = excess + (larger - x), excess + (larger - y)
        log_density = jnp.log1p(theta) + (x + drop_u) - (1 + theta) * (drop_u + drop_v)
        h1, h2 = (Tails.from_neg_log((1 + theta) * drop) for drop in (drop_u, drop_v))
        return Pair(log_density, h1, h2)

    def invert(self, u: Tails, level: Tails) -> Tails:
        theta = jnp.asarray(self.theta)
        drop = level.neg_log() / (1 + theta)
        log_factor = log(saturation(theta, drop))
        exponent = theta * (u.neg_log() + drop) + log_factor
        return Tails.from_neg_log(scaled_log1p(theta, jnp.ones_like(drop), exponent))

    def unrotated_tau(self) -> Array:
        return jnp.divide(self.theta, self.theta + 2)

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        return cls(2 * tau / (1 - tau))
