"""What a pair copula inherits from its cdf, or from its density and h-functions."""

import dataclasses
import math
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, logit_limit, where
from vtjax.support.module import Module, as_float, at_start, compiled, domains, filled, static


class Pair(NamedTuple):
    """A pair copula at (u, v): log c, P(V <= v | U = u) and P(U <= u | V = v)."""

    log_density: Array
    h1: Tails
    h2: Tails


class Copula(Module):
    """A bivariate copula of (U, V); in a vine U is the earlier value. Methods broadcast.

    A rotation of 90 degrees replaces U by 1 - U, 270 replaces V by 1 - V, and 180 does both.

    A family defines `unrotated_cdf` or `pair`. The rest follows by differentiation, quadrature
    and root finding, unless the family has a formula for `invert`, `unrotated_tau` or `with_tau`.
    """

    rotation: int = static(default=0, kw_only=True)

    family: ClassVar[str]
    # The least Kendall's tau without rotation.
    least_tau: ClassVar[float] = -1.0
    # Whether `pair` is scalar arithmetic without loops, which the lattice runs as one kernel.
    closed_form: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rotation not in (0, 90, 180, 270):
            raise InputError(f"rotation must be 0, 90, 180 or 270, not {self.rotation!r}")

    @property
    def name(self) -> str:
        """The family and its rotation, as `fit` takes them: "clayton180"."""
        return f"{self.family}{self.rotation or ''}"

    @compiled
    def log_prob(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The log-density."""
        return self.rotated_pair(*self._arguments(u, v)).log_density

    @compiled
    def cdf(self, u: ArrayLike, v: ArrayLike) -> Array:
        """P(U <= u, V <= v)."""
        value = self.quadrant(*self._arguments(u, v), False, False)
        return jnp.where(jnp.minimum(u, v) == 0, 0, value)

    @compiled
    def h1(self, u: ArrayLike, v: ArrayLike) -> Array:
        """P(V <= v | U = u)."""
        return self.rotated_pair(*self._arguments(u, v)).h1.p

    @compiled
    def h2(self, u: ArrayLike, v: ArrayLike) -> Array:
        """P(U <= u | V = v)."""
        return self.rotated_pair(*self._arguments(u, v)).h2.p

    @compiled
    def h1_inverse(self, u: ArrayLike, p: ArrayLike) -> Array:
        """The v at which `h1(u, v)` is p."""
        return self.rotated_inverse(*self._arguments(u, p)).p

    @compiled
    def h2_inverse(self, p: ArrayLike, v: ArrayLike) -> Array:
        """The u at which `h2(u, v)` is p."""
        return self._transposed().h1_inverse(v, p)

    @compiled
    def tau(self) -> Array:
        """Kendall's tau."""
        tau = jax.tree.map(as_float, self).unrotated_tau()
        return -tau if self.rotation in (90, 270) else tau

    @classmethod
    def from_tau(cls, tau: ArrayLike, *, rotation: int = 0, **others: Any) -> Self:
        """The member with this Kendall's tau. `others` fix any parameters after the first."""
        unrotated = as_float(tau) * (-1 if rotation in (90, 270) else 1)
        if isinstance(unrotated, jax.core.Tracer):
            return dataclasses.replace(cls.with_tau(unrotated, **others), rotation=rotation)
        if jnp.all((unrotated >= cls.least_tau) & (jnp.abs(unrotated) < 1)):
            found = dataclasses.replace(cls.with_tau(unrotated, **others), rotation=rotation)
            # A search that ends on a bound has missed the tau.
            if not jnp.any(jnp.abs(found.tau() - as_float(tau)) > 1e-3):
                return found
        raise InputError(
            f"no {cls.__name__} copula with rotation {rotation} has Kendall's tau {tau}"
        )

    def unrotated_cdf(self, u: Array, v: Array) -> Array:
        """C(u, v) inside the unit square. A family that defines `pair` does without it."""
        raise NotImplementedError(f"{type(self).__name__} must define unrotated_cdf or pair")

    def pair(self, u: Tails, v: Tails) -> Pair:
        """The log-density and both h-functions without rotation; by default, from the cdf."""
        # A plain formula cannot tell a probability near 1 from 1.
        edge = float(jnp.finfo(u.p.dtype).eps) ** 0.75
        a, b, *_ = jnp.broadcast_arrays(u.p, v.p, *jax.tree.leaves(self))
        a, b, one = jnp.clip(a, edge, 1 - edge), jnp.clip(b, edge, 1 - edge), jnp.ones_like(a)

        def along_u(b: Array) -> tuple[Array, Array]:
            return jax.jvp(lambda a: self.unrotated_cdf(a, b), (a,), (one,))

        (_, h1), (h2, density) = jax.jvp(along_u, (b,), (one,))
        # Rounding may take a density just below zero. One well below is no copula's.
        density = jnp.where(density < -math.sqrt(edge), jnp.nan, jnp.maximum(density, edge**2))
        return Pair(jnp.log(density), *(Tails.of(jnp.clip(h, edge, 1 - edge)) for h in (h1, h2)))

    def unrotated_tau(self) -> Array:
        """1 - 4 times the integral of h1 h2, in panels that end where dependence makes ridges."""
        leaves = jnp.broadcast_arrays(0.0, *jax.tree.leaves(self))
        dtype, ndim = jnp.result_type(*leaves), leaves[0].ndim
        (u, u_weights), (t, t_weights) = (unit_rule(33, dtype, ndim + k) for k in (1, 0))
        ridge = self._ridge(u)
        low = where(ridge.p <= u.q, ridge, u.complement())
        high = where(ridge.p <= u.q, u.complement(), ridge)
        panels = low.times(t), t.mix(high, low), high.complement().times(t).complement()
        v = jax.tree.map(lambda *parts: jnp.stack(parts), *panels).bounded()
        _, h1, h2 = self.pair(u, v)
        widths = jnp.stack([low.p, high.minus(low), high.q])
        return 1 - 4 * jnp.sum(u_weights * t_weights * widths * h1.p * h2.p, axis=(0, 1, 2))

    @classmethod
    def with_tau(cls, tau: Array, *args: Any, **others: Any) -> Self:
        """The unrotated member whose first parameter gives `tau`, or comes nearest to it."""
        start = at_start(cls, **dict(zip(list(domains(cls))[1:], args, strict=False)), **others)
        first = cls.coordinates[0]
        centre = jnp.asarray(first.centre, tau.dtype)
        sign = jnp.sign(
            jax.jvp(lambda x: _signed_tau(x, start, 1), (centre,), (1 + 0 * centre,))[1]
        )
        bounds = {"lower": first.lower, "upper": first.upper}
        theta = solve_increasing(_signed_tau, sign * tau, centre, start, sign, **bounds)
        return filled(start, [theta, *jax.tree.leaves(start)[1:]])

    def invert(self, u: Tails, level: Tails) -> Tails:
        """Solve h1(u, v) = level without rotation, on the logit scale, where h1 is near linear."""

        def logit_h1(z: Array, copula: Copula, u: Tails) -> Array:
            return copula.pair(u, Tails.from_logit(z)).h1.bounded().logit()

        target = level.logit()
        limit = logit_limit(target.dtype)
        z = solve_increasing(logit_h1, target, target, self, u, lower=-limit, upper=limit)
        return Tails.from_logit(z)

    def _ridge(self, u: Tails) -> Tails:
        """Where V lies, given `u`, under strong positive dependence."""
        return u

    def _transposed(self) -> Self:
        """The copula of (V, U)."""
        return dataclasses.replace(self, rotation=-self.rotation % 360)

    @property
    def flips(self) -> tuple[bool, bool]:
        return self.rotation in (90, 180), self.rotation in (180, 270)

    def _arguments(self, u: ArrayLike, v: ArrayLike) -> tuple[Tails, Tails]:
        dtype = jnp.result_type(as_float(u), as_float(v), *jax.tree.leaves(self))
        u, v = jnp.broadcast_arrays(u, v, *jax.tree.leaves(self))[:2]
        return Tails.of(u.astype(dtype)).bounded(), Tails.of(v.astype(dtype)).bounded()

    def rotated_pair(self, u: Tails, v: Tails) -> Pair:
        flip_u, flip_v = self.flips
        log_density, h1, h2 = self.pair(u.complement_if(flip_u), v.complement_if(flip_v))
        return Pair(log_density, h1.complement_if(flip_v), h2.complement_if(flip_u))

    def rotated_inverse(self, u: Tails, level: Tails) -> Tails:
        flip_u, flip_v = self.flips
        v = self.invert(u.complement_if(flip_u), level.complement_if(flip_v))
        return v.complement_if(flip_v)

    def quadrant(self, u: Tails, v: Tails, above_u: ArrayLike, above_v: ArrayLike) -> Array:
        """The mass on the chosen side of u and of v, with rotation."""
        flip_u, flip_v = self.flips
        return self.corner(
            u.complement_if(above_u),
            v.complement_if(above_v),
            jnp.logical_xor(above_u, flip_u),
            jnp.logical_xor(above_v, flip_v),
        )

    def corner(self, a: Tails, b: Tails, top_u: Array, top_v: Array) -> Array:
        """The mass of an `a` by `b` rectangle in one corner of the square, without rotation.

        An h-function is integrated along the shorter side. No mass is subtracted from another,
        so a small one keeps its digits. Under strong dependence the integrand steps where the
        side meets a diagonal; that is at its end, or at the cut between the two panels.
        """
        along_u = a.minus(b) <= 0
        short, long = where(along_u, a, b), where(along_u, b, a)
        cut = where(short.p <= long.q, short, long.complement())
        nodes, weights = unit_rule(73, a.p.dtype, short.p.ndim)
        near, far = cut.times(nodes), nodes.mix(short, cut)
        side = jax.tree.map(lambda *panels: jnp.stack(panels), near, far).bounded()
        u = where(along_u, side, long).complement_if(top_u)
        v = where(along_u, long, side).complement_if(top_v)
        _, h1, h2 = self.pair(u, v)
        h = where(along_u, h1.complement_if(top_v), h2.complement_if(top_u)).p
        near_mean, far_mean = jnp.sum(weights * h, axis=1)
        return cut.p * near_mean + short.minus(cut) * far_mean


def _signed_tau(first: Array, copula: Copula, sign: Any) -> Array:
    return sign * filled(copula, [first, *jax.tree.leaves(copula)[1:]]).unrotated_tau()
