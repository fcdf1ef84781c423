"""`vtjax.estimate`: maximum likelihood as a pure function of a model and a series."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from jax.flatten_util import ravel_pytree
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.mle import loop, optimiser
from vtjax.mle.optimiser import KINKED, Box
from vtjax.model import Model, log_terms
from vtjax.parameters import from_vector, names_of, to_vector
from vtjax.processes.base import Process, as_series
from vtjax.scale import Beside, checked_beside
from vtjax.special.tails import Tails
from vtjax.support.checks import check_count
from vtjax.support.module import guarded, replace

# Far below what a likelihood needs, so that differences of two estimates mean something.
_TOLERANCE = 1e-15
# For a given optimiser, which may take many short steps, and need never settle exactly.
_GIVEN_TOLERANCE, _GIVEN_STEPS = 1e-5, 10_000
_FULCRUM = "vtransform.delta"


class Estimate(NamedTuple):
    """What `estimate` returns. The `loglikelihood` is `model.log_prob(x)`, without any prior."""

    model: Any
    loglikelihood: Array
    converged: Array


def estimate(
    model: Model | Process,
    x: ArrayLike,
    *,
    fixed: str | Iterable[str] = (),
    log_prior: Callable[[Any], ArrayLike] | None = None,
    mask: ArrayLike | None = None,
    ranges: ArrayLike | None = None,
    regressors: ArrayLike | None = None,
    optimizer: optax.GradientTransformation | None = None,
    max_steps: int | None = None,
) -> Estimate:
    """Maximise the likelihood of `x` over the models of this form, starting from `model`.

    This is a pure JAX function, for use under `jit`, `vmap` and `grad`. It cannot warn, so look
    at `converged`. Derivatives come from the implicit function theorem; they are NaN where the
    search failed. With a v-transform the change point stays where `model` has it.

    Args:
        model: A `Model`, or a copula process if `x` holds uniforms.
        x: One series, oldest first.
        fixed: Parameters that keep their values: names as in a result's `params`, such as
            "margin.df", or groups, such as "margin", "scale", "process" and "lag2".
        log_prior: A function from a model to a number, which is added to the log-likelihood.
        mask: True for each value of `x` that counts. The others are left out, and may be NaN.
        ranges: Each day's true range, if the model's moving scale uses them.
        regressors: The same for its regressors, a column for each.
        optimizer: An optax optimiser, such as `optax.adam(0.01)`, in place of L-BFGS.
        max_steps: The most steps to take: 400 by default, and 10,000 with an `optimizer`.
    """
    if not isinstance(model, Model | Process):
        raise InputError(f"estimate takes a vtjax.Model or a copula process, not {model!r}")
    x = as_series(_array(x), model)
    mask = None if mask is None else jnp.asarray(_array(mask), bool)
    if mask is not None and mask.shape != x.shape:
        raise InputError(f"the mask has shape {mask.shape}, and the series has {x.shape}")
    given = (None if part is None else _array(part) for part in (ranges, regressors))
    beside = checked_beside(getattr(model, "scale", None), x, *given)
    if max_steps is not None:
        check_count("max_steps", max_steps, 1, 2**31 - 1)
    model = jax.tree.map(lambda leaf: jnp.asarray(leaf, x.dtype), model)
    # What the prior closes over becomes an argument, so that derivatives reach it.
    prior, known = jax.closure_convert(log_prior, model) if log_prior else (None, [])
    names = names_of(model)
    held = _held(names, [fixed] if isinstance(fixed, str) else list(fixed))
    tied = isinstance(model, Model) and _FULCRUM in names and not held[names.index(_FULCRUM)]
    held = [is_held or name == _FULCRUM for name, is_held in zip(names, held, strict=True)]
    form = _Form(tuple(held), tied, prior, optimizer, max_steps)
    return _estimate(form, model, x, beside, mask, known)


def _array(values: Any) -> Any:
    return values.to_numpy() if hasattr(values, "to_numpy") else values


class _Form(NamedTuple):
    """What a compiled program is made for. If `tied`, the fulcrum follows the change point."""

    held: tuple[bool, ...]
    tied: bool
    prior: Callable[..., Any] | None
    optimizer: optax.GradientTransformation | None
    max_steps: int | None


class _Given(NamedTuple):
    """What an estimate depends on. The margin's coordinates are for `x` divided by `scale`."""

    start: Any
    change_point: Array | None
    x: Array
    beside: Beside
    padding: Any
    scale: Array
    known_to_prior: list[Array]


class _Found(NamedTuple):
    """A maximum. `steps` has a short whitened step for each coordinate; zeros, for one held."""

    x: Array
    value: Array
    converged: Array
    steps: Array


def _held(names: list[str], fixed: list[str]) -> list[bool]:
    def covers(group: str, name: str) -> bool:
        if group == "process":
            return not name.startswith(("margin.", "scale.", _FULCRUM))
        if name == _FULCRUM:
            return group == name
        return group == name or name.startswith((f"{group}.", f"{group}["))

    for group in fixed:
        if not any(covers(group, name) for name in names):
            raise InputError(f"{group!r} names no parameter to fix; choose from {', '.join(names)}")
    return [any(covers(group, name) for group in fixed) for name in names]


@partial(jax.jit, static_argnums=0)
def _estimate(
    form: _Form, model: Any, x: Array, beside: Beside, mask: Array | None, known: Any
) -> Estimate:
    padding = jnp.zeros((), jnp.int32)
    if mask is not None:
        # The filters ignore values in front, so those left out go there, as copies of the last.
        padding, order = jnp.sum(~mask, dtype=jnp.int32), jnp.argsort(mask, stable=True)
        x, beside = jax.tree.map(lambda rows: rows[order], (x, beside))
        x = jnp.where(jnp.arange(len(x)) < padding, lax.stop_gradient(x[-1]), x)
    squares = jnp.where(jnp.arange(len(x)) < padding, 0, lax.stop_gradient(x) ** 2)
    scale = jnp.sqrt(jnp.sum(squares) / (len(x) - padding))
    change_point = model.change_point() if form.tied else None
    given = _Given(guarded(model), change_point, x, beside, padding, scale, known)
    if form.held:
        vector, total, converged, _ = _solve(form, given)
    else:
        vector, converged = jnp.zeros(0, x.dtype), jnp.ones(())
        total = _total(form, given, vector)
    found = _model_at(form, given, vector)
    loglikelihood = total - (form.prior(found, *known) if form.prior else 0)
    found = found.with_change_point(change_point) if form.tied else found
    return Estimate(found, loglikelihood, (converged > 0) & jnp.isfinite(loglikelihood))


def _rescaled(model: Any, factor: Any) -> Any:
    if isinstance(model, Model) and model.margin.coordinates:
        return replace(model, margin=model.margin.rescale(factor))
    return model


def _model_at(form: _Form, given: _Given, vector: Array) -> Any:
    model = _rescaled(given.start.from_coordinates(vector), given.scale)
    if any(form.held):
        # A margin's coordinate may move several parameters, so holding it is not enough.
        values = jnp.where(np.array(form.held), to_vector(given.start), to_vector(model))
        model = from_vector(model, values)
    if form.tied and form.prior:
        return model.with_change_point(given.change_point)
    return model


def _terms(form: _Form, given: _Given, vector: Array) -> tuple[Array, Array]:
    model = guarded(_model_at(form, given, vector))
    prior = jnp.asarray(form.prior(model, *given.known_to_prior) if form.prior else 0, vector.dtype)
    if isinstance(model, Model):
        return log_terms(model, given.x, given.beside, given.padding, given.change_point), prior
    return model.log_terms(Tails.of(given.x), given.padding), prior


def _total(form: _Form, given: _Given, vector: Array) -> Array:
    terms, prior = _terms(form, given, vector)
    return jnp.sum(terms) + prior


def _search(form: _Form, given: _Given) -> optimiser.State:
    start = _rescaled(given.start, 1 / given.scale).to_coordinates().astype(given.x.dtype)
    box = Box(*(end.astype(start.dtype) for end in Box.of(given.start.coordinates)))
    box = box.holding(start, np.array(form.held))
    tolerance, steps = _TOLERANCE, form.max_steps
    if form.optimizer is not None:
        tolerance, steps = _GIVEN_TOLERANCE, steps or _GIVEN_STEPS
    state = optimiser.init(
        start, box, tolerance if _is_smooth(form, given.start) else KINKED, max_iterations=steps
    )
    return loop.run(partial(_terms, form, given), state, form.optimizer)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(form: _Form, given: _Given) -> _Found:
    state = _search(form, given)
    x, room = state.x, jnp.minimum(state.x - state.box.lower, state.box.upper - state.x)
    axes = optimiser.whitened(state._replace(free=room > 0)).colour.T
    length = 10 * jnp.finfo(x.dtype).eps ** (1 / 3) if _is_smooth(form, given.start) else 0.5
    reach = jnp.min(jnp.where(axes == 0, jnp.inf, room / jnp.abs(axes)), axis=1)
    value = jnp.where(state.value > -jnp.inf, state.value, jnp.nan)
    converged = (state.status == optimiser.CONVERGED).astype(x.dtype)
    return _Found(x, value, converged, jnp.minimum(length, reach)[:, None] * axes)


@_solve.defjvp
def _(form: _Form, primals: tuple[_Given], tangents: tuple[_Given]) -> tuple[Any, Any]:
    """The implicit function theorem: at the maximum, the gradient stays zero as the inputs move.

    Its second derivatives are central differences of exact gradients, along whitened axes. Those
    compile ten times sooner than a Hessian, and with long steps they average over any kinks.
    """
    (given,), (change,) = primals, tangents
    found = x, _, converged, steps = _solve(form, given)
    inputs, rebuild = ravel_pytree(given._replace(padding=None))

    def total(inputs: Array, vector: Array) -> Array:
        return _total(form, rebuild(inputs)._replace(padding=given.padding), vector)

    points = jnp.vstack([x, x + steps, x - steps])
    by_inputs, by_vector = lax.map(partial(jax.grad(total, (0, 1)), inputs), points)
    mixed, curved = (jnp.subtract(*jnp.split(rows[1:], 2)) for rows in (by_inputs, by_vector))
    hessian = curved @ steps.T
    hessian = (hessian + hessian.T) / 2 - jnp.diag((steps == 0).all(axis=1))
    slopes = jnp.vstack([steps.T @ jnp.linalg.solve(-hessian, mixed), by_inputs[0]])
    slopes += jnp.where(converged > 0, 0, jnp.nan)
    moved = slopes @ ravel_pytree(change._replace(padding=None))[0]
    return found, _Found(moved[:-1], moved[-1], *map(jnp.zeros_like, (converged, steps)))


def _is_smooth(form: _Form, model: Any) -> bool:
    """With delta held, returns cross the fulcrum as the margin moves, and each leaves a kink."""
    if not isinstance(model, Model):
        return model.is_smooth
    moves = not all(form.held[: len(model.margin.coordinates)])
    # A moving scale carries returns across the change point too.
    slides = model.scale is not None and not all(form.held[-len(model.scale.coordinates) :])
    vtransform = getattr(model.process, "vtransform", None)
    folds = vtransform is not None and vtransform.name != "degenerate"
    crossing = folds and (slides or (moves and not form.tied))
    return model.process.is_smooth and (model.margin.is_smooth or not moves) and not crossing
