"""What the long-memory vines share: a few ARMA parameters set the tau at every lag."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.copulas import Copula
from vtjax.copulas.table import copula_named
from vtjax.errors import InputError
from vtjax.mle.design import Design, VTDesign
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.sample import Sample
from vtjax.mle.search import Choice, Search
from vtjax.models.base import Description
from vtjax.models.copula import PairsSpec
from vtjax.models.decay import Decay, best_design, check_orders, check_seasonal
from vtjax.processes.lattice import Lattice
from vtjax.processes.long_memory import (
    ArmaDVine,
    check_rotation,
    check_tolerance,
    repeat_last,
    shaped_family,
)
from vtjax.processes.vt import volatility_of
from vtjax.support.module import replace
from vtjax.support.progress import Progress


@dataclass(frozen=True)
class LongMemorySpec(PairsSpec):
    arma: Sequence[int] | None = None
    fractional: bool = False
    fgn: bool = False
    seasonal: Sequence[int] | None = None
    rotate_negative: int | None = None
    tau_tolerance: float | None = None

    vine: ClassVar[type[ArmaDVine]]
    noun: ClassVar[str]
    # The families to choose from, unless the options name others.
    offered: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fractional and self.fgn:
            raise InputError("give fractional or fgn, not both")
        has_more = self.fractional or self.fgn or self.seasonal is not None
        self.settle(arma=check_orders(self.arma, has_more))
        check_rotation(self.rotate_negative)
        if self.tau_tolerance is not None:
            self.settle(tau_tolerance=check_tolerance(self.tau_tolerance))
        if self.seasonal is not None:
            # To drop a zero would put every later value out of season.
            self.settle(seasonal=check_seasonal(self.seasonal), keep_zeros=True)

    @classmethod
    def describe(cls, process: ArmaDVine) -> Description:
        def facts() -> dict[str, str]:
            ends = "{:.3f} {:.3f}".format(*np.asarray(process.tau())[[0, -1]])
            return {"Pair copula": ", ".join(process.families), "Tau, first and last lag": ends}

        title, order = f"{Decay.of(process)}-{cls.noun}({process.order})", process.order
        return Description(cls.name, title, order, repeat_last(process.families, order), (), facts)

    def best_family(
        self,
        search: Search,
        uniforms: Uniforms,
        whole: Callable[[Design], Design],
        extras: Mapping[str, Any] = {},
    ) -> Choice:
        """Among the vines that have the arguments `extras` as well."""
        search.announce("Family and decay")
        p, q = self.arma or ((0, 0) if self.fgn else (1, 1))
        memory = "d" if self.fractional else "hurst" if self.fgn else None
        decay = Decay(p, q, memory, self.seasonal and tuple(self.seasonal))  # type: ignore[arg-type]
        settings = (("rotate_negative", self.rotate_negative), *extras.items())
        usual, designs = tuple(map(copula_named, self.offered)), {}
        for names in [self.pairs] if self.pairs else [[f] for f in self.families or self.offered]:
            pairs = tuple(map(copula_named, names))
            # The usual families share one program. Any other would slow it down for the rest.
            others = usual if all(pair in usual for pair in pairs) else ()
            lags = max(self._lags_for(search.sample.n), len(pairs))
            design = TauDesign(self.vine, pairs, decay, lags, settings, others)
            designs[f"{decay} {'+'.join(names)}"] = design
        return best_design(uniforms, designs, whole, of_level=self.of_level)

    def search(self, sample: Sample, progress: Progress | None = None) -> Search:
        search = super().search(sample, progress)
        while self.tau_tolerance:
            (likelihood, optimum, _), design = search.best, search.best.likelihood.process
            vine: Any = volatility_of(likelihood.build(optimum.x).process)
            if (order := vine.truncated(self.tau_tolerance).order) == vine.order:
                break
            search.adopt(_with_order(design, order), optimum.x)
        return search

    def _lags_for(self, n: int) -> int:
        period = self.seasonal[2] if self.seasonal else 0
        lags = self.order or min(max(100 if n >= 1500 else 40, 3 * period + 2), n // 3)
        if lags < period:
            raise InputError(
                f"a vine of {lags} lags cannot reach the seasonal period of {period}. It needs an "
                f"order of at least that, and so {3 * period:,} values"
            )
        return lags


@dataclass(frozen=True)
class TauDesign(Design):
    """Vines of the class `vine`, built with the arguments `settings` too.

    They share their compiled programs with the vines of the families `others`.
    """

    vine: type[ArmaDVine]
    pairs: tuple[Copula, ...]
    decay: Decay
    order: int
    settings: tuple[tuple[str, Any], ...]
    others: tuple[Copula, ...] = ()

    @cached_property
    def prototype(self) -> ArmaDVine:
        shaped, given = shaped_family(self.pairs), self.decay.keywords | dict(self.settings)
        shape = shaped and shaped.coordinates[1].centre
        return self.vine([pair.name for pair in self.pairs], shape=shape, order=self.order, **given)  # type: ignore[arg-type]

    @cached_property
    def packed(self) -> Partial:
        # The lattices say which family this is, so the vine itself need not.
        names = tuple(pair.name for pair in self.others or self.pairs)
        blanks = self.prototype.blanks(self.others)
        return Partial(_fill, replace(self.prototype, families=names), blanks)


def _fill(vine: ArmaDVine, blanks: list[Lattice], vector: Array, delta: Array) -> Lattice:
    return vine.from_coordinates(vector).on(blanks)


def _with_order(design: Any, order: int) -> Design:
    if isinstance(design, VTDesign):
        return dataclasses.replace(design, volatility=_with_order(design.volatility, order))
    return dataclasses.replace(design, order=order)
