"""What the models of a margin and a copula process share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from vtjax import limits
from vtjax.copulas.table import copula_named
from vtjax.errors import InputError
from vtjax.margins.table import MARGINS
from vtjax.mle.fit import fitted
from vtjax.mle.inference import Covariance, covariance
from vtjax.mle.likelihood import Fulcrum, Likelihood, Uniforms
from vtjax.mle.margin import margin_families
from vtjax.mle.methods import Solution, solve
from vtjax.mle.optimiser import ROUGH
from vtjax.mle.records import Fitted
from vtjax.mle.sample import Sample
from vtjax.mle.search import Choice, Search
from vtjax.model import Model
from vtjax.models.base import Description, Spec
from vtjax.processes.vt import VTProcess, volatility_of
from vtjax.risk.windows import WindowFitter
from vtjax.support.checks import check_choice, check_count
from vtjax.support.progress import Progress


@dataclass(frozen=True)
class CopulaSpec(Spec):
    """A model whose margin is chosen first. A subclass then chooses the process."""

    method: str = "auto"
    cov_type: str = "robust"

    # After "auto" comes the method that it stands for.
    methods: ClassVar[tuple[str, ...]] = ("auto", "joint", "ifm")

    def __post_init__(self) -> None:
        check_choice("margin", self.margin, ("auto", *MARGINS, "empirical"))
        check_choice("method", self.method, self.methods)
        check_choice("cov_type", self.cov_type, ("robust", "classic"))
        self.settle(method=self.methods[1] if self.method == "auto" else self.method)

    @classmethod
    def describe(cls, process: Any) -> Description:
        """A process that this model fits, apart from any v-transform."""
        name = getattr(process, "name", type(process).__name__)
        return Description(name, name)

    @classmethod
    def described(cls, model: Model) -> Description:
        """With the paper's name for the whole process, such as "gvt-d-vine(13)"."""
        process, found = model.process, cls.describe(volatility_of(model.process))
        prefix = ("gvt-" if process.signs else "vt-") if isinstance(process, VTProcess) else ""
        return found._replace(title=prefix + found.title)

    @classmethod
    def title(cls, model: Model) -> str:
        return f"{cls.described(model).title}, {model.margin.name}"

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        """The best process for these uniforms. A model with its own `search` needs none."""
        raise NotImplementedError

    def notes(self, best: Solution) -> tuple[str, ...]:
        """What a reader of the summary should know of this fit."""
        return (self.why,) if self.why else ()

    def covariance(self, best: Solution) -> Covariance:
        return covariance(best, self.method, self.cov_type)

    @property
    def lags(self) -> int:
        """The number of lags that the options insist on."""
        return 0

    @property
    def expects_clustering(self) -> bool:
        return not self.of_level

    def lacks_clustering(self, best: Solution) -> bool:
        return self.expects_clustering and best.dependence_aic >= 0

    def fulcrums(self, sample: Sample) -> list[Fulcrum]:
        """The fulcrums to try, in ascending order. Without a v-transform, one is never used."""
        return [Fulcrum(delta=0.0)]

    def settled(self, model: Model) -> Self:
        """Options that lead back to the design of the fitted `model`, with less to choose."""
        return replace(self, margin=model.margin.name)

    def begin(self, sample: Sample, progress: Progress | None) -> Search:
        if 3 * self.lags > sample.n:
            raise InputError(
                f"{sample.n} returns are too few for {self.lags} lags; "
                f"the order can be at most {sample.n // 3}"
            )
        return Search(sample, self.method, self.fulcrums(sample), progress)

    def search(self, sample: Sample, progress: Progress | None = None) -> Search:
        search = self.begin(sample, progress)
        search.choose_margin(self.margin)
        self.find_process(search)
        return search

    def find_process(self, search: Search) -> None:
        search.choose_process(lambda uniforms: self.choose(search, uniforms), search.fulcrums[0])

    def refit(self, sample: Sample, previous: Solution) -> Solution:
        """Keep the margin's family, the pair copulas and the fulcrum's level; start from before."""
        before, start, failure = previous.likelihood, previous.optimum.x, None
        if before.margin.family:
            margin_families(sample, before.margin.family.name)  # Refuses one that no longer suits.
        margin = replace(before.margin, sample=sample)
        if self.method != "joint":
            margin_start, process_start = before.split(start)
            own = margin.fit(margin_start, ROUGH)
            start, failure = np.append(own.x, process_start), own.failure
        likelihood = Likelihood(margin, before.process, self.same_fulcrum(sample, before))
        return solve(likelihood, start, self.method, tolerance=ROUGH).failing(failure)

    def same_fulcrum(self, sample: Sample, before: Likelihood) -> Fulcrum:
        return self.fulcrums(sample)[0]

    def fit(self, x: Any, progress: Progress | None = None) -> Fitted:
        return fitted(x, self, progress)

    def fitter(self) -> WindowFitter:
        return WindowFitter(self)


@dataclass(frozen=True)
class PairsSpec(CopulaSpec):
    """A model with an `order`, and a pair copula at each lag."""

    order: int | None = None
    families: Sequence[str] | None = None
    pairs: Sequence[str] | None = None

    least_order: ClassVar[int] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            self.settle(order=check_count("order", self.order, self.least_order, limits.MAX_ORDER))
        if self.families is not None:
            self.settle(families=tuple(dict.fromkeys(_copula_names("families", self.families))))
        if self.pairs is not None:
            self.settle(pairs=_copula_names("pairs", self.pairs))
            check_count("the number of pairs", len(self.pairs), 1, limits.MAX_ORDER)
            if self.families or not self.fits_pairs(len(self.pairs)):
                raise InputError(
                    "pairs fixes the family at every lag: leave out families, order and max_order"
                )

    @property
    def lags(self) -> int:
        return self.order or 0

    def fits_pairs(self, count: int) -> bool:
        """Whether the other options leave room for so many `pairs`. The last serves later lags."""
        return self.order is None or self.order >= count


def _copula_names(option: str, names: Any) -> tuple[str, ...]:
    names = names.split(",") if isinstance(names, str) else names
    names = tuple(names) if isinstance(names, Iterable) else ()
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} must list names of pair copulas, such as ['gumbel', 'frank']")
    return tuple(copula_named(name.strip().lower()).name for name in names)
