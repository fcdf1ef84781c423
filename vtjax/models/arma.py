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
from vtjax.models.decay import MAX_ARMA_ORDER, Decay, best_design, check_orders, check_seasonal
from vtjax.models.vt import VTSpec
from vtjax.processes.arma import ARMA
from vtjax.support.checks import check_count


@dataclass(frozen=True)
class ArmaSpec(VTSpec):
    order: int | None = None
    max_order: int | None = None
    arma: Sequence[int] | None = None
    seasonal: Sequence[int] | None = None

    name = "arma"

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in ("arma", "order", "max_order") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
        self.settle(arma=check_orders(self.arma, self.seasonal is not None))
        if self.seasonal is not None:
            # To drop a zero would put every later value out of season.
            self.settle(seasonal=check_seasonal(self.seasonal), keep_zeros=True)
        for name in {*given} - {"arma"}:
            self.settle(**{name: check_count(name, getattr(self, name), 1, MAX_ARMA_ORDER)})

    @classmethod
    def describe(cls, process: ARMA) -> Description:
        decay = Decay.of(process)
        return Description(cls.name, str(decay), max(decay.p, decay.q))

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
        decays = (decay._replace(seasonal=self.seasonal) for decay in self.candidates)  # type: ignore[arg-type]
        designs = {str(decay): ArmaDesign(decay, size) for decay in decays}
        return best_design(uniforms, designs, VTDesign, of_level=self.of_level, nested=True)


@dataclass(frozen=True)
class ArmaDesign(Design):
    """Gaussian ARMA copula processes, packed with room for orders up to `size`."""

    decay: Decay
    size: int

    @cached_property
    def prototype(self) -> ARMA:
        return ARMA(**self.decay.keywords)

    @property
    def capacity(self) -> int:
        return len(self._roomy.coordinates) + 1

    @cached_property
    def packed(self) -> Partial:
        # A coordinate that this design lacks reads the vector's last entry, which is zero.
        own = {coordinate.name: i for i, coordinate in enumerate(self.coordinates)}
        slots = np.array([own.get(coordinate.name, -1) for coordinate in self._roomy.coordinates])
        return Partial(_fill, self._roomy, slots)

    @cached_property
    def _roomy(self) -> ARMA:
        return ARMA(**self.decay._replace(p=self.size, q=self.size).keywords)


def _fill(roomy: ARMA, slots: Array, vector: Array, delta: Array) -> ARMA:
    return roomy.from_coordinates(vector[slots])
