"""The skewed Laplace distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.logits import logit_from_log, sign_of
from vtjax.special.tails import softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class SkewLaplace(ParametricMargin):
    """Exponential on each side of `loc`: `scale` is times `gamma` above it, and over it below."""

    gamma: Scalar = parameter(0)
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "skewlaplace"
    coordinates = (Coordinate("gamma", -3, 3, spread=0.4), LOC, LOG_SCALE)
    # The density has a corner at `loc`.
    is_smooth = False

    def log_prob(self, x: Any) -> Array:
        return -self._hazard(x) - jnp.log(self.scale * (self.gamma + 1 / self.gamma))

    def logit_cdf(self, x: Any) -> Array:
        side = sign_of(x - self.loc)
        return -side * logit_from_log(self._log_mass(side) - self._hazard(x))

    def logit_quantile(self, z: Any) -> Array:
        side = sign_of(z + 2 * jnp.log(self.gamma))
        hazard = self._log_mass(side) + softplus_pair(side * z)[0]
        return self.loc + side * self.scale * self.gamma**side * hazard

    def _hazard(self, x: Array) -> Array:
        side = sign_of(x - self.loc)
        return side * (x - self.loc) / (self.scale * self.gamma**side)

    def _log_mass(self, side: Array) -> Array:
        return -jnp.log1p(self.gamma ** (-2 * side))

    def to_coordinates(self) -> Array:
        return jnp.stack([jnp.log(self.gamma), self.loc, jnp.log(self.scale)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        return cls(jnp.exp(vector[0]), vector[1], jnp.exp(vector[2]))

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([0, np.median(x), np.log(0.8 * spread_of(x))])
