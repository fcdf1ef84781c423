"""The margin's part of the likelihood, and the choice among margins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from vtjax.errors import InputError
from vtjax.margins import Empirical, Margin
from vtjax.margins.base import ParametricMargin
from vtjax.margins.table import DEFAULT_MARGINS, MARGINS
from vtjax.mle.climb import Evaluation, Optimum, maximise
from vtjax.mle.collapse import refuse_collapse
from vtjax.mle.optimiser import FINE, KINKED, Box
from vtjax.mle.sample import Sample
from vtjax.scale import MovingScale
from vtjax.support.domains import Coordinate
from vtjax.support.programs import program

# A two-sided margin fits up to three parameters to each side.
_LEAST_ON_A_SIDE = 10


class Pointwise(NamedTuple):
    """Values, and their derivatives with a row for each of the margin's coordinates."""

    values: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True)
class ScaleForm:
    """Which terms a moving scale has."""

    decays: tuple[float, ...]
    uses_ranges: bool
    regressors: tuple[str, ...] = ()

    @property
    @cache  # noqa: B019 (there are few forms, and each window of a backtest makes an equal one)
    def prototype(self) -> MovingScale:
        weights, slopes = np.zeros(len(self.decays)), np.zeros(len(self.regressors))
        ranges = weights if self.uses_ranges else ()
        trends = np.zeros(2)
        return MovingScale(
            weights, ranges, trends, trends, slopes, self.decays, regressors=self.regressors
        )


@dataclass(frozen=True)
class MarginDesign:
    """A family of margins on a sample. The family None stands for ranks."""

    family: type[ParametricMargin] | None
    sample: Sample
    # Set by the subclass for a moving scale.
    form: ScaleForm | None = None

    @property
    def points(self) -> np.ndarray:
        """The padded values whose density is estimated."""
        return self.sample.padded

    @property
    def basis(self) -> np.ndarray | None:
        return None

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return self.family.coordinates if self.family else ()

    @property
    def is_smooth(self) -> bool:
        return self.family is None or self.family.is_smooth

    def log_density(self, vector: np.ndarray) -> Pointwise:
        """At each observation, in the sample's unit scale. Ranks contribute nothing."""
        if self.family is None:
            return Pointwise(np.zeros(self.sample.n), np.zeros((0, self.sample.n)))
        results = self._remembered("log_prob", vector, self.sample.padded)
        return Pointwise(*(r[..., self.sample.padding :] for r in results))

    def logit_cdf(self, vector: np.ndarray, change_point: float = 0.0) -> Pointwise:
        """At each value of the padded sample, and last at `change_point`."""
        points = np.append(self.sample.padded, change_point)
        if self.family is None:
            return Pointwise(np.interp(points, *self._rank_logits), np.zeros((0, len(points))))
        return Pointwise(*self._remembered("logit_cdf", vector, points))

    def build(self, vector: np.ndarray) -> Margin:
        """The margin in the units of the returns."""
        if self.family is None:
            return Empirical.from_data(self.sample.returns)
        return jax.tree.map(float, _natural(self.family, vector, self.sample.scale))

    def build_scale(self, vector: np.ndarray) -> MovingScale | None:
        return None

    def refuse_collapse(self, margin: Margin) -> None:
        refuse_collapse(margin, self.sample.returns)

    def objective(self, vector: np.ndarray) -> Evaluation:
        """The likelihood of the margin alone, as if the returns were independent."""
        terms, scores = self.log_density(vector)
        return Evaluation(terms, scores.sum(axis=1))

    def fit(self, start: np.ndarray | None = None, tolerance: float = FINE) -> Optimum:
        if self.family is None:
            return Optimum(np.zeros(0), 0.0, None, np.zeros((0, self.sample.n)))
        box = Box.of(self.coordinates)
        start = np.clip(self.family.start(self.sample.x) if start is None else start, *box)
        scores, tolerance = self.log_density(start).slopes, tolerance if self.is_smooth else KINKED
        return maximise(self.objective, start, box, scores=scores, tolerance=tolerance)

    def _remembered(self, method: str, vector: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
        """Each method's last results are kept, since a fit's steps start where the last ended."""
        key, last = (vector.tobytes(), x[-1]), self._last.get(method)
        if last is None or last[0] != key:
            results = [np.asarray(part) for part in _evaluate(self.family, method, vector, x)]
            last = self._last[method] = key, results
        return last[1]

    @cached_property
    def _last(self) -> dict[str, tuple[Any, list[Any]]]:
        return {}

    @cached_property
    def _rank_logits(self) -> tuple[np.ndarray, np.ndarray]:
        values, ranks = self.sample.ranks
        return values, np.log(ranks) - np.log(self.sample.n + 1 - ranks)


class MarginFit(NamedTuple):
    design: MarginDesign
    optimum: Optimum

    @property
    def aic(self) -> float:
        """Of the margin alone, in the units of the returns."""
        sample = self.design.sample
        return 2 * (len(self.optimum.x) - self.optimum.value + sample.n * np.log(sample.scale))


def margin_families(sample: Sample, name: str) -> Sequence[type[ParametricMargin] | None]:
    """The margins to try under the option `name`; None stands for ranks."""
    if name == "empirical":
        return [None]
    obstacle = None
    if zeros := int(np.sum(sample.x == 0)):
        obstacle = f"has no density at zero, and {zeros} zero returns were kept"
    elif (fewest := min(np.sum(sample.x < 0), np.sum(sample.x > 0))) < _LEAST_ON_A_SIDE:
        obstacle = f"needs {_LEAST_ON_A_SIDE} returns of each sign, and one sign has {fewest}"
    usable = {key: family for key, family in MARGINS.items() if family.allows_zero or not obstacle}
    if name == "auto":
        return [family for key, family in usable.items() if key in DEFAULT_MARGINS]
    if name not in usable:
        raise InputError(f"the {name} margin {obstacle}. Try {', '.join(usable)} or empirical")
    return [usable[name]]


def best_margin(fits: Sequence[MarginFit]) -> MarginFit:
    """The least AIC. A search that failed, as on a spike of tied values, is the last resort."""
    return min(fits, key=lambda fit: (fit.optimum.failure is not None, fit.aic))


@partial(program, static_argnums=(0, 1))
def _evaluate(
    family: type[ParametricMargin], method: str, vector: Array, x: Array
) -> tuple[Array, Array]:
    def values(vector: Array) -> Array:
        return getattr(family.from_coordinates(vector), method)(x)

    basis = np.eye(len(vector))
    return jax.vmap(lambda e: jax.jvp(values, (vector,), (e,)), out_axes=(None, 0))(basis)


@partial(program, static_argnums=0)
def _natural(family: type[ParametricMargin], vector: Array, scale: Any) -> Margin:
    return family.from_coordinates(vector).rescale(scale)
