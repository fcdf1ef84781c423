"""Hansen's skewed t distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.beta import log_beta
from vtjax.special.logits import logit_from_log, sign_of
from vtjax.special.student import t_log_prob, t_logit_cdf, t_logit_quantile
from vtjax.special.tails import softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, parameter


class SkewT(ParametricMargin):
    """Hansen's skewed t with mean `loc` and standard deviation `scale`, as `arch` has it.

    It is a t with `eta` degrees of freedom, stretched by 1 - `lambda_` left of its mode and by
    1 + `lambda_` right of it.
    """

    eta: Scalar = parameter(2)
    lambda_: Scalar = parameter(-1, 1)
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "skewt"
    # 1 / eta, lambda, the mean, and the log of the t's own scale, which stays put as eta nears 2.
    coordinates = (
        Coordinate("eta", 1 / 500, 1 / 2.05, centre=0.2, spread=0.2),
        Coordinate("lambda_", -0.99, 0.99, spread=0.4),
        LOC,
        LOG_SCALE,
    )

    def log_prob(self, x: Any) -> Array:
        mode, width = self._mode_and_width()
        stretch = 1 + sign_of(x - mode) * self.lambda_
        return t_log_prob(self.eta, (x - mode) / (width * stretch)) - jnp.log(width)

    def logit_cdf(self, x: Any) -> Array:
        mode, width = self._mode_and_width()
        side = sign_of(x - mode)
        stretch = 1 + side * self.lambda_
        z = t_logit_cdf(self.eta, (x - mode) / (width * stretch))
        return -side * logit_from_log(jnp.log(stretch) - softplus_pair(side * z)[0])

    def logit_quantile(self, z: Any) -> Array:
        mode, width = self._mode_and_width()
        side = sign_of(z + 2 * jnp.arctanh(self.lambda_))
        stretch = 1 + side * self.lambda_
        symmetric = -side * logit_from_log(-jnp.log(stretch) - softplus_pair(side * z)[0])
        return mode + width * stretch * t_logit_quantile(self.eta, symmetric)

    def _mode_and_width(self) -> tuple[Array, Array]:
        """Hansen's a and b are the mean and standard deviation of the stretched unit-variance t."""
        root = jnp.sqrt(self.eta - 2)
        a = 4 * self.lambda_ * root / (self.eta - 1) * jnp.exp(-log_beta(0.5, self.eta / 2))
        b = jnp.sqrt(1 + 3 * self.lambda_**2 - a**2)
        return self.loc - self.scale * a / b, self.scale * root / (b * jnp.sqrt(self.eta))

    def to_coordinates(self) -> Array:
        log_width = jnp.log(self.scale) + jnp.log1p(-2 / self.eta) / 2
        return jnp.stack([1 / self.eta, self.lambda_, self.loc, log_width])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        inverse_eta, lambda_, loc, log_width = vector
        scale = jnp.exp(log_width) / jnp.sqrt(1 - 2 * inverse_eta)
        return cls(1 / inverse_eta, lambda_, loc, scale)

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([1 / 4, 0, np.median(x), np.log(0.8 * spread_of(x))])
