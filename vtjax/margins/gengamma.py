"""The two-sided generalized gamma distribution."""

import jax.numpy as jnp
from jax import Array

from vtjax.margins.two_sided import TwoSided, both_sides
from vtjax.special.gamma import log_gamma_density, logit_gammainc, logit_gammaincinv
from vtjax.special.logits import logit_from_log
from vtjax.special.tails import softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class GenGamma(TwoSided):
    """On each side, (sigma |X| / mu)^nu is gamma-distributed with shape sigma."""

    sigma_pos: Scalar = parameter(0)
    mu_pos: Scalar = parameter(0)
    nu_pos: Scalar = parameter(0)
    sigma_neg: Scalar = parameter(0)
    mu_neg: Scalar = parameter(0)
    nu_neg: Scalar = parameter(0)
    p_pos: Scalar = parameter(0, 1)

    name = "gengamma"
    _scale_name = "mu"
    # Prentice's q = 1 / sqrt(sigma), then the location and log-spread of log |X|. The log-normal
    # limit is q = 0, but mu falls like exp(2 spread log(q) / q), so q stops short of it.
    coordinates = both_sides(
        Coordinate("sigma", 0.1, 5, centre=0.8, spread=0.5),
        Coordinate("mu", -12, 4, centre=-0.5),
        Coordinate("nu", -4, 1.4, spread=0.5),
    )

    @staticmethod
    def _standard_form(sigma: Array, mu: Array, nu: Array) -> tuple[Array, ...]:
        return jnp.log(mu) - jnp.log(sigma), nu, sigma

    @staticmethod
    def _log_density(w: Array, sigma: Array) -> Array:
        return log_gamma_density(sigma, w - jnp.log(sigma))

    @staticmethod
    def _hazard(w: Array, sigma: Array) -> Array:
        return softplus_pair(logit_gammainc(sigma, w))[0]

    @staticmethod
    def _inverse_hazard(hazard: Array, sigma: Array) -> Array:
        return logit_gammaincinv(sigma, -logit_from_log(-hazard))

    @staticmethod
    def _half_from_coordinates(q: Array, location: Array, log_spread: Array) -> tuple[Array, ...]:
        sigma, nu = 1 / q**2, q * jnp.exp(-log_spread)
        return sigma, jnp.exp(location + (1 - 1 / nu) * jnp.log(sigma)), nu

    @staticmethod
    def _half_to_coordinates(sigma: Array, mu: Array, nu: Array) -> tuple[Array, ...]:
        q = sigma**-0.5
        return q, jnp.log(mu) - (1 - 1 / nu) * jnp.log(sigma), jnp.log(q / nu)

    @staticmethod
    def _half_start(log_scale: float, log_power: float) -> tuple[float, ...]:
        return 1.0, log_scale, -log_power
