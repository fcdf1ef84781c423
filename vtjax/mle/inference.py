"""The covariance of the estimates.

Second derivatives are central differences of the exact gradient. They agree with `jax.hessian`
to about six digits, give the scores as a by-product, and need nothing more to be compiled.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtjax.mle.climb import Objective, score_matrix
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.methods import Solution, smoothed
from vtjax.mle.optimiser import Box
from vtjax.mle.two_step import LooseRanks, summed_covariance
from vtjax.parameters import named_parameters

ON_BOUNDARY = "on the boundary of its range"
SINGULAR = "not identified by the data, as the Hessian is singular in this direction"
NOT_FINITE = "the likelihood is not finite nearby"


class Covariance(NamedTuple):
    """Of the named parameters. Those in `missing`, with the reason, have NaN rows."""

    matrix: pd.DataFrame
    missing: dict[str, str]


def covariance(fitted: Solution, method: str, cov_type: str) -> Covariance:
    """Parameters without an error are held fixed in the errors of the others."""
    likelihood, x, sample = fitted.likelihood, fitted.optimum.x, fitted.likelihood.margin.sample
    if likelihood.margin.family is None and len(x):
        likelihood, method = replace(likelihood, margin=LooseRanks(None, sample)), "ifm"
        x = np.append(np.zeros(len(likelihood.margin.coordinates)), x)
    likelihood, hidden = smoothed(likelihood, x), len(x) - len(fitted.optimum.x)
    steps = _steps(likelihood, x)
    hessian, scores = _curvature(likelihood, x, steps, likelihood.is_smooth)
    reasons = {int(i): ON_BOUNDARY for i in np.flatnonzero(steps == 0)}
    reasons |= {int(i): NOT_FINITE for i in np.flatnonzero(~np.isfinite(np.diag(hessian)))}
    middle, margin = scores @ scores.T, likelihood.margin
    first = len(margin.coordinates) if method != "joint" else 0
    if first:
        # The margin solved its own score equations, in which the process has no part.
        own, own_scores = _curvature(margin.objective, x[:first], steps[:first], margin.is_smooth)
        hessian[:first] = np.pad(own, [(0, 0), (0, len(x) - first)])
        middle[:first] = middle[:, :first] = 0
        process = fitted.likelihood.build(fitted.optimum.x).process
        middle[:first, :first] = summed_covariance(own_scores, sample.x, process)
    for block in (range(first), range(first, len(x))):
        reasons |= dict.fromkeys(
            _unidentified(hessian, [i for i in block if i not in reasons]), SINGULAR
        )

    free = [i for i in range(len(x)) if i not in reasons]
    inner, whole = np.linalg.inv(-hessian[np.ix_(free, free)]), np.zeros_like(hessian)
    if first or cov_type == "robust":
        inner = inner @ middle[np.ix_(free, free)] @ inner.T
    whole[np.ix_(free, free)] = inner

    names, jacobian = _to_parameters(fitted.likelihood, x[hidden:], steps[hidden:])
    matrix, lacking = jacobian @ whole[hidden:, hidden:] @ jacobian.T, {}
    for i in sorted(i - hidden for i in reasons if i >= hidden):
        matrix[i, :], matrix[:, i], lacking[names[i]] = np.nan, np.nan, reasons[i + hidden]
    return Covariance(pd.DataFrame(matrix, names, names), lacking)


def _steps(likelihood: Likelihood, x: np.ndarray) -> np.ndarray:
    """A thousandth of a standard error, or half of one among kinks. None next to a bound."""
    box = Box.of(likelihood.coordinates)
    information = np.sum(score_matrix(likelihood, x, likelihood(x), box) ** 2, axis=1)
    scale, room = 1 / np.sqrt(information + 1), np.minimum(x - box.lower, box.upper - x)
    share = 1e-3 if likelihood.is_smooth else 0.5
    return np.where(room > 1e-3 * scale, np.minimum(share * scale, room), 0)


def _curvature(
    objective: Objective, x: np.ndarray, steps: np.ndarray, is_smooth: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The Hessian and the scores. Rows are zero for a coordinate without a step."""
    hessian, scores = np.zeros((len(x), len(x))), np.zeros((len(x), len(objective(x).terms)))
    for i in np.flatnonzero(steps):
        step = steps * (np.arange(len(x)) == i)
        above, below = objective(x + step), objective(x - step)
        hessian[i] = (above.gradient - below.gradient) / (2 * steps[i])
        scores[i] = (above.terms - below.terms) / (2 * steps[i])
    if not is_smooth:
        # Each kink puts a spike in the Hessian, and none in the scores, whose outer product
        # has the same expectation under the model.
        return -scores @ scores.T, scores
    moved = np.outer(steps, steps) > 0
    return np.where(moved, (hessian + hessian.T) / 2, 0), scores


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
    likelihood: Likelihood, x: np.ndarray, steps: np.ndarray
) -> tuple[list[str], np.ndarray]:
    """The parameters' names, and their derivatives in the coordinates that have a step."""
    delta = likelihood.uniforms(likelihood.split(x)[0]).delta

    def parameters(vector: np.ndarray) -> np.ndarray:
        return np.array(list(named_parameters(likelihood.build(vector, delta)).values()), float)

    jacobian = np.zeros((len(x), len(x)))
    for i in np.flatnonzero(steps):
        step = 0.01 * steps * (np.arange(len(x)) == i)
        jacobian[:, i] = (parameters(x + step) - parameters(x - step)) / (2 * step[i])
    return list(named_parameters(likelihood.build(x, delta))), jacobian
