"""Simulation-based calibration: python -m benchmarks.bayes_calibration [REPLICATIONS [FIGURE]].

Draw parameters from the prior and returns from the model, and rank the truth among the posterior's
draws. The ranks are uniform if the sampler is right. That needs a prior that ignores the data, so
the unit of the returns and the grid of change points are fixed here.
"""

import sys

import jax
import numpy as np
import numpyro.distributions as dist
from scipy.stats import chisquare

import vtjax
from vtjax.bayes.draw import Settings, draw
from vtjax.copulas import Frank, Gumbel
from vtjax.margins import Normal
from vtjax.mle.design import VTDesign
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.margin import MarginDesign
from vtjax.mle.methods import solve
from vtjax.mle.sample import Sample
from vtjax.mle.vine import VineDesign
from vtjax.vtransforms import Linear

LENGTH, KEPT, BINS = 200, 39, 10
GRID = [Fulcrum(change_point=point) for point in (-0.6, -0.3, 0.0, 0.3, 0.6)]
PRIORS = {
    "margin.loc": dist.Normal(0, 0.2),
    "margin.scale": dist.LogNormal(0, 0.2),
    "lag1.tau": dist.HalfNormal(0.15),
    "lag2.tau": dist.Normal(0, 0.1),
}
NAMES = [*PRIORS, "fulcrum"]


def ranks(seed: int) -> tuple[np.ndarray, int]:
    """The rank of each true value among the kept draws, and the number of divergences."""
    rng = np.random.default_rng(seed)
    loc, log_scale, first, second = rng.normal(0, [0.2, 0.2, 0.15, 0.1])
    k, pairs = rng.integers(len(GRID)), [Gumbel.from_tau(abs(first)), _frank(second)]
    process = vtjax.VTProcess(vtjax.DVine(pairs), Linear(0.5))
    model = vtjax.Model(Normal(loc, np.exp(log_scale)), process)
    x = model.with_change_point(GRID[k].change_point).simulate(jax.random.key(seed), LENGTH)

    sample = Sample(np.asarray(x))
    sample.x, sample.padded, sample.scale = sample.returns, sample.padded * sample.scale, 1.0
    families = Gumbel(1.0), Frank(0.0)
    design = VTDesign(VineDesign.empty(families, 2).extended(*families))
    likelihood = Likelihood(MarginDesign(Normal, sample), design, GRID[2])
    best = solve(likelihood, np.array([0, 0, 1.1, 0]), "joint")
    settings = Settings("gibbs", 1, 200, 100, 0.9, PRIORS, 0.0, seed + 10**6)
    draws, _, _ = draw(best, GRID, settings)

    # Ranks survive increasing maps, so coordinates serve. Ties in the fulcrum break at random.
    truth = [loc, log_scale, pairs[0].theta, pairs[1].theta, k + rng.uniform()]
    kept = np.column_stack([draws.x[0], draws.k[0] + rng.uniform(size=200)])[::5][:KEPT]
    return np.sum(kept < np.array(truth), axis=0), int(draws.stats["diverging"].sum())


_frank = jax.jit(Frank.from_tau)


def main(replications: int = 150, figure: str | None = None) -> None:
    found, divergences = zip(*map(ranks, range(int(replications))), strict=True)
    counts = [np.bincount(r * BINS // (KEPT + 1), minlength=BINS) for r in np.transpose(found)]
    for name, row in zip(NAMES, counts, strict=True):
        print(f"{name:14}{row}  chi-squared p {chisquare(row).pvalue:.2f}")
    print(f"{sum(divergences)} divergences in {200 * len(found):,} draws")
    if figure:
        _plot(counts, len(found), figure)


def _plot(counts: list[np.ndarray], total: int, path: str) -> None:
    from matplotlib.figure import Figure
    from scipy.stats import binom

    figure = Figure(figsize=(10, 2.3), layout="constrained")
    for ax, name, row in zip(figure.subplots(1, 5, sharey=True), NAMES, counts, strict=True):
        ax.axhspan(*binom.interval(0.99, total, 1 / BINS), color="0.88")
        ax.bar(np.arange(1, BINS + 1), row, 0.85)
        ax.set(title=name, xlabel="Decile of the rank", xticks=[1, 5, 10])
    figure.axes[0].set_ylabel("Replications")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main(*sys.argv[1:])  # type: ignore[arg-type]
