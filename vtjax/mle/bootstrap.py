"""The parametric bootstrap: `estimate`, mapped over series that the fitted model simulates."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.errors import ConvergenceWarning, InputError, warn
from vtjax.margins import Empirical
from vtjax.mle.estimate import estimate
from vtjax.model import Model, with_fulcrum
from vtjax.parameters import named_parameters, names_of
from vtjax.processes.dvine import DVine
from vtjax.support.checks import check_count, check_simulation
from vtjax.support.module import replace
from vtjax.support.programs import program

# Series in one call. Each call lasts as long as its slowest search.
_BATCH = 20


def replicate(model: Model, n: int, method: str, replications: int, seed: int) -> np.ndarray:
    """A row of named parameters for each replication."""
    check_simulation(n, check_count("the number of replications", replications, 20, 100_000), seed)
    if model.scale:
        raise InputError(
            "the bootstrap is for models without a moving scale. For this one, use conf_int() "
            "without it, or vtjax.sample"
        )
    if method not in ("joint", "ifm"):
        raise InputError(f"the bootstrap repeats the methods joint and ifm, and not {method}")
    keys = jax.random.split(jax.random.key(seed), (-(-replications // _BATCH), _BATCH))
    found = np.vstack([_batch(model, row, n, method) for row in keys])[:replications]
    if failed := int(np.isnan(found).any(axis=1).sum()):
        warn(
            f"{failed:,} of the bootstrap's {replications:,} fits did not converge, and are left "
            "out of its intervals. If they are many, try a simpler margin or a lower order.",
            ConvergenceWarning,
        )
    return found


@partial(program, static_argnums=(2, 3))
def _batch(model: Model, keys: Array, n: int, method: str) -> Array:
    def one(key: Array) -> Array:
        if isinstance(model.margin, Empirical):
            found, converged = _on_ranks(model, model.process.simulate(key, n))
        elif method == "joint":
            found, _, converged = estimate(model, model.simulate(key, n))
        else:
            found, converged = _in_two_steps(model, model.simulate(key, n))
        return jnp.where(converged, jnp.array([*named_parameters(found).values()]), jnp.nan)

    return jax.vmap(one)(keys)


def _in_two_steps(model: Model, x: Array) -> tuple[Model, Array]:
    first = estimate(Model(model.margin, DVine([])), x)
    start = replace(model, margin=first.model.margin)
    if _has_fulcrum(model):
        start = start.with_change_point(model.change_point())
    second = estimate(start, x, fixed="margin")
    return second.model, first.converged & second.converged


def _on_ranks(model: Model, u: Array) -> tuple[Model, Array]:
    if _has_fulcrum(model):
        below = jnp.sum(u <= model.process.vtransform.delta)  # type: ignore[attr-defined]
        model = with_fulcrum(model, (below + 0.5) / (len(u) + 1))
    found = estimate(model.process, (jnp.argsort(jnp.argsort(u)) + 1) / (len(u) + 1))
    return replace(model, process=found.model), found.converged


def _has_fulcrum(model: Model) -> bool:
    return "vtransform.delta" in names_of(model)
