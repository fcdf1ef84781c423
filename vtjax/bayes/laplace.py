"""A quick approximation: draws around the mode at each fulcrum, corrected by importance."""

import numpy as np
from jax import Array, lax

from vtjax.bayes.chains import Draws
from vtjax.bayes.diagnostics import pareto_smoothed
from vtjax.bayes.start import Start
from vtjax.bayes.target import Target
from vtjax.support.programs import program

# The proposal is Student's t, whose tails cover the skew of a parameter near its bound.
_DF = 12
_BATCH = 500


def laplace_draws(
    target: Target, start: Start, rng: np.random.Generator, count: int
) -> tuple[Draws, float]:
    """One chain of `count` resampled draws, and the Pareto k of the importance ratios.

    The statistic "proposal" numbers the proposal behind each draw, so it shows the repeats.
    """
    (centres, factor), size = start.frame, len(start.frame.factor)
    proposals = -(-max(count, 1000) // _BATCH) * _BATCH
    chances = np.exp(0.8 * start.log_weights)
    k = rng.choice(len(centres), proposals, p=chances / chances.sum())
    w = rng.normal(size=(proposals, size)) / np.sqrt(rng.chisquare(_DF, (proposals, 1)) / _DF)
    log_proposal = np.log(chances[k]) - (_DF + size) / 2 * np.log1p(np.sum(w**2, axis=1) / _DF)

    z = centres[k] + w @ factor.T
    batches = zip(z.reshape(-1, _BATCH, size), k.reshape(-1, _BATCH), strict=True)
    x, lp = map(np.concatenate, zip(*(_judged(target, *batch) for batch in batches), strict=True))
    weights, pareto_k = pareto_smoothed(np.where(np.isnan(lp), -np.inf, lp) - log_proposal)

    # Systematic resampling repeats as few proposals as the weights allow.
    marks = (np.arange(count) + rng.uniform()) / count
    chosen = rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], marks))[None]
    stats = {"lp": lp[chosen], "proposal": chosen}
    return Draws(x[chosen], k[chosen], stats, np.bincount(k, weights, len(centres))), pareto_k


@program
def _judged(target: Target, z: Array, k: Array) -> tuple[Array, Array]:
    """Each proposal's coordinates and log-density."""
    return lax.map(lambda row: (target.box(row[0])[0], target.log_prob(*row)), (z, k))
