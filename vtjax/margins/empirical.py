"""The margin of ranks."""

import math
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.margins.base import Margin
from vtjax.special.tails import softplus_pair
from vtjax.support.buckets import bucket
from vtjax.support.domains import Table
from vtjax.support.module import as_float, replace, within
from vtjax.support.programs import program


class Empirical(Margin):
    """A cdf whose logit runs straight between the points (`values`, `logits`).

    Beyond each end it goes on at its average slope over the outermost sqrt(m) of its m gaps,
    which makes the tails exponential.
    """

    values: np.ndarray | Array = within(Table())
    logits: np.ndarray | Array = within(Table())

    name = "empirical"

    def __post_init__(self) -> None:
        super().__post_init__()
        shape = np.shape(self.values)
        if len(shape) != 1 or shape[0] < 2 or np.shape(self.logits) != shape:
            raise InputError("Empirical needs at least two values, and one logit for each")
        for knots in (self.values, self.logits):
            if not isinstance(knots, jax.core.Tracer) and np.any(np.diff(knots) <= 0):
                raise InputError("Empirical's values and logits must be strictly increasing")

    @classmethod
    def from_data(cls, x: ArrayLike) -> Self:
        """The margin whose cdf at each observation is its average rank / (n + 1)."""
        data = np.asarray(x, float)
        if data.ndim != 1 or not np.all(np.isfinite(data)):
            raise InputError("an empirical margin needs a one-dimensional array of finite values")
        values, ranks = average_ranks(data)
        if len(values) < 2:
            raise InputError("an empirical margin needs at least two distinct values")
        return cls(values, np.log(ranks) - np.log(len(data) + 1 - ranks))

    def log_prob(self, x: ArrayLike) -> Array:
        return _log_prob(self.values, self.logits, as_float(x))

    def logit_cdf(self, x: ArrayLike) -> Array:
        return _interpolate(self.values, self.logits, as_float(x))[0]

    def logit_quantile(self, z: ArrayLike) -> Array:
        return _interpolate(self.logits, self.values, as_float(z))[0]

    def rescale(self, factor: float) -> Self:
        return replace(self, values=self.values * factor)

    def shared_form(self) -> Self:
        # More points on the two straight tails change nothing, and round up the arrays' length.
        values, logits = np.asarray(self.values), np.asarray(self.logits)
        size = bucket(len(values) + 4 * math.isqrt(len(values)) + 16, 128)
        before = (size - len(values)) // 2
        left, right = _tail_slopes(values, logits)
        down, up = np.arange(before, 0, -1), np.arange(1, size - len(values) - before + 1)
        return replace(
            self,
            values=np.hstack([values[0] - down / left, values, values[-1] + up / right]),
            logits=np.hstack([logits[0] - down, logits, logits[-1] + up]),
        )


def average_ranks(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and the average rank of each."""
    values, counts = np.unique(x, return_counts=True)
    return values, np.cumsum(counts) - (counts - 1) / 2


def _tail_slopes(knots: Any, heights: Any) -> tuple[Any, Any]:
    # The outermost gap alone would make a tail as erratic as one spacing.
    span = math.isqrt(len(knots) - 1)
    left = (heights[span] - heights[0]) / (knots[span] - knots[0])
    return left, (heights[-1] - heights[-1 - span]) / (knots[-1] - knots[-1 - span])


@program
def _log_prob(values: Array, logits: Array, x: Array) -> Array:
    z, slope = _interpolate(values, logits, x)
    neg_log_q, neg_log_p = softplus_pair(z)
    return jnp.log(slope) - neg_log_p - neg_log_q


@program
def _interpolate(knots: Array, heights: Array, x: Array) -> tuple[Array, Array]:
    """The broken line's height at `x` and its slope to the right, in the dtype of `x`."""
    left, right = _tail_slopes(knots, heights)
    slopes = jnp.hstack([left, jnp.diff(heights) / jnp.diff(knots), right])

    knots, heights, slopes = (array.astype(x.dtype) for array in (knots, heights, slopes))
    piece = jnp.searchsorted(knots, x, side="right")
    anchor = jnp.maximum(piece - 1, 0)
    return heights[anchor] + slopes[piece] * (x - knots[anchor]), slopes[piece]
