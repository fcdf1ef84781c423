"""500 series of 1000 returns: one call of `estimate`, beside a loop of `fit` of the same form."""

import time

import jax
import numpy as np

import vtjax
from benchmarks.common import in_turns, show
from vtjax.copulas import Clayton, Gumbel
from vtjax.margins import Normal
from vtjax.vtransforms import Linear

FORM = {"model": "dvine", "margin": "normal", "pairs": ["gumbel", "clayton180"], "fulcrum": "zero"}


def model(theta: float, scale: float) -> vtjax.Model:
    vine = vtjax.DVine([Gumbel(1 + theta), Clayton(theta, rotation=180)])
    return vtjax.Model(Normal(0.0, scale), vtjax.VTProcess(vine, Linear(0.5)))


def main() -> None:
    series = vtjax.FixedResult(model(0.3, 1.5)).simulate(1000, paths=500).T
    start, batch = model(0.1, 1.0), jax.jit(jax.vmap(vtjax.estimate, (None, 0)))
    began = time.perf_counter()
    found = jax.block_until_ready(batch(start, series))
    first = time.perf_counter() - began
    fitted: list[float] = []

    def loop() -> None:
        fitted[:] = [vtjax.fit(x, **FORM).loglikelihood for x in series]

    works = {"one": (lambda: jax.block_until_ready(batch(start, series)), 1), "loop": (loop, 1)}
    times = in_turns(works, 2)
    show("estimate on 500 series", times["one"], "500 calls of fit", times["loop"])
    gap = np.abs(found.loglikelihood - np.array(fitted)).max()
    print(
        f"  The first call, which compiles, took {first:.1f} s. {found.converged.sum()} converged, "
        f"and the log-likelihoods differ by at most {gap:.0e}."
    )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
