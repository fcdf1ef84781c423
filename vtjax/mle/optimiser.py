"""The optimiser: optax's L-BFGS in a box, in whitened coordinates, as a pure `init` and `step`.

The outer product of the scores, the information, estimates the curvature. In coordinates whitened
by it the first step is nearly Newton's, and a warm start ends in a few.

The optimiser never calls the likelihood. Its state says what it needs next: the value and the
gradient at `trial`, for `step`, or the information at `x`, for `inform`. So a loop around it holds
the likelihood once, and a batch wastes no evaluation on another's line search. On JAX arrays it
traces, for `estimate`. On NumPy arrays it simply runs, which lets `fit` try many models with one
compiled likelihood.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from vtjax.support.buckets import bucket
from vtjax.support.domains import Coordinate
from vtjax.support.programs import program

MAX_ITERATIONS = 400
# Gains in log-likelihood that are too small to pursue: when comparing models, and at the end.
ROUGH, FINE = 1e-4, 1e-9
# The same for a likelihood with many small kinks, whose gradient never settles at zero.
KINKED = 5e-3
# The information is asked for afresh after this many steps.
_REFRESH = 20
# A search is given up when it trails its rival by this many times the rise that it expects.
_HOPELESS = 20
# On a kink, steps of these lengths along each whitened axis test what the gradient cannot.
_POLL = (0.5, -0.5, 0.1, -0.1)
_LBFGS = optax.scale_by_lbfgs(memory_size=10, scale_init_precond=False)

# A status below UNINFORMED waits for `step`, and one above it is an end.
_RESTART, _WHITEN, _PLAN, INFORMED, _SEARCHING, _POLLING, UNINFORMED = range(7)
CONVERGED, STALLED, OUTCLASSED, EXHAUSTED, NOT_FINITE = range(7, 12)


class Box(NamedTuple):
    lower: Any
    upper: Any

    @classmethod
    def of(cls, coordinates: Sequence[Coordinate]) -> "Box":
        lower, upper = [c.lower for c in coordinates], [c.upper for c in coordinates]
        return cls(np.array(lower, float), np.array(upper, float))

    def holding(self, x: Any, held: np.ndarray) -> "Box":
        """This box with the coordinates where `held` is true fixed at `x`."""
        return Box(*(x.__array_namespace__().where(held, x, end) for end in self))

    def blocks(self, x: Any, direction: Any) -> Any:
        """Which coordinates of `x` cannot move along `direction`."""
        return ((x <= self.lower) & (direction <= 0)) | ((x >= self.upper) & (direction >= 0))


class State(NamedTuple):
    """A search. `x` is the best point so far, where the objective has `value` and `gradient`."""

    box: Box
    x: Any
    trial: Any
    gradient: Any
    information: Any
    # The coordinates that no bound holds, and the maps to their whitened form and back.
    free: Any
    whiten: Any
    colour: Any
    # The whitened point, and optax's state. Both begin again with each whitening.
    position: Any
    memory: Any
    # The line search, along which twice the expected rise is `gain`.
    direction: Any
    tolerance: Any
    rival: Any
    iterations_left: Any
    status: Any = UNINFORMED
    value: Any = -math.inf
    gain: Any = 0.0
    length: Any = 0.0
    stretch: Any = 1.0
    tries: Any = 0
    # Steps since the whitening, since the information, and too small for the value to show.
    steps: Any = 0
    age: Any = 0
    blind: Any = 0

    @property
    def xp(self) -> Any:
        return np if isinstance(self.x, np.ndarray) else jnp

    @property
    def noise(self) -> Any:
        """A change in the value that rounding could hide."""
        return self.xp.maximum(FINE, 8 * np.finfo(self.x.dtype).eps * abs(self.value))


def init(
    start: Any,
    box: Box,
    tolerance: float,
    rival: float = -math.inf,
    max_iterations: int | None = None,
) -> State:
    """A search for a maximum. It may end once a value above `rival` is out of reach."""
    xp, size = start.__array_namespace__(), bucket(len(start), 32)
    x, square = xp.clip(start, *box), xp.zeros((len(start),) * 2, start.dtype)
    memory = np.zeros(size, x.dtype), np.zeros(_memory_size(size), x.dtype)
    frame = square, x == x, square, square, *memory
    state = State(box, x, x, 0 * x, *frame, x, tolerance, rival, max_iterations or MAX_ITERATIONS)
    if xp is np:
        return state
    return jax.tree.map(lambda a: jnp.asarray(a, x.dtype if _is_float(a) else None), state)


def inform(state: State, information: Any) -> State:
    """Take the information at `x`. The next `step` is for `x` itself."""
    return typed(state, state._replace(information=information, trial=state.x, status=INFORMED))


def step(state: State, value: Any, gradient: Any) -> State:
    """Take the objective's value and gradient at `trial`, and decide what to ask for next."""
    xp, status = state.xp, state.status
    value = xp.where(xp.isfinite(value + gradient.sum()), value, -math.inf)

    def begin(state: State) -> State:
        following = xp.where(value > -math.inf, _RESTART, NOT_FINITE)
        return state._replace(value=value, gradient=gradient, age=0, status=following)

    def think(state: State) -> State:
        state = _when(state.status == _RESTART, _restart, state)
        state = _when(state.status == _WHITEN, whitened, state)
        return _when(state.status == _PLAN, _plan, state)

    state = _when(status == INFORMED, begin, state)
    state = _when(status == _SEARCHING, lambda s: _judge_line(s, value, gradient), state)
    state = _when(status == _POLLING, lambda s: _judge_poll(s, value, gradient), state)
    if xp is jnp:
        return lax.while_loop(lambda state: state.status < INFORMED, think, state)
    while state.status < INFORMED:
        state = think(state)
    return state


def whitened(state: State) -> State:
    """Whiten the free coordinates. Any that Newton's step would push against a bound is held."""
    xp, free, information = state.xp, state.free, state.information
    # The ridges keep steps finite along directions that the data say nothing about.
    ridge = max(1e-7, 100 * np.finfo(state.x.dtype).eps) * xp.diag(information) + 1e-8
    block = xp.where(free[:, None] & free, information, 0) + xp.diag(xp.where(free, ridge, 1))
    factor = xp.linalg.cholesky(block)
    whiten, colour = factor.T * free, xp.linalg.inv(factor).T * free
    blocked = free & state.box.blocks(state.x, colour @ (colour.T @ state.gradient))
    status = xp.where(blocked.any(), _WHITEN, _PLAN)
    return state._replace(free=free & ~blocked, whiten=whiten, colour=colour, status=status)


def _restart(state: State) -> State:
    free = ~state.box.blocks(state.x, state.gradient)
    return state._replace(free=free, position=0 * state.position, steps=0, status=_WHITEN)


def _plan(state: State) -> State:
    """Choose a direction, or end the search."""
    xp, size, is_first = state.xp, len(state.x), state.steps == 0
    slope = state.colour.T @ state.gradient
    descent = xp.concatenate([-slope, 0 * state.position[size:]])
    update, memory = _update(descent, state.memory, state.position, is_first)
    direction = -state.colour @ xp.asarray(update)[:size]
    gain = state.gradient @ direction
    # Past what the value can show, the gradient alone leads for a few steps.
    tolerance = xp.maximum(state.tolerance, state.noise * (state.blind >= 10))
    is_pulled = (~state.free & ~state.box.blocks(state.x, state.gradient)).any()
    is_level = (slope @ slope < xp.maximum(1e-2, 20 * tolerance)) & ~is_pulled
    # The scores alone can overstate the curvature, so a step must have measured it.
    trails = (state.steps > 0) & (state.value + _HOPELESS * gain / 2 < state.rival) & ~is_pulled
    status = xp.where(trails, OUTCLASSED, _SEARCHING)
    status = xp.where((gain < tolerance) & (is_first | is_level), CONVERGED, status)
    state = state._replace(
        status=xp.where(state.iterations_left > 0, status, EXHAUSTED),
        iterations_left=state.iterations_left - 1,
        direction=state.stretch * direction,
        memory=memory,
        gain=gain,
        tolerance=tolerance,
        tries=0,
    )
    state = _aim(state, 1.0)
    can_move = (gain >= tolerance) & (state.length > 0)
    return _when((state.status == _SEARCHING) & ~can_move, _stuck, state)


def _room(state: State) -> tuple[Any, Any]:
    """The bound that each coordinate heads for, and the length of the step that meets it."""
    xp, direction = state.xp, state.direction
    bound = xp.where(direction > 0, state.box.upper, state.box.lower)
    safe = xp.where(direction == 0, 1, direction)
    return bound, xp.where(direction == 0, math.inf, (bound - state.x) / safe)


def _aim(state: State, length: Any) -> State:
    """Try a step of this length, or up to the first bound in its way."""
    xp, (bound, room) = state.xp, _room(state)
    length = xp.minimum(length, room.min(initial=math.inf))
    inside = xp.clip(state.x + length * state.direction, *state.box)
    return state._replace(trial=xp.where(room <= length, bound, inside), length=length)


def _judge_line(state: State, value: Any, gradient: Any) -> State:
    """Backtrack to a sufficient rise."""
    xp, length, noise = state.xp, state.length, state.noise
    rise, slope = value - state.value, state.gradient @ state.direction
    is_blind = (slope < noise) | (length * slope < noise) & (length == _room(state)[1].min())
    enough = (rise >= 1e-4 * length * slope) | is_blind & (rise > -noise)
    # Creeping along a kink could go on for hundreds of steps.
    moves = enough & ((state.tolerance < KINKED) | (rise >= state.tolerance / 5))
    shorter = length * xp.clip(length * slope / (2 * (length * slope - rise)), 0.1, 0.5)
    retries = ~enough & (state.tries < 19) & (shorter * slope >= 1e-2 * state.tolerance)
    state = state._replace(tries=state.tries + 1, blind=state.blind + (slope < noise))
    state = _when(moves, lambda state: _moved(state, value, gradient), state)
    state = _when(retries, lambda state: _aim(state, shorter), state)
    return _when(~moves & ~retries, _stuck, state)


def _judge_poll(state: State, value: Any, gradient: Any) -> State:
    moves = value > state.value + 10 * KINKED
    state = _when(moves, lambda state: _moved(state, value, gradient), state)
    return _when(~moves, lambda state: _poll(state._replace(tries=state.tries + 1)), state)


def _poll(state: State) -> State:
    xp, count = state.xp, state.xp.maximum(state.free.sum(), 1)
    axis = state.colour[:, xp.argsort(~state.free, stable=True)[state.tries % count]]
    length = xp.asarray(_POLL)[state.tries // count % len(_POLL)]
    status = xp.where(state.tries < count * len(_POLL), _POLLING, CONVERGED)
    return state._replace(trial=xp.clip(state.x + length * axis, *state.box), status=status)


def _moved(state: State, value: Any, gradient: Any) -> State:
    xp, x, change = state.xp, state.trial, state.trial - state.x
    concave = change @ (gradient - state.gradient) < 0
    carries_on = concave & ~(state.box.blocks(x, change) & (change != 0)).any()
    status = xp.where(carries_on, _PLAN, _RESTART)
    whitened = xp.concatenate([state.whiten @ change, 0 * state.position[len(x) :]])
    return state._replace(
        x=x,
        value=value,
        gradient=gradient,
        stretch=xp.where(concave, 1.0, 4 * state.stretch),
        position=state.position + whitened,
        steps=state.steps + 1,
        age=state.age + 1,
        status=xp.where(state.age + 1 >= _REFRESH, UNINFORMED, status),
    )


def _stuck(state: State) -> State:
    """No step was found. Whiten again or, if that has just been done, end."""
    xp, is_fresh = state.xp, (state.age == 0) & (state.steps == 0)
    is_stale = (state.age + 1 >= _REFRESH) | (state.gain >= state.tolerance)
    # Rounding hides gains below ROUGH in a long sum.
    end = xp.where(state.gain < xp.maximum(ROUGH, 10 * state.noise), CONVERGED, STALLED)
    status = xp.where(is_fresh, end, xp.where(is_stale, UNINFORMED, _RESTART))
    polled = _when(
        is_fresh & (state.tolerance >= KINKED), _poll, state._replace(tries=0, status=status)
    )
    return polled._replace(
        age=xp.where(is_fresh, 0, state.age + 1), stretch=xp.where(is_fresh, state.stretch, 1.0)
    )


def _when(condition: Any, change: Callable[[State], State], state: State) -> State:
    if state.xp is np:
        return change(state) if condition else state
    # Selecting compiles sooner than branching, and a batch would run every branch anyway.
    return jax.tree.map(
        lambda new, old: old if new is old else jnp.where(condition, new, old).astype(old.dtype),
        change(state := jax.tree.map(jnp.asarray, state)),
        state,
    )


def typed(like: State, state: State) -> State:
    if like.xp is np:
        return state
    return jax.tree.map(lambda old, new: jnp.asarray(new, old.dtype), like, state)


def _is_float(value: Any) -> bool:
    return jnp.issubdtype(jnp.result_type(value), jnp.floating)


@cache
def _memory_size(size: int) -> int:
    return sum(leaf.size for leaf in jax.tree.leaves(jax.eval_shape(_LBFGS.init, np.zeros(size))))


@program
def _update(descent: Array, memory: Array, position: Array, afresh: Array) -> tuple[Array, Array]:
    """The memory travels as one array, since passing an array costs more than this arithmetic."""
    empty, unravel = ravel_pytree(_LBFGS.init(position.astype(float)))
    known = unravel(jnp.where(afresh, empty, memory))
    update, following = _LBFGS.update(descent.astype(float), known, position.astype(float))
    return update.astype(descent.dtype), ravel_pytree(following)[0].astype(memory.dtype)
