"""Khoudraji's device, which makes a pair copula non-exchangeable."""

from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from vtjax.copulas.base import Copula, Pair
from vtjax.copulas.gumbel import Gumbel
from vtjax.errors import InputError
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, check_types, parameter, replace


class Khoudraji(Copula):
    """C = u^(1 - alpha) v^(1 - beta) base(u^alpha, v^beta), a case of Liebscher's product.

    With `alpha` unlike `beta`, a vine is no longer reversible in time. At 1 and 1 it is `base`.
    """

    base: Copula
    alpha: Scalar = parameter(0, 1, closed=True)
    beta: Scalar = parameter(0, 1, closed=True)

    family = "khoudraji"
    least_tau = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_types(self, {"base": Copula})

    @property
    def name(self) -> str:
        return f"{super().name}-{self.base.name}"

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:  # type: ignore[override]
        shapes = (Coordinate(name, 0.01, 1, 0.9) for name in ("alpha", "beta"))
        return (*self.base.coordinates, *shapes)

    def pair(self, u: Tails, v: Tails) -> Pair:
        x, y = u.neg_log(), v.neg_log()
        alpha, beta = Tails.of(self.alpha), Tails.of(self.beta)
        s, t = Tails.from_neg_log(alpha.p * x).bounded(), Tails.from_neg_log(beta.p * y).bounded()
        s, t = (Tails(*jnp.broadcast_arrays(*w, s.p, t.p)[:2]) for w in (s, t))
        log_density, h1, h2 = self.base.rotated_pair(s, t)
        both_below, only_s_below, only_t_below = jax.vmap(self.base.quadrant, (None, None, 0, 0))(
            s, t, jnp.array([False, False, True]), jnp.array([False, True, False])
        )
        given_s = alpha.mix(h1, Tails(both_below / s.p, only_s_below / s.p))
        given_t = beta.mix(h2, Tails(both_below / t.p, only_t_below / t.p))
        density = beta.q * given_s.p / t.p + beta.p * (
            alpha.p * jnp.exp(log_density) + alpha.q * h2.p / s.p
        )
        return Pair(
            jnp.log(density),
            Tails.from_neg_log(beta.q * y).times(given_s),
            Tails.from_neg_log(alpha.q * x).times(given_t),
        )

    def corner(self, a: Tails, b: Tails, top_u: Array, top_v: Array) -> Array:
        # (U, V) is the larger, in each coordinate, of a base pair and an independent pair.
        x, y = a.complement_if(top_u).neg_log(), b.complement_if(top_v).neg_log()
        s, t = (Tails.from_neg_log(w).bounded() for w in (self.alpha * x, self.beta * y))
        free_u, free_v = map(Tails.from_neg_log, ((1 - self.alpha) * x, (1 - self.beta) * y))

        def part(above_s: Array, above_t: Array) -> Array:
            weight_u = jnp.where(above_s, top_u, free_u.complement_if(top_u).p)
            weight_v = jnp.where(above_t, top_v, free_v.complement_if(top_v).p)
            return weight_u * weight_v * self.base.quadrant(s, t, above_s, above_t)

        sides = jnp.array([[False, False, True, True], [False, True, False, True]])
        return jnp.sum(jax.vmap(part)(*sides), axis=0)

    def _transposed(self) -> Self:
        base = self.base._transposed()
        return replace(super()._transposed(), base=base, alpha=self.beta, beta=self.alpha)

    def _ridge(self, u: Tails) -> Tails:
        return Tails.from_neg_log(u.neg_log() * (self.alpha + 1e-3) / (self.beta + 1e-3))

    @classmethod
    def with_tau(
        cls, tau: Array, base: type[Copula] = Gumbel, alpha: Scalar = 1.0, beta: Scalar = 1.0
    ) -> Self:
        def mixed_tau(base_tau: Array, alpha: Scalar, beta: Scalar) -> Array:
            return cls(base.with_tau(base_tau), alpha, beta).unrotated_tau()

        base_tau = solve_increasing(mixed_tau, tau, tau, alpha, beta, lower=0.0, upper=0.98)
        if not isinstance(base_tau, jax.core.Tracer) and jnp.any(base_tau > 0.979):
            raise InputError(f"Kendall's tau {tau} is out of reach at alpha {alpha}, beta {beta}")
        return cls(base.with_tau(base_tau), alpha, beta)
