"""A time series model: a marginal distribution and a copula process."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.margins.base import Margin, to_return, to_uniform
from vtjax.predictive import Predictive
from vtjax.processes.base import (
    Process,
    as_series,
    continuation,
    filtered,
    split_in_time,
    state_after,
)
from vtjax.processes.vt import VTProcess
from vtjax.special.tails import Tails
from vtjax.support import varying
from vtjax.support.module import Module, check_types, compiled, domains, replace


class Model(Module):
    """The stationary series X whose margin is F = `margin`, and for which F(X) is `process`."""

    margin: Margin
    process: Process

    def __post_init__(self) -> None:
        check_types(self, {"margin": Margin, "process": Process})

    @compiled
    def log_prob(self, x: ArrayLike) -> Array:
        """The joint log-density of the series `x`."""
        return jnp.sum(self.pointwise_log_prob(x))

    @compiled
    def pointwise_log_prob(self, x: ArrayLike) -> Array:
        """The log-density of each value given those before it."""
        x = as_series(x, self)
        return log_terms(varying.over(self, len(x)), x)

    @compiled
    def pit(self, x: ArrayLike) -> Array:
        """The cdf of each value given those before it: independent uniforms under the model."""
        x = as_series(x, self)
        model = varying.over(self, len(x))
        return filtered(model.process, to_uniform(model.margin, x)).pit.p

    @compiled
    def predict(self, past: ArrayLike | Sequence[float] = ()) -> Predictive:
        """The distribution of the value that follows `past`."""
        return self._after(past)

    @compiled
    def simulate(self, key: Array, n: int, past: ArrayLike | Sequence[float] = ()) -> Array:
        """`n` values that follow `past`; with no past, a draw of the stationary series."""
        start = self._after(past, n)
        return to_return(start.margin, continuation(start.process, start.state, key, n))

    @compiled
    def change_point(self) -> Array:
        """The return that signals the least volatility: the margin's quantile at the fulcrum."""
        return self.margin.quantile(_vt_process(self).vtransform.delta)

    @compiled
    def with_change_point(self, change_point: ArrayLike) -> "Model":
        """This model with its fulcrum at F(`change_point`).

        Call it inside a function that you differentiate. No observation then crosses the
        fulcrum as the margin moves, and the likelihood is smooth in every parameter.
        """
        return with_fulcrum(self, self.margin.cdf(change_point))

    def _after(self, past: ArrayLike | Sequence[float], n: int | None = None) -> Predictive:
        x = as_series(past, self)
        before, after = split_in_time(self, len(x), n)
        state = state_after(before.process, to_uniform(before.margin, x))
        return Predictive(after.margin, after.process, state)


def log_terms(
    model: Model, x: Array, padding: ArrayLike | None = None, change_point: Array | None = None
) -> Array:
    """The log-density of each value given those before it. The first `padding` are ignored.

    A `change_point` sets the fulcrum, as `with_change_point` does with a second call of the cdf.
    """
    density = model.margin.log_prob(x)
    if change_point is None:
        u = to_uniform(model.margin, x)
    else:
        p, q = to_uniform(model.margin, jnp.append(x, change_point))
        model, u = with_fulcrum(model, p[-1]), Tails(p[:-1], q[:-1])
    if padding is None:
        return density + model.process.log_terms(u)
    return jnp.where(jnp.arange(len(x)) < padding, 0, density) + model.process.log_terms(u, padding)


def with_fulcrum(model: Model, delta: Array) -> Model:
    process = _vt_process(model)
    if "delta" not in domains(type(process.vtransform)):
        raise InputError(f"the fulcrum of a {process.vtransform.name} v-transform cannot move")
    vtransform = replace(process.vtransform, delta=delta)
    return replace(model, process=replace(process, vtransform=vtransform))


def _vt_process(model: Model) -> VTProcess:
    if not isinstance(model.process, VTProcess):
        raise InputError("only a model with a VTProcess has a change point")
    return model.process
