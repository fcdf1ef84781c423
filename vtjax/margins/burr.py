"""The two-sided Burr distribution."""

import jax.numpy as jnp
from jax import Array

from vtjax.margins.two_sided import TwoSided, both_sides
from vtjax.special.logits import logit_from_log
from vtjax.special.tails import softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Burr(TwoSided):
    """On each side, |X| exceeds x with probability (1 + (x / sigma)^beta)^-alpha.

    The tails are power laws of index alpha * beta.
    """

    alpha_pos: Scalar = parameter(0)
    beta_pos: Scalar = parameter(0)
    sigma_pos: Scalar = parameter(0)
    alpha_neg: Scalar = parameter(0)
    beta_neg: Scalar = parameter(0)
    sigma_neg: Scalar = parameter(0)
    p_pos: Scalar = parameter(0, 1)

    name = "burr"
    _scale_name = "sigma"
    # 1 / alpha, which is 0 at the Weibull limit, then the logs of that Weibull's shape and scale.
    coordinates = both_sides(
        Coordinate("alpha", 1 / 500, 10, centre=0.3, spread=0.5),
        Coordinate("beta", -2.3, 4, centre=0.2, spread=0.5),
        Coordinate("sigma", -12, 4, centre=-0.5),
    )

    @staticmethod
    def _standard_form(alpha: Array, beta: Array, sigma: Array) -> tuple[Array, ...]:
        return jnp.log(sigma), beta, alpha

    @staticmethod
    def _log_density(w: Array, alpha: Array) -> Array:
        above, below = softplus_pair(w)
        return jnp.log(alpha) - alpha * above - below

    @staticmethod
    def _hazard(w: Array, alpha: Array) -> Array:
        return alpha * softplus_pair(w)[0]

    @staticmethod
    def _inverse_hazard(hazard: Array, alpha: Array) -> Array:
        return -logit_from_log(-hazard / alpha)

    @staticmethod
    def _half_from_coordinates(
        inverse_alpha: Array, log_beta: Array, log_scale: Array
    ) -> tuple[Array, ...]:
        beta = jnp.exp(log_beta)
        return 1 / inverse_alpha, beta, jnp.exp(log_scale - jnp.log(inverse_alpha) / beta)

    @staticmethod
    def _half_to_coordinates(alpha: Array, beta: Array, sigma: Array) -> tuple[Array, ...]:
        return 1 / alpha, jnp.log(beta), jnp.log(sigma) - jnp.log(alpha) / beta

    @staticmethod
    def _half_start(log_scale: float, log_power: float) -> tuple[float, ...]:
        return 0.2, log_power + 0.1, log_scale - 0.15
