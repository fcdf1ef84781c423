"""The record of a posterior."""

from dataclasses import dataclass
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array, lax

from vtjax.bayes.chains import Draws
from vtjax.bayes.diagnostics import ess_bulk, rhat
from vtjax.bayes.target import Observed
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.records import Fitted, Fixed
from vtjax.model import Model
from vtjax.processes.dvine import Vine
from vtjax.processes.vt import volatility_of
from vtjax.support.checks import check_alpha, check_count, check_simulation
from vtjax.support.module import filled
from vtjax.support.precision import in_float64


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled:
    """Draws of a model's parameters, given the families and order of `fit`.

    With `sampler` "prior" they are draws of the prior. `pareto_k` is set by "laplace" alone.
    """

    fit: Fitted
    sampler: str
    pareto_k: float | None
    _draws: Draws
    _likelihood: Likelihood
    _observed: Observed
    # At unit scale; empty unless the fulcrum is tied to a change point.
    _change_points: np.ndarray

    @cached_property
    @in_float64
    def draws(self) -> pd.DataFrame:
        """By chain and draw: the parameters in the units of the data, Kendall's tau of each
        lag, and `delta` and `change_point` where the model has them."""
        x, k = self._flat
        scale = self._likelihood.margin.sample.scale
        columns = jax.device_get(_named(self._observed, scale, x, k))
        table = {name: columns[name] for name in self._names}
        table |= {f"lag{i}.tau": tau for i, tau in enumerate(columns["tau"].T, 1)}
        if "signs.tau" in columns:
            table["signs.tau"] = columns["signs.tau"]
        if self.fit.fulcrum is not None:
            table["delta"] = columns["delta"]
        if len(self._change_points):
            table["change_point"] = scale * self._change_points[k]
        axes = [range(size) for size in self._draws.k.shape]
        return pd.DataFrame(table, pd.MultiIndex.from_product(axes, names=["chain", "draw"]))

    @property
    def params(self) -> pd.Series:
        """The posterior means of the parameters that `fit.params` estimates."""
        return self.draws[self._names].mean(skipna=False).rename("params")

    @property
    def fulcrum(self) -> pd.DataFrame:
        """For each change point of the grid: the share of the returns below it, and its
        probability. Empty where there is no change point, as when delta is held fixed."""
        sample, points = self._likelihood.margin.sample, self._change_points
        return pd.DataFrame(
            {
                "level": sample_levels(sample.x, points),
                "change_point": sample.scale * points,
                "probability": self._draws.probability[: len(points)],
            }
        )

    @property
    def divergences(self) -> int:
        """The number of trajectories that diverged after the warm-up."""
        return int(np.sum(self._draws.stats.get("diverging", 0)))

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Moments, central intervals of probability 1 - `alpha`, and diagnostics.

        R-hat is NaN where there are no chains to compare: under "laplace" and "prior".
        """
        check_alpha(alpha)
        table = self.draws.loc[:, self.draws.nunique(dropna=False) > 1]
        table = self.draws[list(dict.fromkeys([*self._names, *table.columns]))]
        values = table.to_numpy()
        lower, upper = np.quantile(values, [alpha / 2, 1 - alpha / 2], axis=0)
        moments = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
        summary = pd.DataFrame(moments | {"lower": lower, "upper": upper}, table.columns)
        if self.sampler in ("laplace", "prior"):
            repeats = np.bincount(self._draws.stats.get("proposal", np.arange(len(table))).ravel())
            return summary.assign(ess_bulk=len(table) ** 2 / np.sum(repeats**2), r_hat=np.nan)
        chains = values.T.reshape(-1, *self._draws.k.shape)
        return summary.assign(ess_bulk=list(map(ess_bulk, chains)), r_hat=list(map(rhat, chains)))

    @in_float64
    def models(self, count: int) -> list[Model]:
        """The models at `count` evenly spaced draws."""
        x, _ = self._flat
        rows = np.arange(check_count("count", count, 1, len(x))) * len(x) // count
        return [self._model(row) for row in rows.tolist()]

    def simulate(self, nobs: int, *, paths: int = 100, seed: int = 0) -> np.ndarray:
        """Predictive series of `nobs` returns as columns, each from a different draw if
        there are draws enough. They are stationary: they do not continue the data."""
        check_simulation(nobs, paths, seed)
        return self._simulate(np.arange(paths) * len(self.draws) // paths, nobs, seed).T

    @cached_property
    def _names(self) -> list[str]:
        return self._observed.layout.names

    @property
    def _flat(self) -> tuple[np.ndarray, np.ndarray]:
        return self._draws.x.reshape(self._draws.k.size, -1), self._draws.k.ravel()

    def _model(self, row: int) -> Model:
        delta = float(self.draws["delta"].iloc[row]) if "delta" in self.draws else 0.5
        return self._likelihood.build(self._flat[0][row], delta)

    @in_float64
    def _simulate(self, rows: np.ndarray, nobs: int, seed: int) -> np.ndarray:
        seeds = np.random.default_rng(seed).integers(2**63, size=len(rows))
        results = (Fixed(self._model(row)) for row in rows)
        return np.array([r.simulate(nobs, seed=s) for r, s in zip(results, seeds, strict=True)])


def sample_levels(x: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The share of `x` below each of `points`."""
    return np.searchsorted(np.sort(x), points) / len(x)


@jax.jit
def _named(observed: Observed, scale: Array, x: Array, k: Array) -> dict[str, Array]:
    layout = observed.layout

    def one(draw: tuple[Array, Array]) -> dict[str, Array]:
        x, delta = draw[0], observed.delta(*draw)
        named = layout.parameters(x, scale, delta) | {"delta": delta, "tau": jnp.zeros(0)}
        vine = volatility_of(layout.process(x, delta))
        if isinstance(vine, Vine):
            named["tau"] = vine.tau()
        for name, _, copula, i in layout.design.own_pairs(layout.first):
            if name == "signs":
                named["signs.tau"] = filled(copula, x[i:]).tau()
        return named

    return lax.map(one, (x, k))
