"""What a copula process inherits from its one step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, logit_limit
from vtjax.support import varying
from vtjax.support.module import M, Module, as_float, compiled

# A pytree of arrays that holds all that the future needs of the past.
State = Any


class Path(NamedTuple):
    """A filtered series: at each time the conditional log-density, the PIT and the state before."""

    log_density: Array
    pit: Tails
    states: State
    last_state: State
    # The PIT of the volatility process, where there is one.
    volatility_pit: Tails | None = None


class Step(NamedTuple):
    """One value given a state: its log-density, its cdf and the state after it."""

    log_density: Array
    cdf: Tails
    state: State


class Process(Module, ABC):
    """A stationary time series with uniform margins, evaluated on one-dimensional arrays.

    A process defines `initial_state` and `step`, which takes one scalar at a time. It may
    replace the scan in `filter` and the search in `quantile` by something quicker.
    """

    name: ClassVar[str]
    # Whether the log-density has two derivatives in the parameters.
    is_smooth: ClassVar[bool] = True

    @compiled
    def log_prob(self, u: ArrayLike) -> Array:
        """The joint log-density of the series `u`."""
        process, series = self._over(u)
        return jnp.sum(process.log_terms(series))

    @compiled
    def pointwise_log_prob(self, u: ArrayLike) -> Array:
        """The log-density of each value given those before it."""
        process, series = self._over(u)
        return process.log_terms(series)

    @compiled
    def pit(self, u: ArrayLike) -> Array:
        """The cdf of each value given those before it: independent uniforms under the model."""
        return filtered(*self._over(u)).pit.p

    @compiled
    def next_log_prob(self, past: ArrayLike, u: ArrayLike) -> Array:
        """The log-density at `u` of the value that follows `past`."""
        process, state = self._after(past)
        return each_point(process.step, state, Tails.of(u)).log_density

    @compiled
    def next_cdf(self, past: ArrayLike, u: ArrayLike) -> Array:
        """The cdf at `u` of the value that follows `past`."""
        process, state = self._after(past)
        return each_point(process.step, state, Tails.of(u)).cdf.p

    @compiled
    def next_quantile(self, past: ArrayLike, p: ArrayLike) -> Array:
        """The inverse of `next_cdf`."""
        process, state = self._after(past)
        return each_point(process.quantile, state, Tails.of(p)).p

    @compiled
    def simulate(self, key: Array, n: int, past: ArrayLike | Sequence[float] = ()) -> Array:
        """`n` values that follow `past`; with no past, a draw of the stationary process."""
        return continuation(*self._after(past, n), key, n).p

    @abstractmethod
    def initial_state(self, dtype: Any) -> State:
        """The state before any value has been seen: a pytree of arrays."""

    @abstractmethod
    def step(self, state: State, u: Tails) -> Step:
        """The log-density and the cdf of the next value at `u`, and the state after it."""

    def quantile(self, state: State, level: Tails) -> Tails:
        """The next value at which the cdf of `step` is `level`."""
        target, limit = level.bounded().logit(), logit_limit(level.p.dtype)
        z = solve_increasing(_logit_cdf, target, target, self, state, lower=-limit, upper=limit)
        return Tails.from_logit(z)

    def filter(self, u: Tails, padding: ArrayLike = 0) -> Path:
        """Run through `u`, whose first `padding` values are ignored and get log-density 0."""

        def advance(process: Process, state: State, row: tuple[Tails, Array]) -> tuple[Any, Any]:
            log_density, cdf, after = process.step(state, row[0])
            after = jax.tree.map(partial(jnp.where, row[1]), after, state)
            return after, (jnp.where(row[1], log_density, 0), cdf, state)

        start = varying.during(self, 0).initial_state(u.p.dtype)
        last, path = varying.scan(advance, self, start, (u, jnp.arange(len(u.p)) >= padding))
        return Path(path[0], path[1], path[2], last)

    def log_terms(self, u: Tails, padding: ArrayLike = 0) -> Array:
        """The log-densities of `filter` alone."""
        return filtered(self, u, padding).log_density

    def last_state(self, u: Tails, padding: ArrayLike = 0) -> State:
        """The last state of `filter` alone."""
        return self.filter(u, padding).last_state

    def lower_tail(self, state: State, level: Tails) -> tuple[Tails, Tails, Array]:
        """The quantile at `level`, and the distribution below it as nodes and weights."""
        nodes, weights = moment_rule(97, level.p.dtype)
        levels = jax.tree.map(jnp.append, level.times(nodes), level).bounded()
        p, q = jax.vmap(self.quantile, (None, 0))(state, levels)
        return Tails(p[-1], q[-1]), Tails(p[:-1], q[:-1]), weights

    def shared_form(self) -> "Process":
        """The same process, in a form whose compiled programs similar processes can use."""
        return self

    def draw(self, state: State, noise: Array) -> tuple[State, Tails]:
        """The next state and value, from two independent standard logistic numbers."""
        u = self.quantile(state, Tails.from_logit(noise[0]))
        return self.step(state, u).state, u

    def _over(self, u: ArrayLike) -> tuple[Self, Tails]:
        series = as_series(u, self)
        return varying.over(self, len(series)), Tails.of(series)

    def _after(self, past: ArrayLike | Sequence[float], n: int | None = None) -> tuple[Self, State]:
        series = as_series(past, self)
        before, after = split_in_time(self, len(series), n)
        return after, state_after(before, Tails.of(series))


def filtered(process: Process, u: Tails, padding: ArrayLike = 0) -> Path:
    """`process.filter`, but a step at a time if its parameters vary."""
    return (Process if varying.varies(process) else type(process)).filter(process, u, padding)


def state_after(process: Process, past: Tails) -> State:
    if not past.p.size:
        return process.initial_state(past.p.dtype)
    if varying.varies(process):
        return filtered(process, past).last_state
    return process.last_state(past)


def continuation(process: Process, state: State, key: Array, n: int) -> Tails:
    """`n` simulated values that follow `state`."""
    noise = jax.random.logistic(key, (n, 2), jnp.result_type(float, *jax.tree.leaves(state)))
    return varying.scan(type(process).draw, process, state, noise)[1]


def driven(process: Process, state: State, pits: Tails) -> Tails:
    """The values that follow `state` and have these `pits`."""

    def advance(state: State, level: Tails) -> tuple[State, Tails]:
        u = process.quantile(state, level.bounded())
        return process.step(state, u).state, u

    return jax.lax.scan(advance, state, pits)[1]


def split_in_time(module: M, seen: int, ahead: int | None) -> tuple[M, M]:
    """`module` over the `seen` steps of a past, and over those `ahead`; None is the next one."""
    module = varying.over(module, seen + (1 if ahead is None else ahead), "the past and ahead")
    after = varying.during(module, seen if ahead is None else slice(seen, None))
    return varying.during(module, slice(seen) if seen else 0), after


def as_series(x: ArrayLike | Sequence[float], model: Module) -> Array:
    """`x` as a one-dimensional array, in the dtype that it shares with the model's parameters."""
    x = as_float(jnp.asarray(x))
    if x.ndim != 1:
        raise InputError(f"a series has one axis, not shape {x.shape}; use jax.vmap for a batch")
    return x.astype(jnp.result_type(x, *jax.tree.leaves(model)))


def each_point(method: Callable[[State, Tails], Any], state: State, points: Tails) -> Any:
    """Apply a one-step method to points of any shape."""
    dtype = jnp.result_type(1.0, *jax.tree.leaves(state))
    flat = jax.tree.map(lambda tail: tail.ravel().astype(dtype), points)
    results = jax.vmap(method, (None, 0))(state, flat)
    return jax.tree.map(lambda r: r.reshape(points.p.shape + r.shape[1:]), results)


def moment_rule(size: int, dtype: Any) -> tuple[Tails, Array]:
    """Quadrature that reaches far enough for the moments of a power tail."""
    return unit_rule(size, dtype, reach=4.5)


def _logit_cdf(z: Array, process: Process, state: State) -> Array:
    return process.step(state, Tails.from_logit(z)).cdf.bounded().logit()
