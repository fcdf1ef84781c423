"""The steps that fits share: the margin, then the process at the best of some fulcrums."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from vtjax.mle.climb import Optimum
from vtjax.mle.design import Design
from vtjax.mle.fulcrum import refined
from vtjax.mle.likelihood import Fulcrum, Likelihood, Uniforms
from vtjax.mle.margin import MarginDesign, MarginFit, best_margin, margin_families
from vtjax.mle.methods import Solution, solve
from vtjax.mle.optimiser import ROUGH
from vtjax.mle.sample import Sample
from vtjax.support.progress import Progress

T = TypeVar("T")

# A design, its coordinates on the uniforms, and the AIC of everything that it was chosen from.
Choice = tuple[Design, np.ndarray, dict[Any, float]]

# Selection starts again when the whole model prefers another fulcrum, at most this often.
_ROUNDS = 3


@dataclass
class Search:
    """One fit in progress, among `fulcrums` in ascending order. It keeps what was compared."""

    sample: Sample
    method: str
    fulcrums: Sequence[Fulcrum]
    progress: Progress | None = None
    # Whether the fulcrums are vtjax's own grid, which it may make finer.
    may_refine: bool = False
    margin_aic: dict[str, float] = field(default_factory=dict)
    order_aic: dict[Any, float] = field(default_factory=dict)
    # The estimate of the final families at each change point.
    profile: dict[float, Optimum] = field(default_factory=dict)
    margin: MarginFit = field(init=False)
    best: Solution = field(init=False)
    without_signs: Solution | None = None

    def choose_margin(self, name: str) -> None:
        families = self.reporting("Margin", margin_families(self.sample, name))
        designs = (MarginDesign(family, self.sample) for family in families)
        fits = [MarginFit(design, design.fit()) for design in designs]
        self.margin_aic = {fit.design.family.name: fit.aic for fit in fits if fit.design.family}
        self.margin = best_margin(fits)

    def choose_process(self, choose: Callable[[Uniforms], Choice], fulcrum: Fulcrum) -> None:
        """Choose the process at one fulcrum, and again if the whole model prefers another."""
        rounds: list[tuple[Solution, dict[Any, float], dict[float, Optimum]]] = []
        tried: set[Fulcrum] = set()
        while fulcrum not in tried and len(tried) < _ROUNDS:
            tried.add(fulcrum)
            design, x, compared = choose(self.uniforms(fulcrum))
            if any(design == earlier.likelihood.process for earlier, *_ in rounds):
                break
            likelihood = Likelihood(self.margin.design, design, fulcrum)
            found = self._profiled(likelihood, np.append(self.margin.optimum.x, x))
            rounds.append((found, compared, self.profile))
            fulcrum = found.likelihood.fulcrum
        self.best, self.order_aic, self.profile = min(rounds, key=lambda row: row[0].optimum.aic)

    def extend(self, **changes: object) -> None:
        """Add parameters to the best design, starting each where it changes nothing."""
        likelihood, optimum, _ = self.best
        design = replace(likelihood.process, **changes)  # type: ignore[type-var]
        start = np.append(optimum.x, design.start[len(likelihood.process.coordinates) :])
        self.adopt(design, start)

    def adopt(self, design: Design, start: np.ndarray) -> None:
        """Estimate the whole model again, with this design in place of the best."""
        self.best = self._profiled(replace(self.best.likelihood, process=design), start)

    def fine_profile(self, **options: Any) -> dict[float, float]:
        """The log-likelihood at each change point, and between them if the grid may be refined."""
        if not (self.profile and self.may_refine):
            return {point: found.value for point, found in sorted(self.profile.items())}
        known = {point: found.x for point, found in self.profile.items()}
        return refined(self.best, known, self.method == "joint", **options)

    def uniforms(self, fulcrum: Fulcrum) -> Uniforms:
        """The sample under the margin that was fitted alone."""
        logits = self.margin.design.logit_cdf(self.margin.optimum.x, fulcrum.change_point).values
        return Uniforms.of(logits, self.sample.padding, fulcrum)

    def announce(self, step: str) -> None:
        if self.progress:
            self.progress(step, 0, 1)

    def reporting(self, step: str, items: Iterable[T], total: int | None = None) -> Iterator[T]:
        if total is None:
            items = list(items)
            total = len(items)
        for done, item in enumerate(items):
            if self.progress:
                self.progress(step, done, total)
            yield item

    def _profiled(self, likelihood: Likelihood, start: np.ndarray) -> Solution:
        """Estimate the whole model at every fulcrum, outwards from the present one."""
        method, options = self.method, self.fulcrums
        if len(options) == 1 or not likelihood.process.coordinates:
            self.profile, best = {}, solve(likelihood, start, method)
            return best.failing(self._margin_failure)
        here = options.index(likelihood.fulcrum)
        first = found = best = solve(likelihood, start, method, tolerance=ROUGH)
        profile = {likelihood.fulcrum.change_point: first.optimum}
        visits = [*range(here + 1, len(options)), *range(here - 1, -1, -1)]
        for i in self.reporting("Fulcrum, whole model", visits):
            x, _, _, scores = (first if i == here - 1 else found).optimum
            moved = replace(likelihood, fulcrum=options[i])
            found = solve(moved, x, method, scores=scores, tolerance=ROUGH)
            profile[options[i].change_point] = found.optimum
            best = min(best, found, key=lambda candidate: candidate.optimum.aic)
        best = solve(best.likelihood, best.optimum.x, method, scores=best.optimum.scores)
        self.profile = profile | {best.likelihood.fulcrum.change_point: best.optimum}
        return best.failing(self._margin_failure)

    @property
    def _margin_failure(self) -> str | None:
        return None if self.method == "joint" else self.margin.optimum.failure
