"""Have XLA's CPU backend run many small loops in turn, on the calling thread.

Otherwise each goes to the thread pool, and the hand-over takes longer than the loop. A kernel
also compiles in a third of the time. It changes no result. A program lowered for any other
platform holds no trace of it, and a JAX without `xla_metadata_call` only runs more slowly.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import jaxpr_as_fun

from vtjax.special.derivatives import moving, with_values

try:
    from jax.experimental.scheduling_groups import xla_metadata_call
except ImportError:
    xla_metadata_call = None  # type: ignore[assignment]


def one_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` as one kernel.

    It must not close over traced values, nor hold a large reduction of floats, which XLA hands to
    a library that no kernel can call. Reverse mode makes such reductions, so the linear part of a
    derivative stays outside.
    """

    @jax.custom_jvp
    def call(*args: Any) -> Any:
        # Devices that share an array must confer, which a kernel cannot do either.
        if xla_metadata_call is None or jax.device_count() > 1:
            return function(*args)
        # Both branches share one trace, and only that of the platform is lowered.
        shared = jax.jit(function)
        return lax.platform_dependent(*args, cpu=partial(_in_kernel, shared), default=shared)

    def rule(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
        arguments, structure = jax.tree.flatten(primals)
        changes = moving(jax.tree.leaves(tangents))

        def linearised(*leaves: Any) -> tuple[Any, Any]:
            def moved(values: dict[int, Any]) -> Any:
                return function(*jax.tree.unflatten(structure, with_values(leaves, values)))

            return jax.linearize(moved, {i: leaves[i] for i in changes})

        # Traced once, since a higher derivative must find the same linear function again.
        traced, shapes = jax.make_jaxpr(linearised, return_shape=True)(*arguments)
        flat = one_kernel(jaxpr_as_fun(traced))(*arguments)
        results, linear = jax.tree.unflatten(jax.tree.structure(shapes), flat)
        return results, linear(changes)

    call.defjvp(rule, symbolic_zeros=True)
    return jax.jit(call)


def _in_kernel(function: Callable[..., Any], *args: Any) -> Any:
    """A flag goes along with the results, to avoid two faults of JAX 0.10.

    It splits a lone large result among threads and then fails to compile the call, but leaves a
    tuple alone. And it aborts on an unused argument, so the flag reads each one. The barriers keep
    a constant argument from being moved inside, and the flag from being dropped.
    """

    def flagged(*args: Any) -> tuple[Any, Any]:
        firsts = [leaf[(0,) * leaf.ndim] for leaf in jax.tree.leaves(args) if leaf.size]
        return function(*args), sum(jnp.int32(first != 0) for first in firsts)

    kernel = xla_metadata_call(flagged, xla_cpu_small_call="true", inlineable="false")
    results, flag = kernel(*jax.tree.map(lax.optimization_barrier, args))
    return jax.tree.map(lambda result: lax.optimization_barrier((result, flag))[0], results)
