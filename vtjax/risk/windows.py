"""vtjax's own models, fitted to one window of a backtest after another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vtjax.mle.collapse import refuse_collapse
from vtjax.mle.estimate import Estimate, estimate
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.optimise import ROUGH
from vtjax.mle.sample import Sample
from vtjax.mle.search import Search, fulcrums, margin_families
from vtjax.mle.spec import Spec
from vtjax.model import Model
from vtjax.naming import specification
from vtjax.risk.one_step import Filtered


@dataclass(frozen=True)
class WindowFit:
    estimate: Estimate
    chunk: int

    @property
    def failure(self) -> str | None:
        return self.estimate.optimum.failure

    @cached_property
    def model(self) -> Model:
        return self.estimate.likelihood.build(self.estimate.optimum.x)

    @property
    def title(self) -> str:
        return specification(self.model)

    @property
    def margin_name(self) -> str:
        return self.model.margin.name

    def forecasts(
        self, x: np.ndarray, first: int, levels: Sequence[float]
    ) -> dict[str, np.ndarray]:
        """One-step forecasts of x[first:]."""
        filtered = Filtered(self.model, x)
        measures = filtered.measures(range(first, len(x)), levels, full=False, chunk=self.chunk)
        return measures | {name: scores[first:] for name, scores in filtered.scores.items()}


@dataclass(frozen=True)
class WindowFitter:
    """`chunk` is the number of days that one call forecasts."""

    spec: Spec
    chunk: int

    def select(self, x: np.ndarray) -> WindowFit:
        return self._checked(Search(Sample(x), self.spec).run(), x)

    def refit(self, x: np.ndarray, previous: WindowFit) -> WindowFit:
        """Keep the margin's family, the pair copulas and the fulcrum's level; start from before."""
        (before, (start, *_)), sample = previous.estimate, Sample(x)
        if before.margin.family:
            margin_families(sample, before.margin.family.name)  # Refuses one that no longer suits.
        margin = replace(before.margin, sample=sample)
        if self.spec.grid:
            level = np.mean(before.margin.sample.x < before.fulcrum.change_point)
            nearest = min(self.spec.grid, key=lambda point: abs(point - level))
            fulcrum = Fulcrum(change_point=sample.change_points([nearest])[0])
        else:
            (fulcrum,) = fulcrums(sample, self.spec)
        failure = None
        if self.spec.method != "joint":
            margin_start, process_start = before.split(start)
            own = margin.fit(margin_start, ROUGH)
            start, failure = np.append(own.x, process_start), own.failure
        likelihood = Likelihood(margin, before.process, fulcrum)
        found = estimate(likelihood, start, self.spec.method, tolerance=ROUGH)
        optimum = found.optimum._replace(failure=failure or found.optimum.failure)
        return self._checked(found._replace(optimum=optimum), x)

    def _checked(self, found: Estimate, x: np.ndarray) -> WindowFit:
        fit = WindowFit(found, self.chunk)
        refuse_collapse(fit.model.margin, x)
        return fit
