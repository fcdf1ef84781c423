"""A time series model: a margin, a copula process and, optionally, a moving scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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
from vtjax.scale import Beside, MovingScale, checked_beside
from vtjax.special.tails import Tails
from vtjax.support import varying
from vtjax.support.module import Module, check_types, compiled, domains, replace


class Model(Module):
    """The stationary series Z whose margin is F = `margin`, and for which F(Z) is `process`.

    With a moving `scale`, the returns are sigma[t] Z[t]. If the scale uses them, the methods also
    take each day's true range and regressors. Those of day t act from day t + 1 on.
    """

    margin: Margin
    process: Process
    scale: MovingScale | None = None

    def __post_init__(self) -> None:
        check_types(self, {"margin": Margin, "process": Process})
        if self.scale is not None:
            check_types(self, {"scale": MovingScale})

    @compiled
    def log_prob(self, x: ArrayLike, *, ranges: Any = None, regressors: Any = None) -> Array:
        """The joint log-density of the series `x`."""
        return jnp.sum(self.pointwise_log_prob(x, ranges=ranges, regressors=regressors))

    @compiled
    def pointwise_log_prob(
        self, x: ArrayLike, *, ranges: Any = None, regressors: Any = None
    ) -> Array:
        """The log-density of each value given those before it."""
        return log_terms(*self._over(x, ranges, regressors))

    @compiled
    def pit(self, x: ArrayLike, *, ranges: Any = None, regressors: Any = None) -> Array:
        """The cdf of each value given those before it: independent uniforms under the model."""
        model, x, beside = self._over(x, ranges, regressors)
        z = unscaled(model, x, beside).z
        return filtered(model.process, to_uniform(model.margin, z)).pit.p

    @compiled
    def sigma(self, x: ArrayLike, *, ranges: Any = None, regressors: Any = None) -> Array:
        """The moving scale on each day, from the days before it; 1 if the model has none."""
        return jnp.exp(unscaled(*self._over(x, ranges, regressors)).log_sigma)

    @compiled
    def predict(
        self, past: ArrayLike | Sequence[float] = (), *, ranges: Any = None, regressors: Any = None
    ) -> Predictive:
        """The distribution of the value that follows `past`."""
        return self._after(past, ranges, regressors)

    @compiled
    def simulate(
        self,
        key: Array,
        n: int,
        past: ArrayLike | Sequence[float] = (),
        *,
        ranges: Any = None,
        regressors: Any = None,
    ) -> Array:
        """`n` values that follow `past`. With no past, the series starts in its usual state."""
        start = self._after(past, ranges, regressors, n)
        z = to_return(start.margin, continuation(start.process, start.state, key, n))
        return start.scale.continuation(start.averages, z, key)[0] if start.scale else z

    @compiled
    def change_point(self) -> Array:
        """The return that signals the least volatility: the margin's quantile at the fulcrum.

        With a moving scale, it is the change point on a day when sigma is 1.
        """
        return self.margin.quantile(_vt_process(self).vtransform.delta)

    @compiled
    def with_change_point(self, change_point: ArrayLike) -> "Model":
        """This model with its fulcrum at F(`change_point`).

        Call it inside a function that you differentiate. No observation then crosses the
        fulcrum as the margin moves, and the likelihood is smooth in every parameter.
        """
        return with_fulcrum(self, self.margin.cdf(change_point))

    def _over(self, x: ArrayLike, ranges: Any, regressors: Any) -> tuple["Model", Array, Beside]:
        x = as_series(x, self)
        return varying.over(self, len(x)), x, checked_beside(self.scale, x, ranges, regressors)

    def _after(
        self, past: ArrayLike | Sequence[float], ranges: Any, regressors: Any, n: int | None = None
    ) -> Predictive:
        x = as_series(past, self)
        before, after = split_in_time(self, len(x), n)
        z, _, averages = unscaled(before, x, checked_beside(self.scale, x, ranges, regressors))
        state = state_after(before.process, to_uniform(before.margin, z))
        return Predictive(after.margin, after.process, state, after.scale, averages)


class Unscaled(NamedTuple):
    """Returns divided by their moving scale, its logarithm, and its state after the last."""

    z: Array
    log_sigma: Array
    averages: Any


def unscaled(model: Model, x: Array, beside: Beside, padding: ArrayLike = 0) -> Unscaled:
    if model.scale is None:
        return Unscaled(x, jnp.zeros_like(x), None)
    last, each = model.scale.filter(x, beside, padding)
    log_sigma = model.scale.log_sigma(each)
    return Unscaled(x * jnp.exp(-log_sigma), log_sigma, last)


def log_terms(
    model: Model,
    x: Array,
    beside: Beside,
    padding: ArrayLike | None = None,
    change_point: Array | None = None,
) -> Array:
    """The log-density of each value given those before it. The first `padding` are ignored.

    A `change_point` sets the fulcrum, as `with_change_point` does with a second call of the cdf.
    """
    z, log_sigma, _ = unscaled(model, x, beside, 0 if padding is None else padding)
    density = model.margin.log_prob(z) - log_sigma
    if change_point is None:
        u = to_uniform(model.margin, z)
    else:
        p, q = to_uniform(model.margin, jnp.append(z, change_point))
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
