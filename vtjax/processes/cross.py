"""The cross-shaped pair copula, which lives inside a cross-d-vine's lattice."""

from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.special.quadrature import unit_rule
from vtjax.special.tails import Tails, where
from vtjax.vtransforms import Straight, VTransform

_NODES = 25


class Cross(Copula):
    """The copula with density base(past(u), present(v)), for two v-transforms."""

    base: Copula
    past: VTransform
    present: VTransform

    family = "cross"

    @property
    def closed_form(self) -> bool:  # type: ignore[override]
        straight = isinstance(self.past, Straight) and isinstance(self.present, Straight)
        return self.base.closed_form and straight

    def pair(self, u: Tails, v: Tails) -> Pair:
        a, b = _level(self.past, u), _level(self.present, v)
        log_density, h1, h2 = self.base.rotated_pair(a, b)
        return Pair(
            log_density,
            _unfolded(self.present, v, h1, lambda others: self.base.rotated_pair(a, others)),
            _unfolded(self.past, u, h2, lambda others: self.base.rotated_pair(others, b)),
        )

    def invert(self, u: Tails, level: Tails) -> Tails:
        if not isinstance(self.present, Straight):
            return super().invert(u, level)
        levels = _level(self.past, u), _level(self.present, level)
        return _beside(self.present, level, self.base.rotated_inverse(*levels))

    @classmethod
    def with_tau(cls, tau: Array, **others: Any) -> Self:
        raise NotImplementedError("a cross-d-vine sets the tau of the base copula")

    def unrotated_tau(self) -> Array:
        if not (isinstance(self.past, Straight) and isinstance(self.present, Straight)):
            return super().unrotated_tau()
        return (1 - 2 * self.past.delta) * (1 - 2 * self.present.delta) * self.base.tau()


def _level(vtransform: VTransform, point: Tails) -> Tails:
    """V(point), but no less than the spacing of floats at the fulcrum.

    An earlier stage's output can round onto the fulcrum. Read as exactly there, it would earn a
    density of up to 1e150 from a base that is unbounded at (0, 0), and a fit would chase that.
    """
    p, q = vtransform.level_at(point).v
    spacing = jnp.finfo(p.dtype).eps
    return Tails(jnp.where(p < spacing, spacing, p), q).bounded()


def _beside(vtransform: VTransform, point: Tails, v: Tails) -> Tails:
    """The preimage of `v` on the same side of the fulcrum as `point`."""
    level = vtransform.level_of(v)
    return where(vtransform.is_down(point), level.left, level.right)


def _unfolded(vtransform: VTransform, point: Tails, h: Tails, pair_at: Any) -> Tails:
    """The conditional cdf at `point`, from `h`, that of its v-transform.

    The mass beyond V(point) is shared between the two arms. Under a curve, the share of the
    point's own arm is a ratio of two integrals along it, whose errors largely cancel.
    """
    if isinstance(vtransform, Straight):
        return _beside(vtransform, point, h)
    is_up = ~vtransform.is_down(point)
    nodes, weights = unit_rule(_NODES, h.p.dtype, h.p.ndim, reach=2.5)
    outer = point.complement_if(is_up).times(nodes).complement_if(is_up).bounded()
    level = vtransform.level_at(outer)
    masses = jax.nn.softmax(pair_at(level.v.bounded()).log_density + jnp.log(weights), axis=0)
    mass = h.q / jnp.sum(masses / level.down.complement_if(is_up).p, axis=0)
    return Tails(mass, 1 - mass).complement_if(is_up)
