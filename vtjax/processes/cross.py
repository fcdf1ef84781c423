"""The cross-shaped pair copula, which lives inside a cross-d-vine's lattice."""

from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.tails import Tails, where
from vtjax.support.module import Scalar, replace
from vtjax.vtransforms import Linear


class Cross(Copula):
    """The copula with density base(V1(u), V2(v)), for two linear v-transforms."""

    base: Copula
    delta_past: Scalar
    delta_present: Scalar

    family = "cross"

    @property
    def closed_form(self) -> bool:  # type: ignore[override]
        return self.base.closed_form

    def pair(self, u: Tails, v: Tails) -> Pair:
        past, present = self._vtransforms()
        levels = _level(past, u), _level(present, v)
        log_density, h1, h2 = self.base.rotated_pair(*levels)
        return Pair(log_density, _beside(present, v, h1), _beside(past, u, h2))

    def invert(self, u: Tails, level: Tails) -> Tails:
        past, present = self._vtransforms()
        levels = _level(past, u), _level(present, level)
        return _beside(present, level, self.base.rotated_inverse(*levels))

    def unrotated_tau(self) -> Array:
        return (1 - 2 * self.delta_past) * (1 - 2 * self.delta_present) * self.base.tau()

    @classmethod
    def with_tau(cls, tau: Array, **others: Any) -> Self:
        raise NotImplementedError("a cross-d-vine sets the tau of the base copula")

    def _vtransforms(self) -> tuple[Linear, Linear]:
        half = Linear(0.5)
        return replace(half, delta=self.delta_past), replace(half, delta=self.delta_present)


def _level(vtransform: Linear, point: Tails) -> Tails:
    """V(point), but no less than the spacing of floats at the fulcrum.

    An earlier stage's output can round onto the fulcrum. Read as exactly there, it would earn a
    density of up to 1e150 from a base that is unbounded at (0, 0), and a fit would chase that.
    """
    p, q = vtransform.level_at(point).v
    spacing = jnp.finfo(p.dtype).eps
    return Tails(jnp.where(p < spacing, spacing, p), q).bounded()


def _beside(vtransform: Linear, point: Tails, v: Tails) -> Tails:
    """The preimage of `v` on the same side of the fulcrum as `point`."""
    level = vtransform.level_of(v)
    return where(vtransform.is_down(point), level.left, level.right)
