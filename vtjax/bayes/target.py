"""The posterior density of the coordinates and the fulcrum, for returns at unit scale."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.bayes.priors import Prior
from vtjax.bayes.space import SoftBox
from vtjax.mle.layout import Layout
from vtjax.mle.likelihood import Likelihood
from vtjax.special.tails import Tails


class Observed(NamedTuple):
    """A `Likelihood` on a grid of fulcrums, as one traceable function.

    `points` holds the padded sample and `fulcrums` the change points; on ranks, their logits.
    With a moving scale, log sigma is its coordinates times `basis`.
    """

    layout: Layout
    packed: Partial
    points: np.ndarray
    padding: int
    fulcrums: np.ndarray
    basis: np.ndarray | None = None

    @classmethod
    def of(cls, likelihood: Likelihood, change_points: Sequence[float]) -> Self:
        layout, margin = Layout.of(likelihood), likelihood.margin
        points, fulcrums = margin.points, np.array(change_points)
        if margin.family is None:
            logits = [margin.logit_cdf(np.zeros(0), point).values for point in change_points]
            points, fulcrums = logits[0][:-1], np.array([row[-1] for row in logits])
        return cls(
            layout, layout.design.packed, points, margin.sample.padding, fulcrums, margin.basis
        )

    def log_terms(self, x: Array, k: Array) -> Array:
        """The log-density of each value given those before it; zero in the padding."""
        layout, vector = self.layout, x[self.layout.first :]
        log_sigma = jnp.zeros(())
        if self.basis is not None:
            log_sigma = x[layout.first_of_scale : layout.first] @ self.basis
        z = self.points * jnp.exp(-log_sigma)
        logits = self._logits(x, jnp.append(z, jnp.asarray(self.fulcrums)[k]))
        padded = jnp.pad(vector, (0, layout.design.capacity - len(vector)))
        process = self.packed(padded, self._delta(logits[-1]))
        terms = process.log_terms(Tails.from_logit(logits[:-1]), self.padding)
        if layout.family is None:
            return terms
        density = layout.family.from_coordinates(x[: layout.first_of_scale]).log_prob(z) - log_sigma
        return terms + jnp.where(jnp.arange(len(terms)) >= self.padding, density, 0)

    def delta(self, x: Array, k: Array) -> Array:
        return self._delta(self._logits(x, jnp.asarray(self.fulcrums)[k]))

    def _logits(self, x: Array, points: Array) -> Array:
        family, first = self.layout.family, self.layout.first_of_scale
        return family.from_coordinates(x[:first]).logit_cdf(points) if family else points

    def _delta(self, logit: Array) -> Array:
        if self.layout.delta is None:
            return jax.nn.sigmoid(jnp.clip(logit, -30, 30))
        return jnp.asarray(self.layout.delta)


class Target(NamedTuple):
    observed: Observed
    prior: Prior
    # The prior log-probability of each fulcrum.
    log_weights: np.ndarray
    box: SoftBox

    def log_prob(self, z: Array, k: Array) -> Array:
        """The joint log-density of the unbounded point `z` and fulcrum `k`, up to a constant."""
        x, log_jacobian = self.box(z)
        prior = self.prior.log_prob(x) + log_jacobian + jnp.asarray(self.log_weights)[k]
        return prior + jnp.sum(self.observed.log_terms(x, k))
