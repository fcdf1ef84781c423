"""A margin under a moving scale, as a part of a likelihood.

The averages depend on no parameter, so they are computed once, and log sigma is then a matrix
times the scale's coordinates.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.errors import InputError
from vtjax.margins import Margin
from vtjax.margins.base import ParametricMargin
from vtjax.mle.margin import MarginDesign, Pointwise, ScaleForm
from vtjax.mle.sample import Days
from vtjax.scale import Beside, MovingScale
from vtjax.support.buckets import pad_front
from vtjax.support.domains import Coordinate
from vtjax.support.module import replace
from vtjax.support.programs import program

# Above this share of zero returns, estimation spreads them out.
MANY_ZEROS = 0.05
# The number of values that stand for the law of a range's excess over its return.
_EXCESS_POINTS = 32


def has_ranges(days: Days) -> bool:
    """Whether enough days have a range for its weights to be estimated."""
    ranges = days.beside.ranges
    return ranges is not None and np.sum(ranges > np.abs(days.x)) >= max(len(days) / 4, 25)


@dataclass(frozen=True)
class ScaledMargin(MarginDesign):
    """Its coordinates are the margin's, and then the scale's."""

    family: type[ParametricMargin]
    form: ScaleForm = field()

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return *self.family.coordinates, *self.form.prototype.coordinates

    @cached_property
    def points(self) -> np.ndarray:
        """Many zeros make a spike, on which a margin would collapse. So each stands for a small
        return, and together they cover evenly a band that holds as many of the others."""
        x = self.sample.x.copy()
        if (share := np.mean(zero := x == 0)) > MANY_ZEROS:
            band = np.quantile(np.abs(x[~zero]), min(share / (1 - share), 0.8))
            x[zero] = band * (2 * (np.arange(1, zero.sum() + 1) * (5**0.5 - 1) / 2 % 1) - 1)
        return pad_front(x)

    @cached_property
    def basis(self) -> np.ndarray:
        """The derivatives of log sigma, with a row for each of the scale's coordinates."""
        days = self.sample.days
        beside = days.beside if self.form.uses_ranges else days.beside._replace(ranges=None)
        padded = jax.tree.map(pad_front, (days.x, beside))
        features = np.asarray(_features(self._unweighted, *padded, self.sample.padding))
        return self.form.prototype.to_coefficients().T @ features.T

    def log_density(self, vector: np.ndarray) -> Pointwise:
        return Pointwise(*(r[..., self.sample.padding : -1] for r in self._both(vector)[0]))

    def logit_cdf(self, vector: np.ndarray, change_point: float = 0.0) -> Pointwise:
        return self._both(vector, change_point)[1]

    def build(self, vector: np.ndarray) -> Margin:
        return super().build(vector[: len(self.family.coordinates)])

    def build_scale(self, vector: np.ndarray) -> MovingScale:
        scale = self._unweighted.from_coordinates(vector[len(self.family.coordinates) :])
        if not self.form.uses_ranges:
            return scale
        days, sigma = self.sample.days, np.exp(self._log_sigma(vector)[self.sample.padding :])
        excess = np.maximum(days.beside.ranges - np.abs(days.x), 0) / (sigma * scale.size)
        levels = (np.arange(_EXCESS_POINTS) + 0.5) / _EXCESS_POINTS
        return replace(scale, excess=np.quantile(excess[~np.isnan(excess)], levels))

    def refuse_collapse(self, margin: Margin) -> None:
        """`points` prevents a collapse."""

    def check_moves(self) -> None:
        if (moves := np.count_nonzero(self.sample.x)) < max(self.sample.n / 5, 25):
            raise InputError(
                f"the price moved on only {moves:,} of {self.sample.n:,} days, which is too few "
                "for a continuous model. Use returns over longer periods"
            )

    def _log_sigma(self, vector: np.ndarray) -> np.ndarray:
        return vector[len(self.family.coordinates) :] @ self.basis

    @np.errstate(over="ignore", invalid="ignore")
    def _both(self, vector: np.ndarray, change_point: float = 0.0) -> Any:
        """The log-density and the logit at each point, and last at the change point."""
        if (key := (vector.tobytes(), change_point)) != self._last.get("both", [None])[0]:
            own, log_sigma = vector[: len(self.family.coordinates)], self._log_sigma(vector)
            z = np.append(self.points * np.exp(-log_sigma), change_point)
            values, slopes = map(np.array, _evaluate(self.family, own, z))
            values[0, :-1] -= log_sigma
            moves = np.column_stack([self.basis, np.zeros(len(self.basis))])
            parts = [np.vstack([rows[:-1], rows[-1] * moves]) for rows in slopes]
            self._last["both"] = key, [Pointwise(*pair) for pair in zip(values, parts, strict=True)]
        return self._last["both"][1]

    @cached_property
    def _unweighted(self) -> MovingScale:
        """The scale with all that it takes from the sample directly."""
        days, known = self.sample.days, dict[str, Any]()
        sizes, (ranges, regressors) = np.abs(days.x), days.beside
        if self.form.uses_ranges:
            ranges = np.maximum(ranges, sizes)[seen := ranges > 0]
            known["range_ratio"] = float(ranges.sum() / max(sizes[seen].sum(), ranges.sum() / 50))
        if self.form.regressors:
            columns = map(_regressor, self.form.regressors, regressors.T)
            known |= zip(
                ("units", "centres", "spreads", "carry"), np.array([*columns]).T, strict=True
            )
        return replace(self.form.prototype, size=float(sizes[sizes > 0].mean()), **known)


def _regressor(name: str, values: np.ndarray) -> tuple[float, float, float, float]:
    """Its unit, centre, spread and carry. One that is never negative counts by its logarithm."""
    seen = values[~np.isnan(values)]
    if len(seen) < max(len(values) / 4, 25):
        raise InputError(f"the regressor {name!r} has values on only {len(seen):,} of these days")
    if np.ptp(seen) == 0:
        raise InputError(f"the regressor {name!r} is constant")
    unit = np.median(seen[seen > 0]) / 20 if seen.min() >= 0 else 100 * np.abs(seen).max()
    seen = np.arcsinh(seen / unit)
    centred = seen - seen.mean()
    return unit, seen.mean(), seen.std(), max(centred[1:] @ centred[:-1] / (centred @ centred), 0)


@program
def _features(scale: MovingScale, x: Array, beside: Beside, padding: Array) -> Array:
    return scale.features(scale.filter(x, beside, padding)[1])


@partial(program, static_argnums=0)
def _evaluate(family: type[ParametricMargin], vector: Array, z: Array) -> tuple[Array, Array]:
    """The log-density and the logit, and their slopes: in the coordinates, then in log sigma."""

    def values(vector: Array) -> Array:
        margin, moved = family.from_coordinates(vector[:-1]), z * (1 - vector[-1])
        return jnp.stack([margin.log_prob(moved) - vector[-1], margin.logit_cdf(moved)])

    here = (jnp.append(vector, 0),)
    return jax.vmap(lambda e: jax.jvp(values, here, (e,)), 0, (None, 1))(np.eye(len(vector) + 1))
