"""What the iterative special functions share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero
from jax.typing import ArrayLike

from vtjax.special.derivatives import moving, pointwise, with_values
from vtjax.special.fusion import one_kernel

_TERMS_PER_PASS = 4
# Enough for shapes of 1e8. It bounds the time that an absurd shape can take.
_MAX_DEPTH = 8000


def promote(*args: ArrayLike) -> list[Array]:
    """Arrays of one floating dtype, to which Python numbers adapt."""
    dtype = jnp.result_type(*args, 1.0)
    return [jnp.asarray(x, dtype) for x in args]


def special_function(function: Callable[..., Array]) -> Callable[..., Array]:
    """Compile an elementwise function of floats, and differentiate it by forward mode only.

    So it may hold a loop, and a NaN on the unused side of a `where` reaches no derivative.
    """
    differentiable = pointwise(function, one_kernel)
    return jax.jit(wraps(function)(lambda *args: differentiable(*promote(*args))))


def with_known_slope(function: Callable[..., tuple[Array, Array]]) -> Callable[..., Array]:
    """Like `special_function`, from one that also returns its slope in the last argument.

    Newton's method then costs no derivative of a loop, and a gradient costs one less.
    """
    both = pointwise(function, one_kernel)
    value = jax.custom_jvp(lambda *args: both(*args)[0])

    def rule(primals: tuple[Array, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
        changes, step = moving(tangents[:-1]), tangents[-1]

        def moved(values: dict[int, Array]) -> tuple[Array, Array]:
            return both(*with_values(primals, values))

        point = {i: primals[i] for i in changes}
        (result, slope), (change, _) = jax.jvp(moved, (point,), (changes,))
        if type(step) is SymbolicZero:
            return result, change
        return result, slope * step + change if changes else slope * step

    value.defjvp(rule, symbolic_zeros=True)
    return jax.jit(wraps(function)(lambda *args: value(*promote(*args))))


def at_limits(where: Array, sign: Array, z: Array, slope: Array) -> tuple[Array, Array]:
    """A logit and its slope, made a constant infinity of the given sign at the ends."""
    return jnp.where(where, jnp.where(sign > 0, jnp.inf, -jnp.inf), z), jnp.where(where, 0, slope)


def continued_fraction(level: Callable[[Array, Array], Array], depth: Array, like: Array) -> Array:
    """level(1, level(2, ... level(n, 0))), for an n of at least the largest `depth`.

    The depth is set beforehand, because a test of convergence would stop too soon for the
    derivatives: at an integer shape the fraction ends, but its derivative goes on.
    """
    depth = jnp.where(depth > 0, lax.stop_gradient(depth), 0)
    # Half the digits take about half the terms.
    depth = jnp.minimum(depth if like.dtype == jnp.float64 else 0.6 * depth, _MAX_DEPTH)
    # Integers, since XLA hands a large float reduction to a library that no kernel can call.
    passes = jnp.max(jnp.ceil(depth / _TERMS_PER_PASS).astype(jnp.int32), initial=0)

    def ascend(i: Array, rest: Array) -> Array:
        deepest = ((passes - i) * _TERMS_PER_PASS).astype(like.dtype)
        for k in range(_TERMS_PER_PASS):
            rest = level(deepest - k, rest)
        return rest

    return lax.fori_loop(jnp.int32(0), passes, ascend, jnp.zeros_like(like))
