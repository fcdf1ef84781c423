"""What standard errors need when the margin was estimated first, as if days were independent."""

import math
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np
from jax import Array
from numpy.polynomial.hermite_e import hermevander

from vtjax.mle.margin import MarginDesign, Pointwise
from vtjax.processes.base import Process, continuation
from vtjax.support.domains import Coordinate
from vtjax.support.programs import program

_PATHS, _LENGTH = 64, 2048
_DEGREE = 6


def summed_covariance(scores: np.ndarray, x: np.ndarray, process: Process) -> np.ndarray:
    """The covariance of the sums of the margin's `scores`, which are functions of the values `x`.

    They persist as volatility does, and one series has too few spells of that to measure it. So
    their values are taken from the data, and their order in time from simulations of `process`.
    """
    n, by_rank = len(x), scores[:, np.argsort(x)] - scores.mean(axis=1, keepdims=True)
    ranks = np.minimum((n * np.asarray(_uniforms(process.shared_form()))).astype(int), n - 1)
    totals, span = np.cumsum(by_rank[:, ranks], axis=-1), min(n, _LENGTH // 2)
    sums = (totals[..., span:] - totals[..., :-span]).reshape(len(scores), -1)
    return sums @ sums.T / sums.shape[1] * n / span


@dataclass(frozen=True)
class LooseRanks(MarginDesign):
    """Ranks as the estimate, at zero, of a margin whose log-density may gain Hermite polynomials.

    The ranks' error then reaches the process's estimates as any other margin's does.
    """

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return tuple(Coordinate(f"hermite[{k}]", -1, 1) for k in range(1, _DEGREE + 1))

    def log_density(self, vector: np.ndarray) -> Pointwise:
        terms = _hermite(self._plain.logit_cdf(vector).values[self.sample.padding : -1])[1][1:]
        return Pointwise(vector @ terms - vector @ vector / 2, terms - vector[:, None])

    def logit_cdf(self, vector: np.ndarray, change_point: float = 0.0) -> Pointwise:
        logits = self._plain.logit_cdf(vector, change_point).values
        z, terms = _hermite(logits)
        # The integral of polynomial k against the normal density, on the scale of the logit.
        factor = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) * (2 + 2 * np.cosh(logits))
        slopes = -factor * terms[:-1] / np.sqrt(np.arange(1, _DEGREE + 1))[:, None]
        return Pointwise(logits + vector @ slopes, slopes)

    @cached_property
    def _plain(self) -> MarginDesign:
        return MarginDesign(None, self.sample)


def _hermite(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal scores, and their orthonormal polynomials from degree 0 up."""
    from scipy.special import expit, ndtri

    z, norms = ndtri(expit(logits)), np.sqrt([math.factorial(k) for k in range(_DEGREE + 1)])
    return z, (hermevander(z, _DEGREE) / norms).T


@program
def _uniforms(process: Process) -> Array:
    start, keys = process.initial_state(float), jax.random.split(jax.random.key(0), _PATHS)
    return jax.vmap(lambda key: continuation(process, start, key, _LENGTH).p)(keys)
