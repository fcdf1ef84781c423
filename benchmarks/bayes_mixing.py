"""Least effective sample size a second on PCL, against plain NUTS with delta fixed.

Every sampler runs one chain on the paper's 13 pair copulas and Burr margin, with the same priors
and the same likelihood code, from the MLE. Time is CPU time, warm-up included and compiling not.
With --summed, the peer is the sampler that sums the fulcrum out.
"""

import sys
import time
import warnings
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import constraints
from numpyro.distributions.transforms import biject_to
from numpyro.infer import MCMC, NUTS

import vtjax
from benchmarks.bayes_common import paper_window
from vtjax.bayes.diagnostics import ess_bulk
from vtjax.bayes.priors import make_prior
from vtjax.bayes.target import Observed
from vtjax.mle.optimiser import Box
from vtjax.mle.sample import Sample
from vtjax.models.table import spec_for


def plain_nuts(returns: np.ndarray, facts: dict, draws: int) -> np.ndarray:
    """NumPyro's defaults, except that trees stop at the same depth as vtjax's."""
    spec = spec_for({"margin": "burr", "pairs": facts["families"], "fulcrum": facts["fulcrum"]})
    sample = Sample(returns)
    best = spec.search(sample).best
    observed = Observed.of(best.likelihood, [0.0])
    prior = make_prior(observed.layout, sample.scale, {}, 0.0)
    lower, upper = Box.of(best.likelihood.coordinates)
    to_box = biject_to(constraints.interval(lower, upper))

    def potential(z: jax.Array) -> jax.Array:
        x = to_box(z)
        log_prior = prior.log_prob(x) + to_box.log_abs_det_jacobian(z, x).sum()
        return -log_prior - observed.log_terms(x, jnp.array(0)).sum()

    kernel = NUTS(potential_fn=potential, max_tree_depth=8)
    mcmc = MCMC(kernel, num_warmup=draws, num_samples=draws, progress_bar=False)
    start = to_box.inv(np.clip(best.optimum.x, lower + 1e-3, upper - 1e-3))
    mcmc.run(jax.random.key(0), init_params=start, extra_fields=["num_steps"])
    print(f"  ({mcmc.get_extra_fields()['num_steps'].mean():.0f} leapfrog steps a draw)")
    return np.asarray(to_box(mcmc.get_samples()))


def measure(label: str, run: Callable[[], np.ndarray]) -> float:
    """Print and return the least ESS a second of the draws that `run` gives."""
    spans: list[tuple[float, float]] = []
    readings = [(time.time(), time.process_time())]

    def on_start(event: str, value: float, **details: object) -> None:
        if "/compile/" in event:
            readings.append((value, time.process_time()))

    def on_end(event: str, start: float, end: float, **details: object) -> None:
        if "/compile/" in event:
            spans.append((dict(readings)[start], time.process_time()))

    jax.monitoring.register_scalar_listener(on_start)
    jax.monitoring.register_event_time_span_listener(on_end)
    draws = run()
    total = time.process_time() - readings[0][1]
    jax.monitoring.clear_event_listeners()
    # Traces nest, so the time spent compiling is the union of the spans.
    compiling = reached = 0.0
    for start, end in sorted(spans):
        compiling, reached = compiling + max(end - max(start, reached), 0), max(reached, end)
    least, spent = min(ess_bulk(column[None]) for column in draws.T), total - compiling
    print(
        f"{label:24} least ESS {least:6.1f} of {len(draws):4} in {spent:5.1f} s "
        f"(and {compiling:4.1f} s compiling): {least / spent:7.3f} a second",
        flush=True,
    )
    return least / spent


def main(summed: bool) -> None:
    returns, facts = paper_window("pcl")
    fit = vtjax.fit(returns, margin="burr", pairs=facts["families"])

    def ours(sampler: str, draws: int, warmup: int) -> np.ndarray:
        posterior = vtjax.sample(fit, sampler=sampler, chains=1, draws=draws, warmup=warmup)
        return posterior.draws[fit.params.index].to_numpy()

    gibbs = measure("gibbs", lambda: ours("gibbs", 1000, 300))
    if summed:
        peer = measure("summed", lambda: ours("summed", 100, 50))
    else:
        peer = measure("NUTS, delta fixed", lambda: plain_nuts(returns.to_numpy(), facts, 100))
    print(f"gibbs gives {gibbs / peer:.0f} times as many effective draws a second")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", vtjax.ConvergenceWarning)
    main("--summed" in sys.argv)
