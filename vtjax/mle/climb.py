"""Running the optimiser from the host.

A fit compares hundreds of models of different sizes. From here they share one compiled
likelihood; inside a loop on the device, each size would compile its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vtjax.mle import optimiser
from vtjax.mle.optimiser import FINE, Box
from vtjax.mle.prior import NormalPrior

STALLED = "no step improved the likelihood, though its gradient is not zero"
OUTCLASSED = "it could not catch up with another candidate"
_FAILURES = {
    optimiser.STALLED: STALLED,
    optimiser.OUTCLASSED: OUTCLASSED,
    optimiser.EXHAUSTED: f"it was still improving after {optimiser.MAX_ITERATIONS} steps",
    optimiser.NOT_FINITE: "the likelihood or its gradient is not finite at the starting values",
}


class Evaluation(NamedTuple):
    """A log-likelihood's terms, one an observation, and the gradient of their sum."""

    terms: np.ndarray
    gradient: np.ndarray

    @property
    def value(self) -> float:
        """The sum, or -inf where it or the gradient is not finite."""
        total = float(self.terms.sum())
        return total if np.isfinite(total + self.gradient.sum()) else -np.inf


Objective = Callable[[np.ndarray], Evaluation]


class Optimum(NamedTuple):
    """Where a search ended. `failure` says why, unless it converged."""

    x: np.ndarray
    value: float
    failure: str | None
    # A row for each coordinate: a head start for the next search nearby.
    scores: np.ndarray

    @property
    def aic(self) -> float:
        return 2 * (len(self.x) - self.value)


@np.errstate(invalid="ignore", divide="ignore")
def maximise(
    objective: Objective,
    start: np.ndarray,
    box: Box,
    *,
    scores: np.ndarray | Callable[[np.ndarray], np.ndarray] | None = None,
    tolerance: float = FINE,
    rival: float = -np.inf,
    prior: NormalPrior | None = None,
) -> Optimum:
    """Climb from `start`. `scores` may give the score matrix's leading rows: there, or anywhere.

    A caller with no use for a value below `rival` lets the search end once that is out of reach.
    With a `prior`, the search is for the posterior's mode.
    """
    state = optimiser.init(start, box, tolerance, rival)
    precision = prior.precision if prior else 0
    here, known, found = objective(state.x), None if callable(scores) else scores, np.zeros((0, 0))
    while state.status <= optimiser.UNINFORMED:
        if state.status == optimiser.UNINFORMED:
            known = scores(state.x) if callable(scores) else known
            found, known = score_matrix(objective, state.x, here, box, known), None
            state, there = optimiser.inform(state, found @ found.T + precision), here
        else:
            there = objective(state.trial)
        log_prior, slope = prior(state.trial) if prior else (0, 0)
        trial = state.trial
        state = optimiser.step(state, there.value + log_prior, there.gradient + slope)
        here = there if state.x is trial else here
    return Optimum(state.x, here.value, _FAILURES.get(int(state.status)), found)


def score_matrix(
    objective: Objective,
    x: np.ndarray,
    here: Evaluation,
    box: Box,
    known: np.ndarray | None = None,
) -> np.ndarray:
    """Each term's derivative in each coordinate, by one-sided differences: enough to whiten."""
    scores = np.zeros((len(x), len(here.terms)))
    done = 0 if known is None else len(known)
    scores[:done] = 0 if known is None else known
    for i in range(done, len(x)):
        if box.lower[i] < box.upper[i]:
            moved = x.copy()
            moved[i] += 1e-6 if x[i] + 1e-6 < box.upper[i] else -1e-6
            scores[i] = (objective(moved).terms - here.terms) / (moved[i] - x[i])
    return np.where(np.isfinite(scores), scores, 0)
