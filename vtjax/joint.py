"""Several assets together: a model for each, and a copula that joins their PITs."""

from collections.abc import Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.correlation import MovingCorrelation
from vtjax.errors import InputError
from vtjax.margins.base import to_return, to_uniform
from vtjax.model import Model, unscaled
from vtjax.predictive import Predictive
from vtjax.processes.base import driven
from vtjax.scale import Beside
from vtjax.special.tails import Tails
from vtjax.support.module import Module, as_float, check_types, compiled


class JointModel(Module):
    """Each of `assets` forecasts from its own past, and `copula` joins each day's PITs.

    Returns have a row a day and a column an asset, and NaN marks a day with no return. `ranges`
    have the same shape, and are read for the assets that use them.
    """

    assets: Sequence[Model]
    copula: MovingCorrelation

    def __post_init__(self) -> None:
        check_types(self, {"copula": MovingCorrelation})
        assets = vars(self)["assets"] = (*self.assets,) if isinstance(self.assets, Iterable) else ()
        if len(assets) != self.copula.size or not all(isinstance(a, Model) for a in assets):
            raise InputError(f"this copula needs a list of {self.copula.size} vtjax.Models")
        if any(asset.scale and asset.scale.regressors for asset in assets):
            raise InputError("a JointModel takes no asset with regressors")

    @compiled
    def log_prob(self, x: ArrayLike, *, ranges: Any = None) -> Array:
        """The joint log-density of the returns `x`."""
        return jnp.sum(self.pointwise_log_prob(x, ranges=ranges))

    @compiled
    def pointwise_log_prob(self, x: ArrayLike, *, ranges: Any = None) -> Array:
        """The log-density of each day's returns, given the days before."""
        densities, pits, _ = self._filter(x, ranges)
        return densities.sum(axis=1) + self.copula.log_terms(pits)

    @compiled
    def pit(self, x: ArrayLike, *, ranges: Any = None) -> Array:
        """The cdf of each return given its own asset's past."""
        return self._filter(x, ranges)[1].p

    @compiled
    def simulate(self, key: Array, n: int, past: Any = None, *, ranges: Any = None) -> Array:
        """`n` days of returns that follow `past`, or else that start in the usual state."""
        nothing = jnp.full((1, len(self.assets)), jnp.nan)
        _, pits, laws = self._filter(nothing if past is None else past, ranges)
        first, *keys = jax.random.split(key, 1 + len(laws))
        p, q = self.copula.continuation(self.copula.filter(pits)[0], first, n)
        return jnp.stack(list(map(returns_at, laws, map(Tails, p.T, q.T), keys)), axis=1)

    def _filter(self, x: ArrayLike, ranges: Any) -> tuple[Array, Tails, Sequence[Predictive]]:
        x = as_float(x)
        ranges = jnp.full_like(x, jnp.nan) if ranges is None else as_float(ranges)
        if x.shape[1:] != (len(self.assets),) or ranges.shape != x.shape:
            raise InputError(
                f"the returns, and any ranges, need a column for each of {len(self.assets)} "
                f"assets; the returns have shape {x.shape}"
            )
        *parts, laws = zip(*map(_on_own_days, self.assets, x.T, ranges.T), strict=True)
        densities, p, q = (jnp.stack(part, axis=1) for part in parts)
        return densities, Tails(p, q), laws


def returns_at(law: Predictive, pits: Tails, key: Array) -> Array:
    """The returns from the next on that have these `pits`. The `key` draws their ranges."""
    z = to_return(law.margin, driven(law.process, law.state, pits))
    return law.scale.continuation(law.averages, z, key)[0] if law.scale else z


def _on_own_days(model: Model, x: Array, ranges: Array) -> tuple[Array, Array, Array, Predictive]:
    """Each day's log-density and both tails of its PIT, and the law of the next return."""
    # The filters ignore values in front, so the days with no return go there.
    order, padding = jnp.argsort(seen := ~jnp.isnan(x), stable=True), jnp.sum(~seen)
    beside = Beside(ranges[order] if model.scale and model.scale.uses_ranges else None)
    z, log_sigma, averages = unscaled(model, jnp.where(seen, x, 1)[order], beside, padding)
    path, back = model.process.filter(to_uniform(model.margin, z), padding), jnp.argsort(order)
    density = model.margin.log_prob(z) - log_sigma + path.log_density
    p, q = (jnp.where(seen, tail[back], jnp.nan) for tail in path.pit)
    law = Predictive(model.margin, model.process, path.last_state, model.scale, averages)
    return jnp.where(seen, density[back], 0), p, q, law
