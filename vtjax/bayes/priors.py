"""The prior: a distribution on one stated quantity for each coordinate.

That quantity is Kendall's tau for a pair copula's first parameter, and otherwise the coordinate
itself, unless the user names a reported parameter. They are independent, except in a prior that
was learned, and truncated to the ranges in which the model is estimated.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import Distribution

from vtjax.copulas import Copula
from vtjax.errors import InputError
from vtjax.mle.fulcrum import cell_edges
from vtjax.mle.layout import Layout
from vtjax.mle.prior import NormalPrior
from vtjax.support.module import Module, filled, static

TAU_SPREAD = 0.3


class Family(NamedTuple):
    """The pair copulas like `copula`: a row of `slots` for each, holding its coordinates."""

    copula: Copula
    slots: np.ndarray


class Prior(Module):
    """Normal with `centre` and `spread`, except at the indices that `given` holds."""

    layout: Layout
    names: tuple[str, ...] = static()
    # The indices whose quantity is a reported parameter, in the units of the returns.
    reported: tuple[int, ...] = static()
    families: tuple[Family, ...]
    centre: np.ndarray
    spread: np.ndarray
    given: dict[int, Distribution]
    scale: float
    # The inverse of a root of the normal part's correlation matrix, unless that is the identity.
    whiten: np.ndarray | None = None

    def stated(self, x: Array) -> tuple[Array, Array]:
        """The quantities on which the prior is stated, and the log-Jacobian of the map to them."""
        values, log_jacobian = x, jnp.zeros(())
        for copula, slots in self.families:
            tau, slope = jax.vmap(partial(_tau_and_slope, copula))(x[slots])
            values = values.at[slots[:, 0]].set(tau)
            log_jacobian += jnp.sum(jnp.log(jnp.abs(slope)))
        if self.reported:
            chosen = np.array(self.reported)

            def parameters(part: Array) -> Array:
                named = self.layout.parameters(x.at[chosen].set(part), self.scale, 0.5)
                return jnp.stack([named[self.names[i]] for i in chosen])

            values = values.at[chosen].set(parameters(x[chosen]))
            log_jacobian += jnp.linalg.slogdet(jax.jacfwd(parameters)(x[chosen]))[1]
        return values, log_jacobian

    def log_terms(self, values: Array) -> Array:
        """The log-density of each stated quantity, up to a constant."""
        scores = (values - self.centre) / self.spread
        terms = -0.5 * (scores if self.whiten is None else self.whiten @ scores) ** 2
        for i, distribution in self.given.items():
            inside = distribution.support(values[i])
            terms = terms.at[i].set(jnp.where(inside, distribution.log_prob(values[i]), -jnp.inf))
        return terms

    def log_prob(self, x: Array) -> Array:
        """The log-density of the coordinates, up to a constant."""
        values, log_jacobian = self.stated(x)
        return jnp.sum(self.log_terms(values)) + log_jacobian


def make_prior(
    layout: Layout,
    scale: float,
    priors: Mapping[str, Any],
    shrinkage: float,
    learned: NormalPrior | None = None,
) -> Prior:
    """The `learned` or else the default prior, with `priors` for the parts that they name."""
    centre = np.array([coordinate.centre for coordinate in layout.coordinates], float)
    spread = np.array([coordinate.spread for coordinate in layout.coordinates], float)
    names = layout.names
    # rho_U depends on the fulcrum too, so a prior on it would not be independent of the fulcrum's.
    known = {name: i for i, name in enumerate(names) if name != "signs.rho_U"}
    reported = tuple(sorted(known[name] for name in priors if name in known))
    rows, lags = defaultdict(list), 0
    for name, lag, copula, i in layout.design.own_pairs(layout.first):
        known[f"{name}.tau"], lags = i, lags + (name != "signs")
        if i not in reported:
            names[i], centre[i], spread[i] = f"{name}.tau", 0, TAU_SPREAD * lag**-shrinkage
            rows[copula].append(i + np.arange(len(copula.coordinates)))
    if shrinkage and not lags:
        raise InputError("shrinkage needs a d-vine with a pair copula of its own at each lag")

    given = {}
    for name, distribution in priors.items():
        if name not in known:
            raise InputError(f"no prior is named {name!r}; choose from {', '.join(known)}, fulcrum")
        if known[name] in given:
            raise InputError(f"{name} has two priors: give one on tau or one on the parameter")
        given[known[name]] = check_distribution(name, distribution)
    families = tuple(Family(copula, np.array(slots)) for copula, slots in rows.items())
    whiten = None
    if learned:
        covariance = np.linalg.inv(learned.precision)
        centre, spread = learned.mean, np.sqrt(np.diag(covariance))
        kept = ~np.isin(np.arange(len(names)), list(given))
        correlation = covariance / np.outer(spread, spread)
        whiten = np.linalg.inv(
            np.linalg.cholesky(np.where(np.outer(kept, kept), correlation, np.eye(len(kept))))
        )
    return Prior(layout, tuple(names), reported, families, centre, spread, given, scale, whiten)


def fulcrum_prior(levels: np.ndarray, distribution: Any) -> np.ndarray:
    """The log-probability of each point of the grid: its cell's width times the density there."""
    if len(levels) == 1 and distribution is not None:
        raise InputError("a prior on the fulcrum needs a grid of fulcrums, and this model has none")
    if len(levels) == 1:
        return np.zeros(1)
    weights = fulcrum_density(distribution, levels) + np.log(np.diff(cell_edges(levels)))
    return weights - np.logaddexp.reduce(weights)


def fulcrum_density(distribution: Any, levels: np.ndarray) -> np.ndarray:
    """The log-density at `levels`. With no `distribution`, it is flat."""
    if distribution is None:
        return np.zeros(len(levels))
    inside = np.asarray(check_distribution("fulcrum", distribution).support(levels))
    if not inside.any():
        raise InputError("the prior on the fulcrum rules out every level of the grid")
    weights = np.full(len(levels), -np.inf)
    weights[inside] = distribution.log_prob(levels[inside])
    return weights


def check_distribution(name: str, value: Any) -> Distribution:
    if not isinstance(value, Distribution) or value.shape() or value.is_discrete:
        raise InputError(
            f"the prior on {name} must be a continuous, scalar NumPyro distribution, such as "
            f"numpyro.distributions.Normal(0, 0.1), not {value!r}"
        )
    return value


def _tau_and_slope(copula: Copula, leaves: Array) -> tuple[Array, Array]:
    def tau(first: Array) -> Array:
        return filled(copula, [first, *leaves[1:]]).tau()

    return jax.jvp(tau, (leaves[0],), (jnp.ones(()),))
