"""The normal inverse Gaussian distribution."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins._support import LOC, LOG_SCALE, spread_of
from vtjax.margins.base import ParametricMargin
from vtjax.special.bessel import nig_log_prob, nig_logit_cdf
from vtjax.special.normal import rough_normal_quantile
from vtjax.special.roots import solve_increasing
from vtjax.support.domains import Coordinate, Domain
from vtjax.support.module import Scalar, parameter


class NIG(ParametricMargin):
    """The normal inverse Gaussian, in the parameters of `scipy.stats.norminvgauss`.

    The tails are heavier for a smaller `a`, and `b`, between -`a` and `a`, skews them.
    """

    a: Scalar = parameter(0)
    b: Scalar = parameter()
    loc: Scalar = parameter(default=0.0)
    scale: Scalar = parameter(0, default=1.0)

    name = "nig"
    # With zeta = sqrt(a^2 - b^2): 1 / sqrt(1 + zeta), which is 0 at the normal limit, then b / a,
    # the mean, and the log of the standard deviation.
    coordinates = (
        Coordinate("a", 0.03, 0.995, centre=0.7, spread=0.3),
        Coordinate("b", -0.99, 0.99, spread=0.4),
        LOC,
        LOG_SCALE,
    )

    def domain(self, name: str) -> Domain:
        return Domain(-self.a, self.a) if name == "b" else super().domain(name)

    def log_prob(self, x: Any) -> Array:
        return nig_log_prob(self.a, self.b, (x - self.loc) / self.scale) - jnp.log(self.scale)

    def logit_cdf(self, x: Any) -> Array:
        return nig_logit_cdf(self.a, self.b, (x - self.loc) / self.scale)

    def logit_quantile(self, z: Any) -> Array:
        # In u = arcsinh x, the exponent of the density is -2 zeta sinh((u - centre) / 2)^2.
        centre = jnp.arctanh(self.b / self.a)
        start = centre + 2 * jnp.arcsinh(rough_normal_quantile(z) / (2 * jnp.sqrt(self._zeta())))
        u = solve_increasing(
            lambda u, a, b: nig_logit_cdf(a, b, jnp.sinh(u)), z, start, self.a, self.b
        )
        return self.loc + self.scale * jnp.sinh(u)

    def _zeta(self) -> Array:
        return jnp.sqrt((self.a - self.b) * (self.a + self.b))

    def to_coordinates(self) -> Array:
        zeta = self._zeta()
        mean, deviation = self.loc + self.scale * self.b / zeta, self.scale * self.a / zeta**1.5
        return jnp.stack([(1 + zeta) ** -0.5, self.b / self.a, mean, jnp.log(deviation)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        steepness, skew, mean, log_deviation = vector
        zeta = 1 / steepness**2 - 1
        a = zeta / jnp.sqrt(1 - skew**2)
        scale = jnp.exp(log_deviation) * zeta**1.5 / a
        return cls(a, skew * a, mean - scale * skew * a / zeta, scale)

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        return np.array([0.75, 0, np.median(x), np.log(1.1 * spread_of(x))])
