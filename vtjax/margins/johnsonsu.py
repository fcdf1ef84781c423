"""Johnson's SU distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.normal import LOG_SQRT_2PI, normal_logit_cdf, normal_logit_quantile
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class JohnsonSU(ParametricMargin):
    """The X for which `a` + `b` arcsinh((X - `loc`) / `scale`) is standard normal, as in SciPy."""

    a: Scalar = parameter()
    b: Scalar = parameter(0)
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "johnsonsu"
    # tanh(a / b) and 1 / b, in which the log-normal and normal limits are nearby bounds, then the
    # median, and the log of the slope there against a normal quantile.
    coordinates = (
        Coordinate("a", -0.99, 0.99, spread=0.4),
        Coordinate("b", 0.05, 4, centre=0.7, spread=0.5),
        LOC,
        LOG_SCALE,
    )

    def log_prob(self, x: Any) -> Array:
        u = jnp.arcsinh((x - self.loc) / self.scale)
        constant = jnp.log(2 * self.b / self.scale) - LOG_SQRT_2PI
        return constant - jnp.logaddexp(u, -u) - (self.a + self.b * u) ** 2 / 2

    def logit_cdf(self, x: Any) -> Array:
        return normal_logit_cdf(self.a + self.b * jnp.arcsinh((x - self.loc) / self.scale))

    def logit_quantile(self, z: Any) -> Array:
        return self.loc + self.scale * jnp.sinh((normal_logit_quantile(z) - self.a) / self.b)

    def to_coordinates(self) -> Array:
        tilt = self.a / self.b
        median, slope = self.loc - self.scale * jnp.sinh(tilt), self.scale * jnp.cosh(tilt) / self.b
        return jnp.stack([jnp.tanh(tilt), 1 / self.b, median, jnp.log(slope)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        skew, inverse_b, median, log_slope = vector
        reach = jnp.exp(log_slope) / inverse_b
        a = jnp.arctanh(skew) / inverse_b
        return cls(a, 1 / inverse_b, median + reach * skew, reach * jnp.sqrt(1 - skew**2))

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([0, 0.75, np.median(x), np.log(0.8 * spread_of(x))])
