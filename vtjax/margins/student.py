"""Student's t distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.student import t_log_prob, t_logit_cdf, t_logit_quantile
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class StudentT(ParametricMargin):
    """`loc` plus `scale` times a t variable with `df` degrees of freedom."""

    df: Scalar = parameter(0)
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "t"
    # In 1 / df the normal limit is a nearby bound.
    coordinates = (Coordinate("df", 1 / 500, 1, centre=0.2, spread=0.2), LOC, LOG_SCALE)

    def log_prob(self, x: Any) -> Array:
        return t_log_prob(self.df, (x - self.loc) / self.scale) - jnp.log(self.scale)

    def logit_cdf(self, x: Any) -> Array:
        return t_logit_cdf(self.df, (x - self.loc) / self.scale)

    def logit_quantile(self, z: Any) -> Array:
        return self.loc + self.scale * t_logit_quantile(self.df, z)

    def to_coordinates(self) -> Array:
        return jnp.stack([1 / self.df, self.loc, jnp.log(self.scale)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        inverse_df, loc, log_scale = vector
        return cls(1 / inverse_df, loc, jnp.exp(log_scale))

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([1 / 4, np.median(x), np.log(0.8 * spread_of(x))])
