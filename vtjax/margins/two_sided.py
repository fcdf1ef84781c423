"""The paper's two-sided margins: two distributions on the half-line, spliced at zero."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins.base import ParametricMargin
from vtjax.special.logits import logit_from_log, sign_of
from vtjax.special.tails import softplus_pair
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, domains, replace


def both_sides(*half: Coordinate) -> tuple[Coordinate, ...]:
    """The coordinates of a splice: one half's for each side, then the logit of `p_pos`."""
    sides = (c._replace(name=f"{c.name}_{side}") for side in ("pos", "neg") for c in half)
    return (*sides, Coordinate("p_pos", -9, 9, spread=0.5))


class TwoSided(ParametricMargin):
    """X is positive with probability `p_pos`, and |X| has its own parameters on each side.

    A family's fields are those of the positive half, those of the negative half, and `p_pos`. It
    describes one half by the distribution of w = power * (log |X| - log_scale).
    """

    allows_zero = False
    _scale_name: ClassVar[str]

    @staticmethod
    @abstractmethod
    def _standard_form(*half: Any, **_: Any) -> tuple[Array, ...]:
        """From one half's parameters: log_scale, power, and any shapes that w has."""

    @staticmethod
    @abstractmethod
    def _log_density(w: Array, *shapes: Any, **_: Any) -> Array:
        """The log-density of w."""

    @staticmethod
    @abstractmethod
    def _hazard(w: Array, *shapes: Any, **_: Any) -> Array:
        """The cumulative hazard, which is minus the log of the probability beyond w."""

    @staticmethod
    @abstractmethod
    def _inverse_hazard(hazard: Array, *shapes: Any, **_: Any) -> Array:
        """The w at a positive cumulative hazard."""

    @staticmethod
    @abstractmethod
    def _half_from_coordinates(*coordinates: Any, **_: Any) -> tuple[Array, ...]: ...

    @staticmethod
    @abstractmethod
    def _half_to_coordinates(*half: Any, **_: Any) -> tuple[Array, ...]: ...

    @staticmethod
    @abstractmethod
    def _half_start(log_scale: float, log_power: float) -> tuple[float, ...]:
        """One half's coordinates, near a Weibull distribution with this scale and shape."""

    def log_prob(self, x: Any) -> Array:
        log_mass, log_scale, power, *shapes = self._side(x >= 0)
        log_size = _log_size(x)
        of_w = self._log_density(power * (log_size - log_scale), *shapes)
        return jnp.where(x == 0, -math.inf, log_mass + of_w + jnp.log(power) - log_size)

    def logit_cdf(self, x: Any) -> Array:
        log_mass, log_scale, power, *shapes = self._side(x >= 0)
        hazard = self._hazard(power * (_log_size(x) - log_scale), *shapes)
        return -sign_of(x) * logit_from_log(log_mass - jnp.where(x == 0, 0, hazard))

    def logit_quantile(self, z: Any) -> Array:
        side = sign_of(z + jax.scipy.special.logit(self._parts()[2]))
        log_mass, log_scale, power, *shapes = self._side(side > 0)
        hazard = log_mass + softplus_pair(side * z)[0]
        at_zero = hazard <= 0
        w = self._inverse_hazard(jnp.where(at_zero, 1, hazard), *shapes)
        return jnp.where(at_zero, 0, side * jnp.exp(log_scale + w / power))

    def rescale(self, factor: float) -> Self:
        names = (f"{self._scale_name}_{side}" for side in ("pos", "neg"))
        return replace(self, **{name: getattr(self, name) * factor for name in names})

    def _parts(self) -> tuple[list[Array], list[Array], Scalar]:
        *halves, p_pos = (getattr(self, name) for name in domains(type(self)))
        return halves[: len(halves) // 2], halves[len(halves) // 2 :], p_pos

    def _side(self, positive: Array) -> list[Array]:
        """At each point, the log of its side's probability and that side's standard form."""
        pos, neg, p_pos = self._parts()
        right = (jnp.log(p_pos), *self._standard_form(*pos))
        left = (jnp.log1p(-p_pos), *self._standard_form(*neg))
        return [jnp.where(positive, *pair) for pair in zip(right, left, strict=True)]

    def to_coordinates(self) -> Array:
        pos, neg, p_pos = self._parts()
        halves = (c for half in (pos, neg) for c in self._half_to_coordinates(*half))
        return jnp.stack([*halves, jax.scipy.special.logit(p_pos)])

    @classmethod
    def from_coordinates(cls, vector: Array) -> Self:
        pos, neg = (cls._half_from_coordinates(*half) for half in vector[:-1].reshape(2, -1))
        return cls(*pos, *neg, jax.nn.sigmoid(vector[-1]))  # type: ignore[call-arg]

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        pos, neg = x[x > 0], -x[x < 0]
        halves = [c for sizes in (pos, neg) for c in cls._half_start(*_rough_weibull(sizes))]
        start = [*halves, math.log((len(pos) + 0.5) / (len(neg) + 0.5))]
        lower, upper = np.transpose([(c.lower, c.upper) for c in cls.coordinates])
        return np.clip(start, lower + 0.01, upper - 0.01)


def _log_size(x: Array) -> Array:
    """log |x|, with a stand-in at zero that keeps derivatives finite."""
    return jnp.log(jnp.where(x == 0, 1, jnp.abs(x)))


def _rough_weibull(sizes: np.ndarray) -> tuple[float, float]:
    """The logs of a Weibull scale and shape: the shape by log-moments, the scale by likelihood."""
    if len(sizes) == 0:
        return 0.0, 0.0
    shape = math.pi / math.sqrt(6) / np.clip(np.std(np.log(sizes)), 0.25, 3)
    return math.log(max(np.mean(sizes**shape), 1e-300)) / shape, math.log(shape)
