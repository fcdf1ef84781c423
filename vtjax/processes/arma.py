"""The copula process of a Gaussian ARMA model."""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from vtjax.processes.autocorrelation import (
    AR,
    MA,
    StateSpace,
    check_seasons,
    decay_coordinates,
    product,
    with_seasons,
)
from vtjax.processes.base import Path, Process, Step
from vtjax.special.normal import normal_cdf, normal_quantile
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import static, within


class Belief(NamedTuple):
    """The Kalman filter's distribution of the state."""

    mean: Array
    covariance: Array


class ARMA(Process):
    """Uniforms whose normal scores are an ARMA process. The likelihood is exact, in O(n).

    `sar` and `sma` are the coefficients of seasonal factors, at multiples of `period` lags.
    """

    ar: Any = within(AR, default=())
    ma: Any = within(MA, default=())
    sar: Any = within(AR, default=None, kw_only=True)
    sma: Any = within(MA, default=None, kw_only=True)
    period: int | None = static(default=None, kw_only=True)

    name = "arma"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_seasons(self)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:  # type: ignore[override]
        return sum(decay_coordinates(self).values(), ())

    def filter(self, u: Tails, padding: ArrayLike = 0) -> Path:
        system, scores = self._system(u.p.dtype), normal_quantile(u.bounded())
        seen = jnp.arange(len(scores)) >= padding
        start = self.initial_state(scores.dtype)
        last, beliefs = lax.scan(partial(_observe, system), start, (scores, seen))
        log_density, pit = _judge(system, beliefs, scores)
        return Path(jnp.where(seen, log_density, 0), pit, beliefs, last)

    def initial_state(self, dtype: Any) -> Belief:
        system = self._system(dtype)
        return Belief(jnp.zeros_like(system.loading), system.covariance)

    def step(self, state: Belief, u: Tails) -> Step:
        system, score = self._system(state.mean.dtype), normal_quantile(u.bounded())
        after, _ = _observe(system, state, (score, jnp.array(True)))
        return Step(*_judge(system, state, score), after)

    def quantile(self, state: Belief, level: Tails) -> Tails:
        mean, spread = _prediction(self._system(state.mean.dtype), state)
        return normal_cdf(mean + spread * normal_quantile(level.bounded()))

    def _system(self, dtype: Any) -> StateSpace:
        return StateSpace.of(*(jnp.asarray(part, dtype) for part in with_seasons(self)))


def _observe(system: StateSpace, belief: Belief, row: tuple[Array, Array]) -> tuple[Belief, Belief]:
    """The belief after a normal score, and before it. One that is not seen changes nothing."""
    (score, seen), (transition, loading, _) = row, system
    moved = product(transition, belief.covariance)
    shared = moved[:, 0] + loading
    gain = jnp.where(seen, shared / (1 + belief.covariance[0, 0]), 0)
    surprise = score * jnp.sqrt(system.variance) - belief.mean[0]
    mean = product(transition, belief.mean[:, None])[:, 0] + gain * surprise
    covariance = product(moved, transition.T) + loading[:, None] * loading - gain[:, None] * shared
    return Belief(mean, covariance), belief


def _prediction(system: StateSpace, belief: Belief) -> tuple[Array, Array]:
    """The mean and standard deviation of the next normal score."""
    variance = (1 + belief.covariance[..., 0, 0]) / system.variance
    return belief.mean[..., 0] / jnp.sqrt(system.variance), jnp.sqrt(variance)


def _judge(system: StateSpace, belief: Belief, score: Array) -> tuple[Array, Tails]:
    mean, spread = _prediction(system, belief)
    residual = (score - mean) / spread
    return (score**2 - residual**2) / 2 - jnp.log(spread), normal_cdf(residual)
