"""V-transforms: v-shaped maps of (0, 1) onto itself that keep a uniform variable uniform.

Each level v is met twice: at delta x, left of the fulcrum delta, and at 1 - (1 - delta) y on
the right, where y = Psi(x) for the generator Psi. Then 1 - v = delta x + (1 - delta) y, a sum
of positive terms in either tail.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.margins.base import Margin, to_uniform
from vtjax.special.beta import log_beta, logit_betainc, logit_betaincinv
from vtjax.special.normal import normal_quantile
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Module, Scalar, as_float, compiled, parameter, static

__all__ = ["Beta", "Curved", "Degenerate", "Linear", "Power", "Symmetric", "VTransform"]

# A family's other coordinates have their centres where it is the linear v-transform.
_DELTA = Coordinate("delta", 0.001, 0.999, 0.5)


class Level(NamedTuple):
    """A value v, its two preimages, and the probability of the left one given v."""

    v: Tails
    left: Tails
    right: Tails
    down: Tails


class VTransform(Module, ABC):
    """A map with V(0) = V(1) = 1 and V(delta) = 0. Every method acts point by point."""

    name: ClassVar[str]

    if TYPE_CHECKING:

        @property
        def delta(self) -> Scalar: ...

    @compiled
    def __call__(self, u: ArrayLike) -> Array:
        """V(u)."""
        return self.level_at(Tails.of(u)).v.p

    @compiled
    def slope(self, u: ArrayLike) -> Array:
        """The derivative of V; at the fulcrum, from the left."""
        point = Tails.of(u)
        down = self.level_at(point).down
        return jnp.where(self.is_down(point), -1 / down.p, 1 / down.q) + 0 * point.p

    @compiled
    def inverse(self, v: ArrayLike) -> Array:
        """The partial inverse: the u at or left of the fulcrum where V(u) = v."""
        return self.level_of(Tails.of(v)).left.p

    @compiled
    def dual(self, u: ArrayLike) -> Array:
        """The point across the fulcrum with the same value as `u`."""
        point = Tails.of(u)
        level = self.level_at(point)
        return jnp.where(self.is_down(point), level.right.p, level.left.p)

    @compiled
    def down_probability(self, v: ArrayLike) -> Array:
        """P(U <= delta | V = v)."""
        value = Tails.of(v)
        return self.level_of(value).down.p + 0 * value.p

    @compiled
    def stochastic_inverse(self, v: ArrayLike, w: ArrayLike) -> Array:
        """The left preimage of `v` where `w` is at most the down probability, else the right."""
        level, w = self.level_of(Tails.of(v)), Tails.of(w).p
        return jnp.where(w <= level.down.p, level.left.p, level.right.p) + 0 * w

    @compiled
    def coincidence(self) -> Array:
        """The probability that stochastic inversion of V(U) gives U back."""
        leaves = jnp.broadcast_arrays(as_float(self.delta), *jax.tree.leaves(self))
        v, weights = unit_rule(97, jnp.result_type(*leaves), leaves[0].ndim)
        down = self.level_of(v).down
        return jnp.sum(weights * (down.p**2 + down.q**2), axis=0)

    @compiled
    def volatility_proxy(self, margin: Margin, x: ArrayLike) -> Array:
        """T(x), the normal score of V(F(x)): standard normal when x follows `margin`."""
        return normal_quantile(self.level_at(to_uniform(margin, x)).v.bounded())

    @compiled
    def profile(self, margin: Margin, fall: ArrayLike) -> Array:
        """The rise above the change point that signals as much volatility as `fall` below it."""
        change_point = margin.quantile(self.delta)
        level = self.level_at(to_uniform(margin, change_point - fall))
        return margin.logit_quantile(level.right.logit()) - change_point

    @abstractmethod
    def level_at(self, u: Tails) -> Level: ...

    @abstractmethod
    def level_of(self, v: Tails) -> Level: ...

    def fulcrum_like(self, like: Tails) -> Tails:
        return Tails.of(jnp.asarray(self.delta, jnp.result_type(self.delta, like.p)))

    def is_down(self, u: Tails) -> Array:
        return (u.minus(self.fulcrum_like(u)) <= 0) & (self.delta > 0)

    def _along_arm(self, u: Tails) -> Tails:
        """How far `u` is from its end of the interval towards the fulcrum: x or y."""
        down, delta = self.is_down(u), self.fulcrum_like(u)
        gap, width = u.minus(delta), jnp.where(down, delta.p, delta.q)
        return Tails(jnp.where(down, u.p, u.q) / width, jnp.where(down, -gap, gap) / width)

    def _level(self, x: Tails, y: Tails, down: Tails) -> Level:
        delta = self.fulcrum_like(x)
        right = delta.complement().times(y).complement()
        return Level(delta.mix(x, y).complement(), delta.times(x), right, down)


class Straight(VTransform):
    """The generator is the identity, so the down probability is delta at every level."""

    def level_at(self, u: Tails) -> Level:
        return self.level_of(self._along_arm(u).complement())

    def level_of(self, v: Tails) -> Level:
        return self._level(v.complement(), v.complement(), self.fulcrum_like(v))._replace(v=v)


class Curved(VTransform):
    """A family defines its `generator`, or for accuracy in the far tails `logit_generator`.

    The inverse and the slope follow by root finding and differentiation, unless it defines them.
    """

    delta: Scalar = parameter(0, 1)

    def generator(self, x: Array) -> Array:
        """Psi, which rises smoothly from 0 at 0 to 1 at 1."""
        return jax.nn.sigmoid(self.logit_generator(jax.scipy.special.logit(x)))

    def logit_generator(self, x: Array) -> Array:
        """The logit of Psi, from the logit of its argument."""
        # Further out a plain formula runs out of digits, so the logits go on in step.
        edge = -0.45 * math.log(jnp.finfo(x.dtype).eps)
        near = jnp.clip(x, -edge, edge)
        return jax.scipy.special.logit(self.generator(jax.nn.sigmoid(near))) + (x - near)

    def logit_inverse(self, y: Array) -> Array:
        """The inverse of `logit_generator`."""
        return solve_increasing(_logit_generator, y, y, self)

    def log_slope(self, x: Array) -> Array:
        """The log of Psi's derivative, from the logit of its argument."""
        y, slope = jax.jvp(self.logit_generator, (x,), (jnp.ones_like(x),))
        return jnp.log(slope) + sum(softplus_pair(x)) - sum(softplus_pair(y))

    def level_at(self, u: Tails) -> Level:
        down, z = self.is_down(u), self._along_arm(u).bounded().logit()
        x = jnp.where(down, z, self.logit_inverse(jnp.where(down, 0, z)))
        y = jnp.where(down, self.logit_generator(jnp.where(down, z, 0)), z)
        return self._level_from_logits(x, y)

    def level_of(self, v: Tails) -> Level:
        def logit_complement(x: Array, curve: Curved) -> Array:
            arms = Tails.from_logit(x), Tails.from_logit(curve.logit_generator(x))
            return curve.fulcrum_like(arms[0]).mix(*arms).bounded().logit()

        target = -v.bounded().logit()
        x = solve_increasing(logit_complement, target, target, self)
        return self._level_from_logits(x, self.logit_generator(x))._replace(v=v)

    def _level_from_logits(self, x: Array, y: Array) -> Level:
        arms = Tails.from_logit(x), Tails.from_logit(y)
        down = Tails.from_logit(self.fulcrum_like(arms[0]).logit() - self.log_slope(x))
        return self._level(*arms, down.bounded())


class Linear(Straight):
    """Straight lines from 1 down to 0 at the fulcrum `delta`, and back up."""

    delta: Scalar = parameter(0, 1)

    name = "linear"


class AnyStraight(Straight):
    """Every straight v-transform in one formula, so that they share their compiled programs."""

    delta: Scalar = parameter(0, 1, closed=True)


class Symmetric(Straight):
    """V(u) = |2 u - 1|."""

    delta: ClassVar[float] = 0.5

    name = "symmetric"


class Degenerate(Straight):
    """V(u) = u with `delta` 0, and 1 - u with `delta` 1: a model of the level, not the size."""

    delta: int = static(default=0)

    name = "degenerate"

    def __post_init__(self) -> None:
        if self.delta not in (0, 1):
            raise InputError(f"Degenerate's delta must be 0 or 1, but is {self.delta}")


class Power(Curved):
    """The generator Psi(x) = exp(-kappa (-log x)^xi)."""

    kappa: Scalar = parameter(0, default=1.0)
    xi: Scalar = parameter(0, default=1.0)

    name = "power"
    coordinates = (_DELTA, Coordinate("kappa", 0.1, 10, 1), Coordinate("xi", 0.25, 4, 1))

    def logit_generator(self, x: Array) -> Array:
        return _from_log_log(jnp.log(self.kappa) + self.xi * _to_log_log(x))

    def logit_inverse(self, y: Array) -> Array:
        return _from_log_log((_to_log_log(y) - jnp.log(self.kappa)) / self.xi)

    def log_slope(self, x: Array) -> Array:
        inner = _to_log_log(x)
        outer = jnp.log(self.kappa) + self.xi * inner
        return jnp.log(self.xi) + (outer - inner) + (jnp.exp(inner) - jnp.exp(outer))


class Beta(Curved):
    """The generator is the cdf of a beta distribution with shapes `a` and `b`."""

    a: Scalar = parameter(0, default=1.0)
    b: Scalar = parameter(0, default=1.0)

    name = "beta"
    coordinates = (_DELTA, Coordinate("a", 0.1, 10, 1), Coordinate("b", 0.1, 10, 1))

    def logit_generator(self, x: Array) -> Array:
        return logit_betainc(self.a, self.b, x)

    def logit_inverse(self, y: Array) -> Array:
        return logit_betaincinv(self.a, self.b, y)

    def log_slope(self, x: Array) -> Array:
        neg_log_q, neg_log_p = softplus_pair(x)
        return (1 - self.a) * neg_log_p + (1 - self.b) * neg_log_q - log_beta(self.a, self.b)


VTRANSFORMS: dict[str, type[VTransform]] = {
    family.name: family for family in (Linear, Symmetric, Degenerate, Power, Beta)
}


def _logit_generator(x: Array, curve: Curved) -> Array:
    return curve.logit_generator(x)


def _to_log_log(z: Array) -> Array:
    """log(-log p) from the logit of p. Beyond 40 the two differ by a sign alone."""
    far = z > 40
    return jnp.where(far, -z, jnp.log(softplus_pair(jnp.where(far, 0, z))[1]))


def _from_log_log(s: Array) -> Array:
    far = s < -40
    neg_log = jnp.exp(jnp.where(far, 0, s))
    return jnp.where(far, -s, -neg_log - jnp.log(Tails.from_neg_log(neg_log).q))
