"""The record of a posterior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vtjax.bayes.diagnostics import ess_bulk, rhat
from vtjax.mle.fulcrum import within_cells
from vtjax.mle.records import Fitted, Fixed
from vtjax.model import Model
from vtjax.parameters import from_vector
from vtjax.support.checks import check_alpha, check_count, check_simulation
from vtjax.support.precision import in_float64

GRID_COLUMNS = ["level", "change_point", "probability"]


class _NoGrid(pd.DataFrame):
    """An empty table that says why it is empty."""

    def __repr__(self) -> str:
        return (
            "This model has no grid of fulcrums: it has no v-transform, or its delta is held "
            "fixed. Any fulcrums inside its pair copulas are parameters, in summary()."
        )

    def _repr_html_(self) -> str:
        return f"<p>{self!r}</p>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled:
    """Draws of a model's parameters, given the families and order of `fit`.

    `draws` has a row for each chain and draw: the parameters in the units of the data, Kendall's
    tau of each lag, and `delta` and `change_point` where the model has them. With `sampler`
    "prior" they are draws of the prior. `pareto_k` is set by "laplace" alone.
    """

    fit: Fitted
    sampler: str
    pareto_k: float | None
    draws: pd.DataFrame
    # The sampler's statistics, by ArviZ's names, with axes for chain and draw.
    stats: dict[str, np.ndarray]
    grid: pd.DataFrame
    # A model of the form that was sampled, with the returns that forecasts follow.
    seen: Fixed
    # For each draw, what `from_vector` takes to make its model.
    vectors: np.ndarray

    @property
    def params(self) -> pd.Series:
        """The posterior means of the parameters that `fit.params` estimates."""
        return self.draws[self.seen.params.index].mean(skipna=False).rename("params")

    @property
    def fulcrum(self) -> pd.DataFrame:
        """For each change point of the grid: the share of the returns below it, and the
        probability of its cell. Empty where there is no change point, as when delta is fixed."""
        return self.grid.copy() if len(self.grid) else _NoGrid(self.grid)

    @property
    def divergences(self) -> int:
        """The number of trajectories that diverged after the warm-up."""
        return int(np.sum(self.stats.get("diverging", 0)))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        return self.draws.index.levshape  # type: ignore[attr-defined]

    def summary(self, alpha: float = 0.05, *, all_lags: bool = False) -> pd.DataFrame:
        """Moments, central intervals of probability 1 - `alpha`, and diagnostics.

        Taus that follow from a few other parameters are left out, unless `all_lags` is set. The
        intervals of `delta` and `change_point` allow for the width of the grid's cells. R-hat is
        NaN where there are no chains to compare: under "laplace" and "prior".
        """
        check_alpha(alpha)
        names, spread = list(self.seen.params.index), self._spread_over_cells()
        own = {name.partition(".")[0] for name in names}
        for name in spread.columns[spread.nunique(dropna=False) > 1].difference(names, sort=False):
            if all_lags or not name.startswith("lag") or name.partition(".")[0] in own:
                names.append(name)
        values = self.draws[names].to_numpy()
        lower, upper = np.quantile(spread[names], [alpha / 2, 1 - alpha / 2], axis=0)
        moments = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
        summary = pd.DataFrame(moments | {"lower": lower, "upper": upper}, names)
        if self.sampler in ("laplace", "prior"):
            repeats = np.bincount(self.stats.get("proposal", np.arange(len(values))).ravel())
            return summary.assign(ess_bulk=len(values) ** 2 / np.sum(repeats**2), r_hat=np.nan)
        chains = values.T.reshape(-1, *self.shape)
        return summary.assign(ess_bulk=list(map(ess_bulk, chains)), r_hat=list(map(rhat, chains)))

    def models(self, count: int) -> list[Model]:
        """The models at `count` evenly spaced draws."""
        total = len(self.draws)
        rows = np.arange(check_count("count", count, 1, total)) * total // count
        return [self._model(row) for row in rows.tolist()]

    def simulate(self, nobs: int, *, paths: int = 100, seed: int = 0) -> np.ndarray:
        """Predictive series of `nobs` returns as columns, each from a different draw if
        there are draws enough. They are stationary: they do not continue the data."""
        check_simulation(nobs, paths, seed)
        return self._simulate(np.arange(paths) * len(self.draws) // paths, nobs, seed).T

    def _spread_over_cells(self) -> pd.DataFrame:
        """The draws, with each fulcrum moved to some place in its cell."""
        if len(self.grid) < 2:
            return self.draws
        levels = self.grid["level"].to_numpy()
        cells = self.grid["change_point"].searchsorted(self.draws["change_point"])
        moved = within_cells(levels, np.asarray(cells))
        delta = (self.draws["delta"] + moved - levels[cells]).clip(0, 1)
        return self.draws.assign(delta=delta, change_point=np.quantile(self.fit.data, moved))

    def _model(self, row: int) -> Model:
        return from_vector(
            self.seen.model, self.vectors[row], lambda x, _: x if x.ndim else float(x)
        )

    @in_float64
    def _simulate(self, rows: np.ndarray, nobs: int, seed: int) -> np.ndarray:
        seeds = np.random.default_rng(seed).integers(2**63, size=len(rows))
        results = (Fixed(self._model(row)) for row in rows)
        return np.array([r.simulate(nobs, seed=s) for r, s in zip(results, seeds, strict=True)])
