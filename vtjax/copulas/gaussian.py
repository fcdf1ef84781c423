"""The Gaussian copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.normal import normal_cdf, normal_quantile
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Gaussian(Copula):
    """The copula of a bivariate normal with correlation `rho`. No tail dependence."""

    rho: Scalar = parameter(-1, 1)

    family = "gaussian"
    coordinates = (Coordinate("rho", -0.999, 0.999),)
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        x, y = normal_quantile(u), normal_quantile(v)
        variance = (1 - self.rho) * (1 + self.rho)
        precision = variance**-0.5
        y_given_x, x_given_y = (y - self.rho * x) * precision, (x - self.rho * y) * precision
        log_density = (y * y - y_given_x * y_given_x - jnp.log(variance)) / 2
        return Pair(log_density, normal_cdf(y_given_x), normal_cdf(x_given_y))

    def invert(self, u: Tails, level: Tails) -> Tails:
        spread = jnp.sqrt((1 - self.rho) * (1 + self.rho))
        return normal_cdf(self.rho * normal_quantile(u) + spread * normal_quantile(level))

    def unrotated_tau(self) -> Array:
        return 2 / jnp.pi * jnp.arcsin(self.rho)

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        return cls(jnp.sin(jnp.pi / 2 * tau))
