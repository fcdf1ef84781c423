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
from vtjax.special.tails import Tails
from vtjax.support.module import Module, as_float, compiled, replace


class Predictive(Module):
    """What `Model.predict` returns. Methods act point by point; VaR and ES are positive losses."""

    margin: Margin
    process: Process
    state: State

    @compiled
    def update(self, x: ArrayLike) -> "Predictive":
        """The distribution of the return after `x`, at a cost that is linear in the order."""
        return replace(self, state=self.process.step(self.state, to_uniform(self.margin, x)).state)

    @compiled
    def log_prob(self, x: ArrayLike) -> Array:
        """The log-density."""
        step = each_point(self.process.step, self.state, to_uniform(self.margin, x))
        return self.margin.log_prob(x) + step.log_density

    @compiled
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a return of at most `x`."""
        return each_point(self.process.step, self.state, to_uniform(self.margin, x)).cdf.p

    @compiled
    def quantile(self, p: ArrayLike) -> Array:
        """The inverse of `cdf`."""
        return to_return(self.margin, each_point(self.process.quantile, self.state, Tails.of(p)))

    @compiled
    def value_at_risk(self, level: ArrayLike) -> Array:
        """The loss that is exceeded with probability 1 - `level`."""
        return -self.quantile(1 - as_float(level))

    @compiled
    def expected_shortfall(self, level: ArrayLike) -> Array:
        """The mean loss beyond the VaR; infinite if the tail is too heavy to have a mean."""
        tail = Tails.of(level).complement()
        _, nodes, weights = each_point(self.process.lower_tail, self.state, tail)
        return -expectation(to_return(self.margin, nodes), weights)

    @compiled
    def volatility(self) -> Array:
        """The standard deviation; infinite if the tails are too heavy to have one."""
        certain = Tails.of(jnp.ones((), jnp.result_type(1.0, *jax.tree.leaves(self.state))))
        _, nodes, weights = self.process.lower_tail(self.state, certain)
        return standard_deviation(to_return(self.margin, nodes), weights)

    @compiled
    def vivar(self, level: ArrayLike) -> tuple[Array, Array]:
        """The interval of probability `level` whose two ends signal the same volatility."""
        if not isinstance(self.process, VTProcess):
            raise InputError("only a model with a VTProcess has a ViVaR interval")
        lower, upper = each_point(self.process.vivar, self.state, Tails.of(level))
        return to_return(self.margin, lower), to_return(self.margin, upper)


def expectation(values: Any, weights: Any) -> Array:
    """The weighted sum along the last axis; infinite where the remotest nodes still matter."""
    terms = jnp.where(weights > 0, values, 0) * weights
    total, size = jnp.sum(terms, axis=-1), jnp.abs(terms)
    remote = jnp.sum(jnp.where(weights < 1e-55, size, 0), axis=-1)
    return jnp.where(remote > 0.01 * jnp.sum(size, axis=-1), jnp.copysign(jnp.inf, total), total)


def standard_deviation(values: Any, weights: Any) -> Array:
    mean = jnp.sum(jnp.where(weights > 0, values, 0) * weights, axis=-1, keepdims=True)
    return jnp.sqrt(expectation((values - mean) ** 2, weights))
