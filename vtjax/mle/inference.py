"""The covariance of the estimates.

Second derivatives are central differences of the exact gradient. They agree with `jax.hessian`
to about six digits, give the scores as a by-product, and need nothing more to be compiled.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtjax.mle.climb import Evaluation, score_matrix
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.methods import Solution, smoothed
from vtjax.mle.optimiser import Box
from vtjax.parameters import named_parameters
from vtjax.support.hac import long_run

ON_BOUNDARY = "on the boundary of its range"
SINGULAR = "the Hessian is singular or not negative definite in this direction"
NOT_FINITE = "the likelihood is not finite nearby"


class Covariance(NamedTuple):
    """Of the named parameters. Those in `missing`, with the reason, have NaN rows."""

    matrix: pd.DataFrame
    missing: dict[str, str]


class Curvature(NamedTuple):
    """Derivatives in the coordinates. Rows are zero for those without a step."""

    hessian: np.ndarray
    scores: np.ndarray
    steps: np.ndarray


def covariance(fitted: Solution, method: str, cov_type: str) -> Covariance:
    """Parameters without an error are held fixed in the errors of the others."""
    x = fitted.optimum.x
    likelihood = smoothed(fitted.likelihood, x)
    hessian, scores, steps = curvature(likelihood, x)
    reasons = {int(i): ON_BOUNDARY for i in np.flatnonzero(steps == 0)}
    reasons |= {int(i): NOT_FINITE for i in np.flatnonzero(~np.isfinite(np.diag(hessian)))}
    first = len(likelihood.margin.coordinates) if method != "joint" else 0
    if first:
        # The margin solved its own score equations, in which the process has no part.
        own = curvature(likelihood.margin.objective, x[:first], steps[:first])
        hessian[:first] = np.pad(own.hessian, [(0, 0), (0, len(x) - first)])
        scores[:first] = own.scores
    for block in (range(first), range(first, len(x))):
        reasons |= dict.fromkeys(
            _unidentified(hessian, [i for i in block if i not in reasons]), SINGULAR
        )

    free = [i for i in range(len(x)) if i not in reasons]
    inner = np.linalg.inv(-hessian[np.ix_(free, free)])
    if first or cov_type == "robust":
        # Alone, the margin ignores the serial dependence, so its scores are autocorrelated.
        lags = int(2 * np.sqrt(scores.shape[1])) if first else 0
        inner = inner @ long_run(scores[free], lags) @ inner.T

    names, jacobian = _to_parameters(fitted.likelihood, x, steps, free)
    matrix = jacobian @ inner @ jacobian.T
    matrix[list(reasons), :] = matrix[:, list(reasons)] = np.nan
    missing = {names[i]: reason for i, reason in sorted(reasons.items())}
    return Covariance(pd.DataFrame(matrix, names, names), missing)


def curvature(
    objective: Likelihood | Callable[[np.ndarray], Evaluation],
    x: np.ndarray,
    steps: np.ndarray | None = None,
) -> Curvature:
    """By default each step is a thousandth of a standard error, or none next to a bound."""
    here = objective(x)
    if steps is None:
        assert isinstance(objective, Likelihood)
        box = Box.of(objective.coordinates)
        information = np.sum(score_matrix(objective, x, here, box) ** 2, axis=1)
        scale, room = 1 / np.sqrt(information + 1), np.minimum(x - box.lower, box.upper - x)
        # Long steps average over kinks.
        share = 1e-3 if objective.process.is_smooth else 0.5
        steps = np.where(room > 1e-3 * scale, np.minimum(share * scale, room), 0)
    hessian, scores = np.zeros((len(x), len(x))), np.zeros((len(x), len(here.terms)))
    for i in np.flatnonzero(steps):
        step = steps * (np.arange(len(x)) == i)
        above, below = objective(x + step), objective(x - step)
        hessian[i] = (above.gradient - below.gradient) / (2 * steps[i])
        scores[i] = (above.terms - below.terms) / (2 * steps[i])
    moved = np.outer(steps, steps) > 0
    return Curvature(np.where(moved, (hessian + hessian.T) / 2, 0), scores, steps)


def _unidentified(hessian: np.ndarray, indices: list[int]) -> list[int]:
    """Those of `indices` that take part in a direction where the likelihood has no peak."""
    kept = [i for i in indices if -hessian[i, i] > 1e-6]
    while kept:
        block = -hessian[np.ix_(kept, kept)]
        scale = np.sqrt(np.diag(block))
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        if values[0] > 1e-6:
            break
        share = np.abs(vectors[:, 0])
        kept = [i for i, part in zip(kept, share, strict=True) if part < 0.2 * share.max()]
    return [i for i in indices if i not in kept]


def _to_parameters(
    likelihood: Likelihood, x: np.ndarray, steps: np.ndarray, free: list[int]
) -> tuple[list[str], np.ndarray]:
    """The parameters' names, and their derivatives in the free coordinates."""
    delta = likelihood.uniforms(likelihood.split(x)[0]).delta

    def parameters(vector: np.ndarray) -> np.ndarray:
        return np.array(list(named_parameters(likelihood.build(vector, delta)).values()), float)

    jacobian = np.zeros((len(x), len(free)))
    for column, i in enumerate(free):
        step = 0.01 * steps * (np.arange(len(x)) == i)
        jacobian[:, column] = (parameters(x + step) - parameters(x - step)) / (2 * step[i])
    return list(named_parameters(likelihood.build(x, delta))), jacobian
