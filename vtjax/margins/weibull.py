"""The two-sided Weibull distribution."""

import jax.numpy as jnp
from jax import Array

from vtjax.margins.two_sided import TwoSided, both_sides
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class Weibull(TwoSided):
    """On each side, (|X| / scale)^shape is standard exponential."""

    shape_pos: Scalar = parameter(0)
    scale_pos: Scalar = parameter(0)
    shape_neg: Scalar = parameter(0)
    scale_neg: Scalar = parameter(0)
    p_pos: Scalar = parameter(0, 1)

    name = "weibull"
    _scale_name = "scale"
    coordinates = both_sides(
        Coordinate("shape", -2.3, 4, spread=0.5), Coordinate("scale", -12, 4, centre=-0.4)
    )

    @staticmethod
    def _standard_form(shape: Array, scale: Array) -> tuple[Array, ...]:
        return jnp.log(scale), shape

    @staticmethod
    def _log_density(w: Array) -> Array:
        return w - jnp.exp(w)

    @staticmethod
    def _hazard(w: Array) -> Array:
        return jnp.exp(w)

    @staticmethod
    def _inverse_hazard(hazard: Array) -> Array:
        return jnp.log(hazard)

    @staticmethod
    def _half_from_coordinates(log_shape: Array, log_scale: Array) -> tuple[Array, ...]:
        return jnp.exp(log_shape), jnp.exp(log_scale)

    @staticmethod
    def _half_to_coordinates(shape: Array, scale: Array) -> tuple[Array, ...]:
        return jnp.log(shape), jnp.log(scale)

    @staticmethod
    def _half_start(log_scale: float, log_power: float) -> tuple[float, ...]:
        return log_power, log_scale
