"""Sequential estimation by Kendall's tau: each lag's copula matches the tau of its data."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax.copulas import Copula
from vtjax.mle.likelihood import Uniforms
from vtjax.processes.lattice import Kind, Stage, encode, fused, run_stage
from vtjax.special.tails import Tails
from vtjax.support.programs import program
from vtjax.vtransforms import AnyStraight

# Keeps every family's parameter inside the range that the other methods search.
_MAX_TAU = 0.95
# Up to this length, which a backtest's windows have, comparing all pairs is quicker than SciPy.
_SHORT = 1500


def match_taus(
    uniforms: Uniforms, kinds: tuple[Kind, ...], candidates: Sequence[Sequence[Copula]]
) -> Iterator[tuple[Copula, np.ndarray, float]]:
    """For each lag: the family with the least AIC, its parameters and its log-likelihood."""
    padding = uniforms.padding
    forward = backward = np.asarray(_volatility(uniforms.logits, uniforms.delta))
    for lag, choices in enumerate(candidates, 1):
        # Modulo 1, a folded probability is the probability.
        tau = kendall_tau(backward[padding + lag - 1 : -1] % 1, forward[padding + lag :] % 1)
        tried = []
        for pair in choices:
            # One array each way: at this size, passing arguments is most of a call's cost.
            packed = np.hstack([_encoded(pair, kinds), padding, lag, tau, forward, backward])
            tried.append((pair, np.asarray(_matched_stage(kinds, packed))))
        pair, best = max(tried, key=lambda both: both[1][1] - len(both[0].coordinates))
        forward, backward = best[2:].reshape(2, -1)
        yield pair, best[: len(pair.coordinates)], float(best[1])


def kendall_tau(x: np.ndarray, y: np.ndarray) -> float:
    """Tau-b, which allows for ties."""
    n = len(x)
    if n > _SHORT:
        from scipy.stats import kendalltau

        return float(kendalltau(x, y).statistic)
    # A rank counts the values below it, so the ranks' sum counts the pairs that are not tied.
    a, b = _ranks(x), _ranks(y)
    joint = a * n + b
    ordered = b[np.argsort(joint)].astype(np.int16)
    discordant = ordered[:, None] > ordered
    discordant &= _upper_triangle()[:n, :n]
    untied_x, untied_y = float(a.sum()), float(b.sum())
    balance = untied_x + untied_y - _ranks(joint).sum() - 2 * np.count_nonzero(discordant)
    return float(balance / np.sqrt(untied_x * untied_y)) if untied_x * untied_y else 0.0


def _ranks(values: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    ranks, ordered = np.empty_like(order), values[order]
    ranks[order] = np.searchsorted(ordered, ordered)
    return ranks


@cache
def _upper_triangle() -> np.ndarray:
    return ~np.tri(_SHORT, dtype=bool)


@cache
def _encoded(pair: Copula, kinds: tuple[Kind, ...]) -> np.ndarray:
    return np.append(*encode([pair], kinds))


@program
def _volatility(logits: Array, delta: Array) -> Array:
    return AnyStraight(delta).level_at(Tails.from_logit(logits)).v.fold()


@partial(program, static_argnums=0)
def _matched_stage(kinds: tuple[Kind, ...], packed: Array) -> Array:
    """The parameter, the log-likelihood, and the next forward and backward values."""
    code, signs, (padding, lag, tau) = packed[0].astype(int), packed[1:3], packed[3:6]
    forward, backward = packed[6:].reshape(2, -1)
    parameter = lax.switch(code, [partial(_matching, kind) for kind in kinds], tau * signs.prod())
    stage = Stage(lag, code, signs, parameter, backward[0])
    time = jnp.arange(len(forward)) - padding
    log_density, *following = fused(kinds, run_stage)(stage, forward, backward, time)
    return jnp.hstack([parameter, jnp.sum(log_density), *following])


def _matching(kind: Kind, tau: Array) -> Array:
    if not kind.num_leaves:
        return jnp.zeros(1)
    family = type(kind.unflatten([0.0]))
    reachable = jnp.clip(tau, max(family.least_tau, -_MAX_TAU), _MAX_TAU)
    return jnp.stack(jax.tree.leaves(family.with_tau(reachable)))
