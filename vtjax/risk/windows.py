"""vtjax's own models, fitted to one window of a backtest after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from vtjax.mle.fit import Recipe
from vtjax.mle.methods import Solution
from vtjax.mle.sample import Days, Sample
from vtjax.model import Model
from vtjax.risk.money import Quantiles
from vtjax.risk.one_step import Filtered


class WindowFit(NamedTuple):
    solution: Solution
    model: Model
    title: str

    @property
    def failure(self) -> str | None:
        return self.solution.optimum.failure

    @property
    def margin_name(self) -> str:
        return self.model.margin.name

    def forecasts(self, x: Days, first: int, levels: Sequence[float]) -> dict[str, np.ndarray]:
        """One-step forecasts of x[first:]."""
        filtered = Filtered(self.model, x)
        measures = filtered.measures(range(first, len(x)), levels, full=False)
        return measures | {name: scores[first:] for name, scores in filtered.scores.items()}

    def daily_quantiles(self, x: Days, days: range) -> Quantiles:
        return partial(Filtered(self.model, x).quantiles, days)


@dataclass(frozen=True)
class WindowFitter:
    recipe: Recipe

    def select(self, x: Days) -> WindowFit:
        return self._checked(self.recipe.search(Sample(x)).best)

    def refit(self, x: Days, previous: WindowFit) -> WindowFit:
        return self._checked(self.recipe.refit(Sample(x), previous.solution))

    def _checked(self, found: Solution) -> WindowFit:
        model = found.likelihood.build(found.optimum.x)
        found.likelihood.margin.refuse_collapse(model.margin)
        return WindowFit(found, model, self.recipe.title(model))
