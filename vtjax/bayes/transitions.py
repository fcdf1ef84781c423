"""Updates of whitened coordinates. Each gives the new point, and statistics by ArviZ's names."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from numpyro.infer import hmc_util

MAX_DEPTH = 8
METROPOLIS_ACCEPT = 0.3
# Among spikes, tuning alone would shrink the steps to the width of one. So a step of each of
# these angles follows the tuned ones; a right angle is an independent draw.
_TUNED, _ANGLES = 3, (1.5, 1.5, 0.6)
_DF = 10


def nuts(
    log_prob: Callable[[Array], Array], w: Array, step_size: Array, key: Array
) -> tuple[Array, dict[str, Array]]:
    """NumPyro's NUTS with unit mass."""
    kinetic = hmc_util.euclidean_kinetic_energy
    begin, leapfrog = hmc_util.velocity_verlet(lambda w: -log_prob(w), kinetic)
    momentum_key, tree_key = jax.random.split(key)
    state = begin(w, jax.random.normal(momentum_key, w.shape))
    tree = hmc_util.build_tree(
        leapfrog, kinetic, state, jnp.ones_like(w), step_size, tree_key, max_tree_depth=MAX_DEPTH
    )
    return tree.z_proposal, {
        "lp": -tree.z_proposal_pe,
        "energy": tree.z_proposal_energy,
        "diverging": tree.diverging,
        "acceptance_rate": tree.sum_accept_probs / tree.num_proposals,
        "n_steps": tree.num_proposals,
        "tree_depth": tree.depth,
        "step_size": step_size,
    }


def metropolis(
    log_prob: Callable[[Array], Array],
    w: Array,
    lp: Array,
    step_size: Array,
    key: Array,
    rounds: int = 1,
) -> tuple[Array, dict[str, Array]]:
    """A few Metropolis steps from `w`, where `log_prob` is `lp`, for a density with kinks.

    At a kink or a spike the gradient says nothing of the density a step away, and NUTS shrinks
    its steps to nothing. This Crank-Nicolson proposal needs no gradient. It is reversible for a
    standard t distribution, so only the departure from that is left to accept or reject, and as
    the step size grows it becomes an independent draw.
    """
    size, angles = len(w), jnp.array([*[jnp.arctan(step_size)] * _TUNED, *_ANGLES] * rounds)

    def excess(w: Array, lp: Array) -> Array:
        return lp + (_DF + size) / 2 * jnp.log(_DF + w @ w)

    def step(here: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[Any, Array]:
        angle, noise = row
        w, (direction, squares, last) = here[0], jnp.split(noise, [size, len(noise) - 1])
        spread = jnp.sqrt((_DF + w @ w) / (squares @ squares))
        moved = jnp.cos(angle) * w + jnp.sin(angle) * spread * direction
        there = moved, log_prob(moved)
        chance = jnp.nan_to_num(jnp.exp(jnp.minimum(excess(*there) - excess(*here), 0)))
        accept = jax.scipy.special.ndtr(last[0]) < chance
        return jax.tree.map(lambda new, old: jnp.where(accept, new, old), there, here), chance

    noise = jax.random.normal(key, (len(angles), 2 * size + _DF + 1))
    (w, lp), chances = lax.scan(step, (w, lp), (angles, noise))
    return w, {"lp": lp, "acceptance_rate": chances[:_TUNED].mean(), "step_size": angles[0]}
