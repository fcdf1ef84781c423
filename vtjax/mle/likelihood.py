"""The likelihood of a process, alone and joined with its margin's.

The two are compiled apart and chained on the host. So the lattice, which is the slow one to
compile, is shared by every margin and by every step of a fit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.mle.climb import Evaluation
from vtjax.mle.design import Design
from vtjax.mle.margin import MarginDesign
from vtjax.model import Model
from vtjax.special.tails import Tails
from vtjax.support.buckets import pad_back
from vtjax.support.domains import Coordinate
from vtjax.support.programs import program


class Fulcrum(NamedTuple):
    """Either `delta` itself, or the `change_point` at unit scale whose cdf it is."""

    delta: float | None = None
    change_point: float = 0.0


class Uniforms(NamedTuple):
    """A padded series on the copula's scale, as logits, and the fulcrum on that scale."""

    logits: np.ndarray
    padding: int
    delta: float

    @classmethod
    def of(cls, logits: np.ndarray, padding: int, fulcrum: Fulcrum) -> "Uniforms":
        """From the margin's logits of the padded sample and, last, of the change point."""
        delta = fulcrum.delta
        if delta is None:
            delta = 1 / (1 + np.exp(-np.clip(logits[-1], -30, 30)))
        return cls(logits[:-1], padding, float(delta))

    def evaluate(self, design: Design, vector: np.ndarray) -> Evaluation:
        """The process's log-likelihood."""
        terms, gradient, _ = self.derivatives(design, vector)
        return Evaluation(terms, gradient)

    def derivatives(self, design: Design, vector: np.ndarray) -> tuple[np.ndarray, ...]:
        """The terms, and the gradients in `vector` and in the logits followed by delta."""
        padded = pad_back(vector, design.capacity)
        results = _kernel(design.packed, padded, self.logits, self.delta, self.padding)
        terms, by_vector, by_data = map(np.asarray, results)
        return terms[self.padding :], by_vector[: len(vector)], by_data


@dataclass(frozen=True)
class Likelihood:
    """A whole model. Its vector holds the margin's coordinates, then the process's."""

    margin: MarginDesign
    process: Design
    fulcrum: Fulcrum

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return (*self.margin.coordinates, *self.process.coordinates)

    @property
    def is_smooth(self) -> bool:
        """Whether it has two derivatives, given the change point."""
        return self.margin.is_smooth and self.process.is_smooth

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = len(self.margin.coordinates)
        return vector[:count], vector[count:]

    def uniforms(self, margin_vector: np.ndarray) -> Uniforms:
        return self._uniforms(
            self.margin.logit_cdf(margin_vector, self.fulcrum.change_point).values
        )

    def __call__(self, vector: np.ndarray) -> Evaluation:
        margin_vector, process_vector = self.split(vector)
        density = self.margin.log_density(margin_vector)
        cdf = self.margin.logit_cdf(margin_vector, self.fulcrum.change_point)
        uniforms = self._uniforms(cdf.values)
        terms, by_process, by_data = uniforms.derivatives(self.process, process_vector)
        by_margin = density.slopes.sum(axis=1) + cdf.slopes[:, :-1] @ by_data[:-1]
        if self.fulcrum.delta is None:
            by_margin += cdf.slopes[:, -1] * by_data[-1] * uniforms.delta * (1 - uniforms.delta)
        return Evaluation(density.values + terms, np.concatenate([by_margin, by_process]))

    def without_gradient(self, vector: np.ndarray) -> Evaluation:
        """The terms alone, which is quicker."""
        margin_vector, process_vector = self.split(vector)
        logits, padding, delta = self.uniforms(margin_vector)
        padded = pad_back(process_vector, self.process.capacity)
        terms = np.asarray(_terms(self.process.packed, padded, logits, delta, padding))[padding:]
        return Evaluation(self.margin.log_density(margin_vector).values + terms, 0 * vector)

    def build(self, vector: np.ndarray, delta: float | None = None) -> Model:
        margin_vector, process_vector = self.split(vector)
        delta = self.uniforms(margin_vector).delta if delta is None else delta
        margin, scale = self.margin.build(margin_vector), self.margin.build_scale(margin_vector)
        return Model(margin, self.process.build(process_vector, delta), scale)

    def _uniforms(self, logits: np.ndarray) -> Uniforms:
        return Uniforms.of(logits, self.margin.sample.padding, self.fulcrum)


@program
def _terms(packed: Partial, vector: Array, logits: Array, delta: Array, padding: Array) -> Array:
    return packed(vector, delta).log_terms(Tails.from_logit(logits), padding)


@program
def _kernel(
    packed: Partial, vector: Array, logits: Array, delta: Array, padding: Array
) -> tuple[Array, Array, Array]:
    def total(vector: Array, logits: Array, delta: Array) -> tuple[Array, Array]:
        terms = _terms(packed, vector, logits, delta, padding)
        return jnp.sum(terms), terms

    gradients, terms = jax.grad(total, (0, 1, 2), has_aux=True)(vector, logits, delta)
    return terms, gradients[0], jnp.append(gradients[1], gradients[2])
