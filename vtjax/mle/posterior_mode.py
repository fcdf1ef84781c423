"""The mode of a posterior under a normal prior, and the spread around it.

This serves a model whose margin holds most of the information, as one with a moving scale does.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from vtjax.mle.climb import STALLED, maximise, score_matrix
from vtjax.mle.inference import Covariance, covariance
from vtjax.mle.layout import Layout
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.methods import Solution
from vtjax.mle.optimiser import KINKED, Box
from vtjax.mle.prior import NormalPrior
from vtjax.support.hac import long_run
from vtjax.support.programs import program

_HEAD_STEPS = 10


def find_mode(
    likelihood: Likelihood, start: np.ndarray, prior: NormalPrior | None, tolerance: float
) -> Solution:
    """Without a `prior`, this is maximum likelihood."""

    def scores(x: np.ndarray) -> np.ndarray:
        return likelihood.margin.log_density(likelihood.split(x)[0]).slopes

    box = Box.of(likelihood.coordinates)
    optimum = maximise(likelihood, start, box, scores=scores, tolerance=tolerance, prior=prior)
    if optimum.failure == STALLED:
        # Tied returns can make one of the vine's kinks sharp, and this tolerance looks past it.
        optimum = maximise(likelihood, optimum.x, box, scores=scores, tolerance=KINKED, prior=prior)
    return Solution(likelihood, optimum, prior)


def head_start(likelihood: Likelihood, start: np.ndarray, prior: NormalPrior) -> np.ndarray:
    """A few Gauss-Newton steps for the margin's part alone, which is cheap to evaluate."""
    (x, rest), margin = likelihood.split(start), likelihood.margin
    box, best, step = Box.of(margin.coordinates), -np.inf, np.zeros(len(x))
    for _ in range(_HEAD_STEPS):
        terms, scores = margin.log_density(trial := np.clip(x + step, *box))
        log_prior, slope = prior(np.append(trial, rest))
        if not terms.sum() + log_prior > best:
            step /= 4
            continue
        x, best = trial, terms.sum() + log_prior
        gradient = scores.sum(axis=1) + slope[: len(x)]
        free = ~box.blocks(x, gradient)
        information = scores @ scores.T + prior.precision[: len(x), : len(x)]
        step = np.zeros(len(x))
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        if step @ gradient < 0.5:
            break
    return np.append(x, rest)


def coordinate_covariance(found: Solution) -> np.ndarray:
    """The inverse of the prior's precision plus the outer product of the scores.

    A Hessian would be erratic: the vine's kinks put spikes in it, and none in the scores.
    """
    (likelihood, optimum, prior), box = found, Box.of(found.likelihood.coordinates)
    assert prior
    terms = likelihood.without_gradient
    scores = score_matrix(terms, optimum.x, terms(optimum.x), box)
    return np.linalg.inv(scores @ scores.T + prior.precision)


def posterior_covariance(found: Solution, cov_type: str) -> Covariance:
    """Of the named parameters. `cov_type` applies only without a prior."""
    layout, unit = Layout.of(found.likelihood), found.likelihood.margin.sample.scale
    jacobian = np.asarray(_jacobian(layout, found.optimum.x, unit))
    if found.prior is None:
        matrix, missing = covariance(found, "joint", cov_type)
    else:
        product = jacobian[:, :-1] @ coordinate_covariance(found) @ jacobian[:, :-1].T
        matrix, missing = pd.DataFrame(product, layout.names, layout.names), {}
    # The margin is that of a day of long-run volatility, and the sample only estimates that level.
    sizes = np.abs(found.likelihood.margin.sample.x)
    error = long_run((sizes / sizes.mean() - 1)[None], len(sizes) // 5).item() / len(sizes) ** 2
    moves = unit * jacobian[:, -1] * np.clip(found.optimum.x[layout.first_of_scale], 0, 1)
    return Covariance(matrix + error * np.outer(moves, moves), missing)


@partial(program, static_argnums=0)
def _jacobian(layout: Layout, x: Array, unit: Array) -> Array:
    """Of the named parameters, in each coordinate and last in the unit of the returns."""

    def named(point: Array) -> Array:
        return jnp.stack([*layout.parameters(point[:-1], point[-1], 0.5).values()])

    return jax.jacfwd(named)(jnp.append(x, unit))
