"""The model "dvine", the paper's: a family and a parameter of its own at each lag."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from vtjax import limits
from vtjax.copulas import Copula
from vtjax.copulas.table import DEFAULT_FAMILIES, copula_named
from vtjax.errors import InputError
from vtjax.mle.likelihood import Fulcrum, Uniforms
from vtjax.mle.methods import Solution
from vtjax.mle.search import Choice, Search
from vtjax.mle.vine import Vine, VineDesign, grow, up_to_first_rise
from vtjax.model import Model
from vtjax.models.base import Description
from vtjax.models.copula import PairsSpec
from vtjax.models.vt import VTSpec
from vtjax.processes.dvine import DVine
from vtjax.support.checks import check_count

DEFAULT_MAX_ORDER = 15
STEPWISE = ("sequential", "tau")


@dataclass(frozen=True)
class DVineSpec(VTSpec, PairsSpec):
    max_order: int | None = None
    early_stop: bool = False

    name = "dvine"
    methods = (*VTSpec.methods, *STEPWISE)
    least_order = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_order is not None:
            self.settle(max_order=check_count("max_order", self.max_order, 0, limits.MAX_ORDER))
            if self.order is not None:
                raise InputError("give order, to fix the number of lags, or max_order, not both")
        if self.pairs is not None:
            self.settle(order=len(self.pairs))
        if self.method in STEPWISE and self.is_curved:
            raise InputError(f"a {self.vtransform} v-transform needs the method joint or ifm")
        for name in self.pairs or self.families or ():
            if self.method == "tau" and len(copula_named(name).coordinates) > 1:
                raise InputError(
                    f"Kendall's tau sets one parameter, and {name} has more. "
                    "Use the method sequential"
                )

    @classmethod
    def describe(cls, process: DVine) -> Description:
        order, families = process.order, [pair.name for pair in process.pairs]
        return Description(cls.name, f"d-vine({order})", order, families, process.pairs)

    @cached_property
    def candidates(self) -> list[list[Copula]]:
        """The pair copulas to choose from at each lag."""
        if self.pairs is not None:
            return [[copula_named(name)] for name in self.pairs]
        lags = next(k for k in (self.order, self.max_order, DEFAULT_MAX_ORDER) if k is not None)
        return [[copula_named(name) for name in self.families or DEFAULT_FAMILIES]] * lags

    @property
    def lags(self) -> int:
        return len(self.candidates)

    @property
    def expects_clustering(self) -> bool:
        return self.order != 0 and super().expects_clustering

    def notes(self, best: Solution) -> tuple[str, ...]:
        note = f"Standard errors are those of the method ifm; {self.method} estimates vary more."
        return (*super().notes(best), *[note] * (self.method in STEPWISE))

    def fits_pairs(self, count: int) -> bool:
        return self.order in (None, count) and self.max_order is None

    def settled(self, model: Model) -> Self:
        spec = super().settled(model)
        if not (pairs := self.described(model).families):
            return spec
        return replace(spec, pairs=pairs, method="joint", order=None, max_order=None, families=None)

    def first_fulcrum(self, search: Search) -> Fulcrum:
        """As in the paper, the best for a vine of order 1."""
        options = search.fulcrums
        if len(options) == 1:
            return options[0]
        aics: dict[Fulcrum, float] = {}
        # The likeliest winners go first, so that the others can be given up early.
        outwards = sorted(range(len(options)), key=lambda i: abs(i - len(options) // 2))
        for i in search.reporting("Fulcrum", outwards):
            least = min(aics.values(), default=np.inf)
            *_, vine = self._vines(search.uniforms(options[i]), 1, least)
            aics[options[i]] = vine.optimum.aic
        return min(options, key=aics.__getitem__)

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        vines = self._vines(uniforms, self.lags)
        if self.early_stop and self.order is None:
            vines = up_to_first_rise(vines)
        tried = list(search.reporting("Families and order", vines, self.lags + 1))
        aics = {order: vine.optimum.aic for order, vine in enumerate(tried)}
        best = tried[min(aics, key=aics.__getitem__) if self.order is None else -1]
        return best.design, best.optimum.x, aics

    def _vines(self, uniforms: Uniforms, lags: int, rival_aic: float = np.inf) -> Iterator[Vine]:
        return grow(uniforms, self._empty, self.candidates[:lags], self.method, rival_aic)

    @cached_property
    def _empty(self) -> VineDesign:
        return VineDesign.empty([pair for lag in self.candidates for pair in lag], self.lags)
