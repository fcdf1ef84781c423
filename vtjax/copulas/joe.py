"""The Joe copula."""

from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.elementary import exprel, log, log1p
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Joe(Copula):
    """C = 1 - (a + b - a b)^(1 / theta), with a = (1 - u)^theta and b = (1 - v)^theta.

    Upper tail dependence; independence at 1.
    """

    theta: Scalar = parameter(1, closed=True)

    family = "joe"
    coordinates = (Coordinate("theta", 1, 50, 1),)
    least_tau = 0.0
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        x, y = self.theta * u.complement().neg_log(), self.theta * v.complement().neg_log()
        a, b = Tails.from_neg_log(x), Tails.from_neg_log(y)
        a_larger = x < y
        gap = jnp.where(a_larger, y - x, x - y)
        # With s = a + b - a b, the rises are log(s / a) and log(s / b).
        lesser_rise = log1p(jnp.where(a_larger, a.q, b.q) * jnp.exp(-gap))
        rise_a = lesser_rise + jnp.where(a_larger, 0, gap)
        rise_b = lesser_rise + jnp.where(a_larger, gap, 0)
        power = (self.theta - 1) / self.theta
        h1 = Tails.from_neg_log(power * rise_a).times(b.complement())
        h2 = Tails.from_neg_log(power * rise_b).times(a.complement())
        curvature = log((self.theta - 1) + (a.p + a.q * b.p))
        log_density = curvature + (x - rise_a) * (1 / self.theta) - power * (rise_a + rise_b)
        return Pair(log_density, h1, h2)

    def invert(self, u: Tails, level: Tails) -> Tails:
        x, power = self.theta * u.complement().neg_log(), (self.theta - 1) / self.theta
        # A lower bound on the logit of b, which is exact at independence and as the level nears 1.
        start = log(level.q / level.p) - x - log(power + jnp.exp(-x) * (1 / self.theta))
        z = solve_increasing(_log_neg_log_h1, log(level.neg_log()), start, x, power)
        return Tails.from_neg_log(softplus_pair(z)[1] * (1 / self.theta)).complement()

    def unrotated_tau(self) -> Array:
        return _tau(jnp.asarray(self.theta))

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        theta = solve_increasing(_tau, tau, (1 + tau) / (1 - tau), lower=0.5)
        return cls(theta + jax.lax.stop_gradient(jnp.maximum(1 - theta, 0)))


def _log_neg_log_h1(z: Array, x: Array, power: Array) -> Array:
    return log((1 - power) * softplus_pair(z)[0] + power * softplus_pair(z + x)[0])


def _tau(theta: Array) -> Array:
    """The usual digamma formula is 0 / 0 at theta = 2, so its difference quotient is integrated."""
    t, weights = unit_rule(49, theta.dtype, theta.ndim)
    x = t.neg_log()
    quotient = jnp.sum(weights * t.p * x * exprel((1 - 2 / theta) * x) / t.q, axis=0)
    return 1 - 2 / theta * quotient
