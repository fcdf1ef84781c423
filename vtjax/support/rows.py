"""One compiled program for a table of any length."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax.support.programs import program

# The rows that one call takes. It stops after the real ones, so the padding costs little.
_BLOCK = 64


def map_rows(function: Callable[[Any, Any], Any], shared: Any, rows: Any) -> Any:
    """`function(shared, row)` for each of the `rows`, stacked in NumPy arrays.

    The rows and the results may be pytrees. The function must be one at the top of a module.
    """
    total, blocks = len(jax.tree.leaves(rows)[0]), []
    for first in range(0, total, _BLOCK):
        chosen = np.minimum(np.arange(first, first + _BLOCK), total - 1)
        block, count = jax.tree.map(itemgetter(chosen), rows), min(_BLOCK, total - first)
        blocks.append(jax.tree.map(np.asarray, _each_row(function, shared, block, count)))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:total], *blocks)


@partial(program, static_argnums=0)
def _each_row(function: Callable[[Any, Any], Any], shared: Any, rows: Any, count: Array) -> Any:
    at = jax.jit(lambda i: function(shared, jax.tree.map(itemgetter(i), rows)))

    def fill(i: Array, table: Any) -> Any:
        return jax.tree.map(lambda column, value: column.at[i].set(value), table, at(i))

    shapes = at.eval_shape(count)
    empty = jax.tree.map(lambda row: jnp.zeros((_BLOCK, *row.shape), row.dtype), shapes)
    return lax.fori_loop(0, count, fill, empty)
