"""Estimating a model whose families are settled, by each of the four methods."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from vtjax.mle.climb import STALLED, Optimum, maximise
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.optimiser import FINE, KINKED, ROUGH, Box
from vtjax.mle.prior import NormalPrior


class Solution(NamedTuple):
    """A likelihood and the point found on it, for the sample at unit scale."""

    likelihood: Likelihood
    optimum: Optimum
    # If there is one, the point is the posterior's mode. The value is still the log-likelihood.
    prior: NormalPrior | None = None

    def failing(self, reason: str | None) -> "Solution":
        """This solution, marked as failed if there is a `reason`."""
        return self._replace(optimum=self.optimum._replace(failure=reason or self.optimum.failure))

    @property
    def dependence_aic(self) -> float:
        """The AIC less that of independent returns with the same margin."""
        margin, process = self.likelihood.split(self.optimum.x)
        gain = self.likelihood.uniforms(margin).evaluate(self.likelihood.process, process).value
        return 2 * (len(process) - gain)


def solve(
    likelihood: Likelihood,
    start: np.ndarray,
    method: str,
    *,
    scores: np.ndarray | None = None,
    tolerance: float = FINE,
) -> Solution:
    """Estimate from `start`. Every method but "joint" leaves the margin where it starts."""
    if not (likelihood if method == "joint" else likelihood.process).is_smooth:
        tolerance = KINKED
    if method != "joint" or not likelihood.margin.coordinates:
        optimum = _process_alone(likelihood, start, method, scores, tolerance)
    elif likelihood.fulcrum.delta in (None, 0, 1):
        box = Box.of(likelihood.coordinates)
        optimum = maximise(likelihood, start, box, scores=scores, tolerance=tolerance)
    else:
        optimum = _with_delta_fixed(likelihood, start)
    return Solution(likelihood, optimum)


def smoothed(likelihood: Likelihood, vector: np.ndarray) -> Likelihood:
    """With a fixed delta replaced by the change point that splits the sample as it does."""
    if likelihood.fulcrum.delta in (None, 0, 1) or not likelihood.margin.coordinates:
        return likelihood
    uniforms = likelihood.uniforms(likelihood.split(vector)[0])
    below = np.mean(
        uniforms.logits[uniforms.padding :] <= np.log(uniforms.delta / (1 - uniforms.delta))
    )
    change_point = likelihood.margin.sample.change_points([float(below)])[0]
    return replace(likelihood, fulcrum=Fulcrum(change_point=change_point))


def _process_alone(
    likelihood: Likelihood,
    start: np.ndarray,
    method: str,
    scores: np.ndarray | None,
    tolerance: float,
) -> Optimum:
    margin, x = likelihood.split(start)
    uniforms, design = likelihood.uniforms(margin), likelihood.process
    box, failure, optimum = Box.of(design.coordinates), None, None
    if method not in ("joint", "ifm"):
        lags = design.stepwise(uniforms, method)
        held, failure = len(lags.x), lags.failure
        x = np.append(lags.x, x[held:])
        box = box.holding(x, np.arange(len(x)) < held)
        optimum = lags if held == len(x) else None
    if optimum is None:
        known = None if scores is None else scores[len(margin) :]
        objective = partial(uniforms.evaluate, design)
        optimum = maximise(objective, x, box, scores=known, tolerance=tolerance)
    density = likelihood.margin.log_density(margin)
    return Optimum(
        np.append(margin, optimum.x),
        optimum.value + float(density.values.sum()),
        failure or optimum.failure,
        np.vstack([density.slopes, optimum.scores]),
    )


def _with_delta_fixed(likelihood: Likelihood, start: np.ndarray) -> Optimum:
    """Solve the smooth problem, then polish.

    With delta fixed, every observation that the moving margin carries across the fulcrum leaves
    a kink or a barrier, and a search ends in the cell where it starts or one nearby. So each of
    a few smooth solutions is polished, and the best is kept.
    """
    box, polished = Box.of(likelihood.coordinates), []
    tried: set[Fulcrum] = set()
    smooth = Optimum(start, -np.inf, None, np.zeros((0, likelihood.margin.sample.n)))
    while len(tried) < 6 and (nearby := smoothed(likelihood, smooth.x)).fulcrum not in tried:
        if not tried:
            polished.append(maximise(likelihood, start, box))
        tried.add(nearby.fulcrum)
        smooth = maximise(nearby, smooth.x, box, scores=smooth.scores, tolerance=ROUGH)
        polished.append(maximise(likelihood, smooth.x, box, scores=smooth.scores))
    best = max(polished, key=lambda optimum: optimum.value)
    # A maximum at a kink has no zero gradient, so the smooth problem is the test there.
    return best._replace(failure=smooth.failure) if best.failure == STALLED else best
