"""The model "arma": a Gaussian ARMA copula under a v-transform."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.errors import InputError
from vtjax.mle.design import Design, VTDesign
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.search import Choice, Search
from vtjax.models.base import Description
from vtjax.models.decay import MAX_ARMA_ORDER, Decay, best_design, check_orders
from vtjax.models.vt import VTSpec
from vtjax.processes.arma import ARMA
from vtjax.processes.autocorrelation import AR, MA
from vtjax.support.checks import check_count


@dataclass(frozen=True)
class ArmaSpec(VTSpec):
    order: int | None = None
    max_order: int | None = None
    arma: Sequence[int] | None = None

    name = "arma"

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in ("arma", "order", "max_order") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
        self.settle(arma=check_orders(self.arma))
        for name in {*given} - {"arma"}:
            self.settle(**{name: check_count(name, getattr(self, name), 1, MAX_ARMA_ORDER)})

    @classmethod
    def describe(cls, process: ARMA) -> Description:
        p, q = len(process.ar), len(process.ma)
        return Description(cls.name, str(Decay(p, q)), max(p, q))

    @property
    def candidates(self) -> list[Decay]:
        if self.arma is not None:
            return [Decay(self.arma[0], self.arma[1])]
        if self.order is not None:
            return [Decay(self.order, self.order)]
        orders = range(1, (self.max_order or 2) + 1)
        return [*(Decay(p, q) for p in orders for q in orders), *(Decay(p, 0) for p in orders)]

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        search.announce("ARMA orders")
        size = max(max(decay.p, decay.q) for decay in self.candidates)
        designs = {str(decay): ArmaDesign(decay, size) for decay in self.candidates}
        of_level = not self.expects_clustering
        return best_design(uniforms, designs, VTDesign, of_level=of_level, nested=True)


@dataclass(frozen=True)
class ArmaDesign(Design):
    """Gaussian ARMA copula processes, packed with room for orders up to `size`."""

    decay: Decay
    size: int

    @cached_property
    def prototype(self) -> ARMA:
        return ARMA(np.zeros(self.decay.p), np.zeros(self.decay.q))

    @property
    def capacity(self) -> int:
        return 2 * self.size + 1

    @cached_property
    def packed(self) -> Partial:
        return Partial(_fill, *self.decay.slots(self.size)[:2])


def _fill(ar: Array, ma: Array, vector: Array, delta: Array) -> ARMA:
    return ARMA(AR.from_coordinates(vector[ar]), MA.from_coordinates(vector[ma]))
