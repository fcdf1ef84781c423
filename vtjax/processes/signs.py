"""The sign process W, which decides on which side of the fulcrum each value falls.

Given V, the sides form a Markov chain whose steps come from the pair copula of
(W[t - 1], W[t]), cut at the two down probabilities.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.copulas import Copula
from vtjax.special.tails import Tails


class Side(NamedTuple):
    """Where a value fell, the down probability at its level, and whether it exists."""

    is_down: Array
    down: Tails
    seen: Array


def side_probability(copula: Copula | None, before: Side, down: Tails, is_down: ArrayLike) -> Array:
    """The probability of the side `is_down`, at a level whose down probability is `down`."""
    alone = jnp.where(is_down, down.p, down.q)
    if copula is None:
        return alone
    earlier = Tails(*jnp.broadcast_arrays(*before.down, down.p, *jax.tree.leaves(copula))[:2])
    earlier = earlier.bounded()
    later = Tails(*jnp.broadcast_arrays(*down, earlier.p)[:2]).bounded()

    def given(earlier_down: ArrayLike, later_down: ArrayLike) -> Array:
        above = jnp.logical_not(earlier_down), jnp.logical_not(later_down)
        return copula.quadrant(earlier, later, *above) / earlier.complement_if(above[0]).p

    if earlier.p.ndim == 0 and jnp.ndim(is_down) == 1:
        # With a constant down probability, a whole series needs just four numbers.
        cells = jnp.arange(4)
        chained = jax.vmap(given)(cells >= 2, cells % 2 == 1)[2 * before.is_down + is_down]
    else:
        chained = given(before.is_down, is_down)
    return jnp.where(before.seen, chained, alone)
