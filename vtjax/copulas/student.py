"""The Student t copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.student import t_log_prob, t_logit_cdf, t_logit_quantile
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class StudentT(Copula):
    """The copula of a bivariate t with correlation `rho` and `df` degrees of freedom.

    Dependence in all four corners.
    """

    rho: Scalar = parameter(-1, 1)
    df: Scalar = parameter(1, closed=True)

    family = "t"
    coordinates = (Coordinate("rho", -0.999, 0.999), Coordinate("df", 2, 50, 10, spread=10))

    def pair(self, u: Tails, v: Tails) -> Pair:
        # Stacked, so that each iterative function is compiled once.
        both = t_logit_quantile(self.df, jnp.stack(jnp.broadcast_arrays(v.logit(), u.logit())))
        spread = self._spread(both[::-1])
        conditional = (both - self.rho * both[::-1]) / spread
        h1, h2 = map(Tails.from_logit, t_logit_cdf(self.df + 1, conditional))
        log_density = t_log_prob(self.df + 1, conditional[0]) - t_log_prob(self.df, both[0])
        return Pair(log_density - jnp.log(spread[0]), h1, h2)

    def invert(self, u: Tails, level: Tails) -> Tails:
        x = t_logit_quantile(self.df, u.logit())
        y = self.rho * x + self._spread(x) * t_logit_quantile(self.df + 1, level.logit())
        return Tails.from_logit(t_logit_cdf(self.df, y))

    def _spread(self, given: Array) -> Array:
        """The scale of one t variable, given the other."""
        return jnp.sqrt((self.df + given**2) * (1 - self.rho) * (1 + self.rho) / (self.df + 1))

    def unrotated_tau(self) -> Array:
        return 2 / jnp.pi * jnp.arcsin(self.rho)

    @classmethod
    def with_tau(cls, tau: Array, df: Scalar = 10.0) -> Self:
        return cls(jnp.sin(jnp.pi / 2 * tau), df)
