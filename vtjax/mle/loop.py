"""Running an optimiser on the device, in `lax.while_loop`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from vtjax.mle import optimiser
from vtjax.mle.optimiser import CONVERGED, EXHAUSTED, INFORMED, NOT_FINITE, UNINFORMED, State

# From the coordinates to the log-likelihood's terms, and to the log-prior.
Terms = Callable[[Array], tuple[Array, Array]]

# The steps of a given optax optimiser between estimates of the information.
_ROUND = 100


def run(terms: Terms, state: State, optimizer: optax.GradientTransformation | None) -> State:
    """Finish the search in `state`, by vtjax's optimiser or else by `optimizer`."""

    def total(x: Array) -> Array:
        return sum(map(jnp.sum, terms(x)), jnp.zeros((), x.dtype))

    step: Callable[..., State] = optimiser.step
    if optimizer is not None:
        state = state._replace(memory=optimizer.init(state.x))
        step = _follow(optimizer, total, jax.eval_shape(terms, state.x)[0].size)

    def advance(state: State) -> State:
        return step(state, *jax.value_and_grad(total)(state.trial))

    def one_round(state: State) -> State:
        state = optimiser.inform(state, _information(terms, state))
        return lax.while_loop(lambda state: state.status < UNINFORMED, advance, state)

    return lax.while_loop(lambda state: state.status == UNINFORMED, one_round, state)


def _information(terms: Terms, state: State) -> Array:
    """The outer product of the scores, by one-sided differences: enough to whiten."""
    x, size = state.x, 1e-6 if state.x.dtype == jnp.float64 else 1e-3
    steps = jnp.where(x + size < state.box.upper, size, -size).astype(x.dtype)
    values = lax.map(lambda point: terms(point)[0], jnp.vstack([x, x + jnp.diag(steps)]))
    scores = (values[1:] - values[0]) / steps[:, None]
    scores = jnp.where(jnp.isfinite(scores), scores, 0)
    return scores @ scores.T


def _follow(
    optimizer: optax.GradientTransformation, total: Callable[[Array], Array], count: int
) -> Callable[..., State]:
    """A step that goes where `optimizer` says, within the box, on minus the mean of the terms."""
    update = optax.with_extra_args_support(optimizer).update

    def step(state: State, value: Array, gradient: Array) -> State:
        def loss(x: Array) -> Array:
            return -total(jnp.clip(x, *state.box)) / count

        x, free = state.trial, ~state.box.blocks(state.trial, gradient)
        here = state._replace(x=x, value=value, gradient=gradient, free=free)
        gain = jnp.sum((optimiser.whitened(here).colour.T @ gradient) ** 2)
        descent = jnp.where(free, -gradient / count, 0)
        extras = {"value": -value / count, "grad": descent, "value_fn": loss}
        change, memory = update(descent, state.memory, x, **extras)
        trial = jnp.clip(x + change, *state.box)
        status = jnp.where(state.iterations_left % _ROUND == 1, UNINFORMED, INFORMED)
        status = jnp.where(state.iterations_left > 0, status, EXHAUSTED)
        status = jnp.where(gain < jnp.maximum(state.tolerance, here.noise), CONVERGED, status)
        status = jnp.where(jnp.isfinite(value + gain), status, NOT_FINITE)
        following: Any = here._replace(
            x=jnp.where(status == UNINFORMED, trial, x),
            trial=trial,
            memory=memory,
            status=status,
            iterations_left=state.iterations_left - 1,
        )
        return optimiser.typed(state, following)

    return step
