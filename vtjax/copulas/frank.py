"""The Frank copula."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.elementary import log, log1prel, polynomial, saturation
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Frank(Copula):
    """C = -log(1 - theta g(u) g(v) / g(1)) / theta, with g(t) = (1 - exp(-theta t)) / theta.

    Dependence of either sign, none in the tails; independence at 0.
    """

    theta: Scalar = parameter()

    family = "frank"
    coordinates = (Coordinate("theta", -100, 100),)
    closed_form = True

    def pair(self, u: Tails, v: Tails) -> Pair:
        negative, theta, u = self._reflected(u)
        tilt, untilt = jnp.exp(theta / 2 * (v.p - u.p)), jnp.exp(theta / 2 * (u.p - v.p))
        below, above = tilt * saturation(theta, v.p), untilt * saturation(theta, v.q)
        share = 1 / (below + above)
        h1 = Tails(below * share, above * share)
        h2 = Tails(untilt * saturation(theta, u.p) * share, tilt * saturation(theta, u.q) * share)
        log_density = jnp.log(saturation(theta, jnp.ones_like(theta))) + 2 * log(share)
        return Pair(log_density, h1, h2.complement_if(negative))

    def invert(self, u: Tails, level: Tails) -> Tails:
        _, theta, u = self._reflected(u)

        def lower_tail(u: Tails, level: Tails) -> Array:
            whole = saturation(theta, jnp.ones_like(theta))
            growth = level.p * whole / (level.q * jnp.exp(-theta * u.p) + level.p * jnp.exp(-theta))
            return growth * log1prel(theta * growth)

        return Tails(lower_tail(u, level), lower_tail(u.complement(), level.complement()))

    def _reflected(self, u: Tails) -> tuple[Array, Array, Tails]:
        """A negative theta is a reflection in u, which keeps the exponentials from overflowing."""
        theta = jnp.asarray(self.theta, u.p.dtype)
        return theta < 0, jnp.where(theta < 0, -theta, theta), u.complement_if(theta < 0)

    def corner(self, a: Tails, b: Tails, top_u: Array, top_v: Array) -> Array:
        theta = jnp.where(top_u ^ top_v, -self.theta, self.theta).astype(a.p.dtype)
        size = jnp.where(theta < 0, -theta, theta)
        whole = saturation(size, jnp.ones_like(size))
        product = saturation(size, a.p) * saturation(size, b.p) / whole
        product *= jnp.exp(jnp.where(theta < 0, size * (a.p - b.q), 0))
        # Where 1 - theta * product is small, it is rebuilt from positive terms.
        cancels = theta * product > 0.5
        rest = jnp.exp(-size * a.p) * saturation(size, b.p)
        rest += jnp.exp(-size * b.p) * saturation(size, b.q)
        rebuilt = -jnp.log(jnp.where(cancels, rest / whole, 1)) / jnp.where(cancels, theta, 1)
        direct = product * log1prel(jnp.where(cancels, 0, -theta * product))
        return jnp.where(cancels, rebuilt, direct)

    def unrotated_tau(self) -> Array:
        return _tau(jnp.asarray(self.theta))

    @classmethod
    def with_tau(cls, tau: Array) -> Self:
        return cls(solve_increasing(_tau, tau, 9 * tau / (1 - tau * tau)))


# (y coth y - 1) / y^2 in powers of y^2
_SERIES = (1 / 3, -1 / 45, 2 / 945, -1 / 4725, 2 / 93555, -1382 / 638512875)


def _tau(theta: Array) -> Array:
    """The Debye-function formula, as an integral that does not cancel at theta = 0."""
    t, weights = unit_rule(73, theta.dtype, theta.ndim)
    y = theta * t.p / 2
    small = jnp.abs(y) < 0.2
    safe = jnp.where(small, 1, y)
    kernel = jnp.where(small, polynomial(_SERIES, y * y), (safe / jnp.tanh(safe) - 1) / safe**2)
    return theta * jnp.sum(weights * t.p**2 * kernel, axis=0)
