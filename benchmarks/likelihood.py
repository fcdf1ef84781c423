"""The lattice beside pyvinecopulib. Its evaluation is of the 13 PCL pairs, lag by lag.

JAX has its default settings. With `--inline` it dispatches as it does under the command line.
"""

import argparse
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import pyvinecopulib as pv

import vtjax
from benchmarks.common import MODELS, data_dir, in_turns, show
from vtjax.special.elementary import decay, log
from vtjax.special.fusion import one_kernel

N, PATHS, DAYS = 1000, 10_000, 250


def lag_by_lag(pairs: list[pv.Bicop], v: np.ndarray) -> float:
    points, total = np.column_stack([v[:-1], v[1:]]), 0.0
    for pair in pairs:
        total += np.log(pair.pdf(points)).sum()
        points = np.column_stack([pair.hfunc2(points)[:-1], pair.hfunc1(points)[1:]])
    return total


def simulate_by_peer(pairs: list[pv.Bicop]) -> None:
    """The same filter, a day at a time and all paths at once."""
    rng, backward = np.random.default_rng(0), []
    for _ in range(DAYS):
        forward = [rng.uniform(size=PATHS)]
        for pair, past in reversed(list(zip(pairs, backward, strict=False))):
            forward.insert(0, pair.hinv1(np.column_stack([past, forward[0]])))
        rows = zip(pairs[:-1], backward, forward, strict=False)
        backward = [forward[0], *(pair.hfunc2(np.column_stack(both)) for pair, *both in rows)]


def floor(step: Callable[[jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    """An exponential and a logarithm, four times for each of 13 pairs: about what they need."""
    return one_kernel(lambda v: jax.lax.fori_loop(0, 4 * 13, lambda _, v: step(v), v))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inline", action="store_true", help="turn asynchronous dispatch off")
    if parser.parse_args().inline:
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_enable_x64", True)
    vine = jax.device_put(vtjax.load(MODELS / "pcl.json").model.process.volatility)
    peers = [
        pv.Bicop(getattr(pv.BicopFamily, p.family), p.rotation, np.array([jax.tree.leaves(p)]))
        for p in vine.pairs
    ]
    v = np.asarray(vine.simulate(jax.random.key(0), N))
    on_device, both = jnp.asarray(v), jax.jit(jax.value_and_grad(vtjax.DVine.log_prob))
    np.testing.assert_allclose(vine.log_prob(v), lag_by_lag(peers, v))

    prices = vtjax.read_series(data_dir() / "paper" / "btcusd.csv")
    x = vtjax.log_returns(prices[:"2019-11-01"], 10)
    families = ["gaussian", "frank", "clayton180", "gumbel", "joe"]
    options = {"model": "dvine", "margin": "empirical", "fulcrum": 0.45, "families": families}

    xla_floor = floor(lambda v: jnp.log(jnp.exp(-v) + 1))
    own_floor = floor(lambda v: log(decay(v)[0] + 1))
    empty = jax.jit(lambda vine, v: jnp.sum(v) + sum(jax.tree.leaves(vine)))
    times = in_turns(
        {
            "peer": (lambda: lag_by_lag(peers, v), 10),
            "value": (lambda: vine.log_prob(on_device).block_until_ready(), 100),
            "both": (lambda: jax.block_until_ready(both(vine, on_device)), 50),
            "XLA": (lambda: xla_floor(on_device).block_until_ready(), 100),
            "own": (lambda: own_floor(on_device).block_until_ready(), 100),
            "empty": (lambda: empty(vine, on_device).block_until_ready(), 100),
            "selection": (lambda: vtjax.fit(x, **options), 1),
        },
        rounds=25,
    )
    show("log-density", times["value"], "one evaluation", times["peer"])
    show("floor: XLA's exp and log alone", times["XLA"], "one evaluation", times["peer"])
    show("floor: vtjax's exp and log alone", times["own"], "one evaluation", times["peer"])
    show(
        "floor: a call that adds its arguments",
        times["empty"],
        "one evaluation",
        times["peer"],
    )
    show("value and gradient", times["both"], "14 evaluations", 14 * times["peer"])
    show("selection on BTCUSD, compiled", times["selection"], "one evaluation", times["peer"])

    keys = jax.random.split(jax.random.key(0), PATHS)
    simulate = jax.jit(jax.vmap(lambda key: vine.simulate(key, DAYS)))
    times = in_turns(
        {
            "ours": (lambda: simulate(keys).block_until_ready(), 1),
            "peer": (lambda: simulate_by_peer(peers), 1),
        },
        rounds=2,
    )
    work = f"simulating {PATHS:,} paths of {DAYS} days"
    show(work, times["ours"], "pyvinecopulib", times["peer"])


if __name__ == "__main__":
    main()
