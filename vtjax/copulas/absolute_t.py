"""The copula of the absolute values of a spherical t distribution."""

import math
from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.beta import log_beta, logit_betainc, logit_betaincinv
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter

# Beyond this many degrees of freedom, where tau is 4e-5, the copula is taken to stay as it is.
_MAX_DF = 1e4


class AbsoluteT(Copula):
    """The copula of (|X|, |Y|) for uncorrelated t variables with 1 / `theta` degrees of freedom.

    Two moves that share a random variance. Upper tail dependence; independence as theta falls.
    """

    theta: Scalar = parameter(1 / _MAX_DF, closed=True)

    family = "abst"
    coordinates = (Coordinate("theta", 1 / _MAX_DF, 4, 0.05),)
    least_tau = 0.0

    def pair(self, u: Tails, v: Tails) -> Pair:
        # x^2 / df is the odds of a beta variable, so everything is a logit of one.
        half = jnp.asarray(0.5 / self.theta, u.p.dtype)
        odds = logit_betaincinv(0.5, half, jnp.stack(jnp.broadcast_arrays(v.logit(), u.logit())))
        growth = softplus_pair(odds)[0]
        conditional = odds - growth[::-1]
        h1, h2 = map(Tails.from_logit, logit_betainc(0.5, half + 0.5, conditional))
        kernel = (half + 0.5) * growth[0] - (half + 1) * softplus_pair(conditional[0])[0]
        constant = log_beta(0.5, half) - log_beta(0.5, half + 0.5)
        return Pair(constant + kernel - growth[1] / 2, h1, h2)

    def invert(self, u: Tails, level: Tails) -> Tails:
        half = jnp.asarray(0.5 / self.theta, u.p.dtype)
        growth = softplus_pair(logit_betaincinv(0.5, half, u.logit()))[0]
        odds = logit_betaincinv(0.5, half + 0.5, level.logit()) + growth
        return Tails.from_logit(logit_betainc(0.5, half, odds))

    def unrotated_tau(self) -> Array:
        return _tau(jnp.log(self.theta))

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        start = jnp.log(2.5 * jnp.maximum(tau, 1e-5) / (1 - tau))
        log_theta = solve_increasing(_tau, tau, start, lower=-math.log(_MAX_DF))
        return cls(jnp.maximum(jnp.exp(log_theta), 1 / _MAX_DF))


def _tau(log_theta: Array) -> Array:
    """The mean of (4 / pi atan(R) - 1)^2, where R^2 is the ratio of two draws of the variance.

    log R has density proportional to cosh(s)^-df, on which the trapezoidal rule converges fast.
    """
    theta = jnp.exp(log_theta)
    t = jnp.linspace(0.02, 4.5, 113, dtype=theta.dtype).reshape(-1, *[1] * theta.ndim)
    s = jnp.sinh(t) * jnp.sqrt(theta * (1 + theta))
    log_cosh = s + jnp.log1p(jnp.expm1(-2 * s) / 2)
    weights = jnp.cosh(t) * jnp.exp(-log_cosh / theta)
    concordance = (4 / jnp.pi * jnp.arctan(jnp.tanh(s / 2))) ** 2
    return jnp.sum(weights * concordance, axis=0) / jnp.sum(weights, axis=0)
