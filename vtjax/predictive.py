"""The distribution of the next return, and the risk measures that it implies."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.margins.base import Margin, to_return, to_uniform
from vtjax.processes.base import Process, State, each_point
from vtjax.processes.vt import VTProcess
from vtjax.scale import MovingScale, checked_beside
from vtjax.special.tails import Tails
from vtjax.support.module import Module, as_float, compiled, replace


class Predictive(Module):
    """What `Model.predict` returns. Methods act point by point; VaR and ES are positive losses."""

    margin: Margin
    process: Process
    state: State
    scale: MovingScale | None = None
    averages: Any = None

    @property
    def sigma(self) -> Any:
        """The moving scale of the next return; 1 if the model has none."""
        return jnp.exp(self.scale.log_sigma(self.averages)) if self.scale else 1.0

    @compiled
    def update(self, x: ArrayLike, *, ranges: Any = None, regressors: Any = None) -> "Predictive":
        """The distribution of the return after `x`, at a cost that is linear in the order."""
        beside = checked_beside(self.scale, as_float(x), ranges, regressors)
        averages = self.scale and self.scale.step(self.averages, as_float(x), beside)
        state = self.process.step(self.state, self._uniform(x)).state
        return replace(self, state=state, averages=averages)

    @compiled
    def log_prob(self, x: ArrayLike) -> Array:
        """The log-density."""
        step = each_point(self.process.step, self.state, self._uniform(x))
        return self.margin.log_prob(x / self.sigma) - jnp.log(self.sigma) + step.log_density

    @compiled
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a return of at most `x`."""
        return each_point(self.process.step, self.state, self._uniform(x)).cdf.p

    @compiled
    def quantile(self, p: ArrayLike) -> Array:
        """The inverse of `cdf`."""
        return self._return(each_point(self.process.quantile, self.state, Tails.of(p)))

    @compiled
    def value_at_risk(self, level: ArrayLike) -> Array:
        """The loss that is exceeded with probability 1 - `level`."""
        return -self.quantile(1 - as_float(level))

    @compiled
    def expected_shortfall(self, level: ArrayLike) -> Array:
        """The mean loss beyond the VaR; infinite if the tail is too heavy to have a mean."""
        tail = Tails.of(level).complement()
        _, nodes, weights = each_point(self.process.lower_tail, self.state, tail)
        return -self.sigma * expectation(to_return(self.margin, nodes), weights)

    @compiled
    def volatility(self) -> Array:
        """The standard deviation; infinite if the tails are too heavy to have one."""
        certain = Tails.of(jnp.ones((), jnp.result_type(1.0, *jax.tree.leaves(self.state))))
        _, nodes, weights = self.process.lower_tail(self.state, certain)
        return self.sigma * standard_deviation(to_return(self.margin, nodes), weights)

    @compiled
    def vivar(self, level: ArrayLike) -> tuple[Array, Array]:
        """The interval of probability `level` whose two ends signal the same volatility."""
        if not isinstance(self.process, VTProcess):
            raise InputError("only a model with a VTProcess has a ViVaR interval")
        lower, upper = each_point(self.process.vivar, self.state, Tails.of(level))
        return self._return(lower), self._return(upper)

    def _uniform(self, x: ArrayLike) -> Tails:
        return to_uniform(self.margin, x / self.sigma)

    def _return(self, u: Tails) -> Array:
        return self.sigma * to_return(self.margin, u)


def expectation(values: Any, weights: Any) -> Array:
    """The weighted sum along the last axis; infinite where the remotest nodes still matter."""
    terms = jnp.where(weights > 0, values, 0) * weights
    total, size = jnp.sum(terms, axis=-1), jnp.abs(terms)
    remote = jnp.sum(jnp.where(weights < 1e-55, size, 0), axis=-1)
    return jnp.where(remote > 0.01 * jnp.sum(size, axis=-1), jnp.copysign(jnp.inf, total), total)


def standard_deviation(values: Any, weights: Any) -> Array:
    mean = jnp.sum(jnp.where(weights > 0, values, 0) * weights, axis=-1, keepdims=True)
    return jnp.sqrt(expectation((values - mean) ** 2, weights))
