"""Jones and Pewsey's sinh-arcsinh distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.normal import LOG_SQRT_2PI, normal_logit_cdf, normal_logit_quantile
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class SinhArcsinh(ParametricMargin):
    """The X for which sinh(`tail` arcsinh((X - `loc`) / `scale`) - `skew`) is standard normal.

    With `tail` below 1, its tails are heavier than a normal distribution's.
    """

    skew: Scalar = parameter()
    tail: Scalar = parameter(0)
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "sinharcsinh"
    # The second is the log of `tail`, and the last that of scale / tail, which sets the width.
    coordinates = (
        Coordinate("skew", -3, 3, spread=0.4),
        Coordinate("tail", -2, 1.5, centre=-0.4, spread=0.5),
        LOC,
        LOG_SCALE,
    )

    def log_prob(self, x: Any) -> Array:
        u = jnp.arcsinh((x - self.loc) / self.scale)
        s = self.tail * u - self.skew
        slope = jnp.log(self.tail / self.scale) + jnp.logaddexp(s, -s) - jnp.logaddexp(u, -u)
        return slope - jnp.sinh(s) ** 2 / 2 - LOG_SQRT_2PI

    def logit_cdf(self, x: Any) -> Array:
        s = self.tail * jnp.arcsinh((x - self.loc) / self.scale) - self.skew
        return normal_logit_cdf(jnp.sinh(s))

    def logit_quantile(self, z: Any) -> Array:
        s = jnp.arcsinh(normal_logit_quantile(z))
        return self.loc + self.scale * jnp.sinh((s + self.skew) / self.tail)

    def to_coordinates(self) -> Array:
        return jnp.stack([self.skew, jnp.log(self.tail), self.loc, jnp.log(self.scale / self.tail)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        skew, log_tail, loc, log_width = vector
        return cls(skew, jnp.exp(log_tail), loc, jnp.exp(log_width + log_tail))

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([0, -0.9, np.median(x), np.log(0.6 * spread_of(x))])
