"""The normal distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE
from vtjax.margins.base import ParametricMargin
from vtjax.special.normal import LOG_SQRT_2PI, normal_logit_cdf, normal_logit_quantile
from vtjax.support.module import Scalar, parameter


class Normal(ParametricMargin):
    """The normal distribution with mean `loc` and standard deviation `scale`."""

    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "normal"
    coordinates = (LOC, LOG_SCALE)

    def log_prob(self, x: Any) -> Array:
        return -(((x - self.loc) / self.scale) ** 2) / 2 - jnp.log(self.scale) - LOG_SQRT_2PI

    def logit_cdf(self, x: Any) -> Array:
        return normal_logit_cdf((x - self.loc) / self.scale)

    def logit_quantile(self, z: Any) -> Array:
        return self.loc + self.scale * normal_logit_quantile(z)

    def to_coordinates(self) -> Array:
        return jnp.stack([self.loc, jnp.log(self.scale)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        loc, log_scale = vector
        return cls(loc, jnp.exp(log_scale))

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([np.mean(x), np.log(max(np.std(x), 1e-5))])
