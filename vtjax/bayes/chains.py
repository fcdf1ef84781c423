"""Markov chains: an update of the continuous parameters, then an exact draw of the fulcrum.

Most of a grid is far too unlikely to be worth a likelihood at every step. So each step draws a
shortlist: the present fulcrum, and every other with its own fixed probability, which is greatest
for the plausible ones. Given the shortlist, the fulcrum's exact conditional is its posterior weight
over that probability. The pair of draws is a Gibbs sweep, so the posterior is unchanged.

Coordinates are whitened by the curvature at the mode, around a centre for each fulcrum.
Chains run on threads, since XLA releases the GIL, and share one compiled block of iterations.
They are dealt out to the local devices in turn. Half-way through the warm-up they pool their
draws to correct the metric.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer import hmc_util

from vtjax.bayes.space import Frame
from vtjax.bayes.start import Start
from vtjax.bayes.target import Target
from vtjax.bayes.transitions import METROPOLIS_ACCEPT, metropolis, nuts
from vtjax.support.precision import in_float64
from vtjax.support.programs import program
from vtjax.support.progress import Progress

BLOCK = 25
# The most fulcrums that a shortlist holds, on average.
_SHORTLIST = 6


class Draws(NamedTuple):
    """Coordinates, the fulcrum's index and statistics, all with axes for chain and draw."""

    x: np.ndarray
    k: np.ndarray
    stats: dict[str, np.ndarray]
    # The probability of each fulcrum.
    probability: np.ndarray


class Chain(NamedTuple):
    w: Any
    k: Any
    lp: Any
    # The state of dual averaging: the log step size, its running average, and three more.
    tuning: tuple[Any, ...]


def run_chains(
    target: Target,
    start: Start,
    rng: np.random.Generator,
    *,
    chains: int,
    warmup: int,
    draws: int,
    target_accept: float,
    sampler: str,
    progress: Progress | None = None,
) -> Draws:
    frame, size = start.frame, len(start.frame.factor)
    target_accept = METROPOLIS_ACCEPT if sampler == "metropolis" else target_accept
    inclusion = _inclusion(np.exp(start.log_weights))
    total, done = chains * (2 * (warmup // 2) + draws), 0
    devices = _devices(chains)

    def run(states: list[Chain], count: int, tune: bool) -> tuple[list[Chain], dict[str, Any]]:
        nonlocal done
        blocks = []
        for first in range(0, count, BLOCK):
            if progress:
                progress("Warming up" if tune else "Sampling", done, total)
            length = min(BLOCK, count - first)
            block = partial(_block, sampler, target, frame, inclusion, target_accept, tune)
            advance = partial(_advance, block, length)
            seeds = rng.integers(2**63, size=chains)
            # The first call compiles, which the others must not repeat.
            results = [] if done else [advance(states[0], seeds[0], devices[0])]
            rest = slice(len(results), None)
            results += pool.map(advance, states[rest], seeds[rest], devices[rest])
            states, done = [state for state, _ in results], done + chains * length
            blocks.append(jax.tree.map(lambda *rows: np.stack(rows), *(r for _, r in results)))
        return states, jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), *blocks)

    # Starts are spread more widely than the posterior, so that R-hat can see a failure to mix.
    chances = np.exp(start.log_weights / 3)
    fulcrums = rng.choice(len(chances), chains, p=chances / chances.sum())
    unknown, tuning = np.array(-np.inf), _tuning(-np.log(size) / 4)
    states = [Chain(_inside(target, frame, k, rng), k, unknown, tuning) for k in fulcrums]
    with ThreadPoolExecutor(min(chains, max(os.cpu_count() or 1, len(set(devices))))) as pool:
        states, early = run(states, warmup // 2, tune=True)
        shift, root = _moments(early["w"][:, warmup // 10 :].reshape(-1, size))
        frame = Frame(frame.centres + frame.factor @ shift, frame.factor @ root)
        states = [
            Chain(np.linalg.solve(root, s.w - shift), s.k, s.lp, _tuning(s.tuning[1]))
            for s in states
        ]
        states, _ = run(states, warmup // 2, tune=True)
        _, stats = run(states, draws, tune=False)
    del stats["w"]
    x, k, conditional = (stats.pop(name) for name in ("x", "k", "conditional"))
    # The mean of the conditional probabilities varies less than the share of the draws.
    return Draws(x, k, stats, conditional.mean(axis=(0, 1)))


def _inclusion(probabilities: np.ndarray) -> np.ndarray:
    """Each fulcrum's chance of being on a shortlist."""
    for factor in 300 * 0.8 ** np.arange(25):
        if (
            chances := np.clip(factor * probabilities, 1 / len(probabilities), 1)
        ).sum() <= _SHORTLIST:
            break
    return chances


def _devices(chains: int) -> list[Any]:
    """A device for each chain. A caller who has set JAX's default device gets that one alone."""
    chosen = jax.config.values["jax_default_device"]
    if chosen is None or isinstance(chosen, str):
        return list(islice(cycle(jax.local_devices(backend=chosen)), chains))
    return [chosen] * chains


def _inside(target: Target, frame: Frame, k: int, rng: np.random.Generator) -> np.ndarray:
    """A dispersed start, drawn back towards the mode if a user's prior rules it out."""
    w = rng.uniform(-2, 2, len(frame.factor))
    for _ in range(20 if target.prior.given else 0):
        if np.isfinite(_log_prior(target, frame.centres[k] + frame.factor @ w)):
            break
        w /= 2
    return w


@program
def _log_prior(target: Target, z: Array) -> Array:
    return target.prior.log_prob(target.box(z)[0])


def _tuning(log_step_size: float) -> tuple[np.ndarray, ...]:
    log_step = np.array(min(log_step_size, 1.0))
    return log_step, log_step, np.zeros(()), np.zeros((), int), log_step


def _moments(w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and a root of the covariance, with correlations shrunk towards the mode's."""
    count, size = w.shape
    covariance = np.atleast_2d(np.cov(w.T))
    trust = count / (count + 10 * size)
    covariance = trust * covariance + (1 - trust) * np.diag(np.diag(covariance))
    return w.mean(axis=0), np.linalg.cholesky((count * covariance + 5 * np.eye(size)) / (count + 5))


@in_float64
def _advance(
    block: Callable[..., Any], length: int, chain: Chain, seed: int, device: Any
) -> tuple[Chain, Any]:
    # The block runs where its one committed argument is.
    chain, rows = jax.device_get(block(chain, jax.device_put(seed, device)))
    return chain, {name: column[:length] for name, column in rows.items()}


@partial(program, static_argnums=0)
def _block(
    sampler: str,
    target: Target,
    frame: Frame,
    inclusion: Array,
    target_accept: Array,
    tune: Array,
    chain: Chain,
    seed: Array,
) -> tuple[Chain, dict[str, Array]]:
    """`BLOCK` iterations of one chain."""
    grid = jnp.arange(len(frame.centres))

    def log_prob(w: Array, k: Array) -> Array:
        return target.log_prob(frame(w, k), k)

    def over_grid(w: Array) -> Array:
        values = lax.map(partial(log_prob, w), grid)
        return jnp.where(jnp.isnan(values), -jnp.inf, values)

    def on_shortlist(w: Array, current: Array, known: Array, key: Array) -> Array:
        """The log-density at the fulcrums of a random shortlist, and -inf at the others."""
        listed = (jax.random.uniform(key, grid.shape) < inclusion) & (grid != current)
        chosen = jnp.flatnonzero(listed, size=len(grid))

        def visit(i: Array, values: Array) -> Array:
            return values.at[chosen[i]].set(log_prob(w, chosen[i]))

        values = lax.fori_loop(0, listed.sum(), visit, jnp.full(grid.shape, -jnp.inf))
        return jnp.where(jnp.isnan(values), -jnp.inf, values).at[current].set(known)

    def iterate(chain: Chain, key: Array) -> tuple[Chain, dict[str, Array]]:
        def density(w: Array) -> Array:
            return jax.nn.logsumexp(over_grid(w)) if sampler == "summed" else log_prob(w, chain.k)

        step_key, list_key, fulcrum_key = jax.random.split(key, 3)
        step_size = jnp.exp(jnp.where(tune, chain.tuning[0], chain.tuning[1]))
        if sampler == "metropolis":
            # A moving scale doubles the number of parameters, and so the steps that a draw needs.
            rounds = 1 if target.observed.basis is None else 2
            w, stats = metropolis(density, chain.w, chain.lp, step_size, step_key, rounds)
        else:
            w, stats = nuts(density, chain.w, step_size, step_key)
        if sampler == "summed":
            weights = values = over_grid(w)
        elif len(grid) == 1:
            weights = values = stats["lp"][None]
        else:
            values = on_shortlist(w, chain.k, stats["lp"], list_key)
            weights = values - jnp.log(inclusion)
        k = jax.random.categorical(fulcrum_key, weights)
        tuned = hmc_util.dual_averaging()[1](target_accept - stats["acceptance_rate"], chain.tuning)
        tuning = jax.tree.map(partial(jnp.where, tune), tuned, chain.tuning)
        x = target.box(frame(w, k))[0]
        row = {"w": w, "x": x, "k": k, "conditional": jax.nn.softmax(weights), "lp": values[k]}
        return Chain(w, k, values[k], tuning), stats | row

    return lax.scan(iterate, chain, jax.random.split(jax.random.key(seed), BLOCK))
