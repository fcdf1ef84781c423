"""The posterior's mode at each fulcrum and its curvature, found from the MLE.

This runs on the host, with the likelihood that the fit has already compiled.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

from vtjax.bayes.inversion import support
from vtjax.bayes.priors import Prior
from vtjax.bayes.space import Frame, SoftBox
from vtjax.errors import InputError
from vtjax.mle.climb import score_matrix
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.methods import Solution, smoothed
from vtjax.mle.optimiser import Box
from vtjax.support.programs import program

# Minus the log-posterior at an unbounded point, and its gradient.
Potential = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Start(NamedTuple):
    """A normal approximation at each fulcrum, and the log-probability that it gives to each."""

    box: SoftBox
    frame: Frame
    log_weights: np.ndarray


def find_start(
    fitted: Solution, prior: Prior, fulcrums: Sequence[Fulcrum], log_weights: np.ndarray
) -> Start:
    x, bounds = fitted.optimum.x, support(prior)
    likelihood = smoothed(fitted.likelihood, x)
    scores = score_matrix(likelihood, x, likelihood(x), Box.of(likelihood.coordinates))
    width = bounds.upper - bounds.lower
    vague = np.minimum([coordinate.spread for coordinate in likelihood.coordinates], width / 4)
    covariance = np.linalg.inv(scores @ scores.T + np.diag(vague**-2))
    box = SoftBox(*bounds, np.sqrt(np.diag(covariance)))
    z = np.clip(x, *bounds)
    _check(prior, box, z)

    potential = partial(_potential, likelihood, prior, box)
    factor = np.linalg.cholesky(covariance)
    for _ in range(2):
        z, _ = _descend(potential, z, factor)
        factor = _refined(potential, z, factor)
    if len(fulcrums) == 1:
        return Start(box, Frame(z[None], factor), np.zeros(1))
    centres, depths = np.zeros((len(fulcrums), len(z))), np.zeros(len(fulcrums))
    for k, fulcrum in enumerate(fulcrums):
        potential = partial(_potential, replace(likelihood, fulcrum=fulcrum), prior, box)
        # The last mode is the better start, unless there was none.
        start = centres[k - 1] if k and np.isfinite(depths[k - 1]) else z
        centres[k], depths[k] = _descend(potential, start, factor, 0.4)
    heights = log_weights - depths
    return Start(box, Frame(centres, factor), heights - np.logaddexp.reduce(heights))


def _check(prior: Prior, box: SoftBox, z: np.ndarray) -> None:
    _, _, _, values, terms = _prior_part(prior, box, z, np.zeros_like(z))
    if len(bad := np.flatnonzero(~np.isfinite(terms))):
        raise InputError(
            f"sampling cannot start: the prior on {prior.names[bad[0]]} has no density at "
            f"{values[bad[0]]:.4g}, its maximum likelihood estimate. Give it a wider support"
        )


def _potential(
    likelihood: Likelihood, prior: Prior, box: SoftBox, z: np.ndarray
) -> tuple[float, np.ndarray]:
    here = likelihood(np.asarray(_prior_part(prior, box, z, np.zeros_like(z))[0]))
    _, log_prior, gradient, _, _ = _prior_part(prior, box, z, here.gradient)
    value = here.value + float(log_prior)
    return (-value, -np.asarray(gradient)) if np.isfinite(value) else (np.inf, np.zeros_like(z))


@program
def _prior_part(prior: Prior, box: SoftBox, z: Array, slope: Array) -> tuple[Array, ...]:
    """The point, the log-prior, the log-posterior's gradient given the likelihood's `slope` in
    the point, and the prior's quantities and terms."""

    def both(z: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        x, to_box = box(z)
        values, to_values = prior.stated(x)
        terms = prior.log_terms(values)
        return (x, jnp.sum(terms) + to_values + to_box), (values, terms)

    outputs, pull_back, details = jax.vjp(both, z, has_aux=True)
    return *outputs, *pull_back((slope, jnp.ones(()))), *details


def _descend(
    potential: Potential, z: np.ndarray, factor: np.ndarray, tolerance: float = 0.02
) -> tuple[np.ndarray, float]:
    """Near enough to the mode. An error here costs the samplers speed, never correctness."""

    def whitened(w: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = potential(z + factor @ w)
        return value, gradient @ factor

    options = {"gtol": tolerance, "maxiter": 60}
    with np.errstate(invalid="ignore"):
        found = minimize(whitened, np.zeros_like(z), jac=True, method="BFGS", options=options)
    # In these coordinates a last step of Newton's needs no evaluation.
    last = found.jac * found.success
    return z + factor @ (found.x - last), found.fun - last @ last / 2


def _refined(potential: Potential, z: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """A square root of the inverse Hessian, by central differences along `factor`'s columns.

    The differences span a standard deviation, which averages over the kinks of a cross-d-vine.
    """
    rises = [potential(z + step)[1] - potential(z - step)[1] for step in 0.5 * factor.T]
    hessian = np.array(rises) @ factor
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return factor @ vectors / np.sqrt(np.maximum(np.abs(values), 0.05))
