"""Families of processes, indexed by a vector of coordinates.

A design gives each member in two forms. `build` is the one that users see. `packed` may be the
same process with its families and order as data, so that designs share a compiled likelihood.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.copulas import Copula
from vtjax.processes.base import Process
from vtjax.processes.vt import VTProcess
from vtjax.support.domains import Coordinate
from vtjax.support.module import at_start, filled
from vtjax.vtransforms import AnyStraight, Degenerate, Linear, Straight, VTransform

# A pair copula with coordinates of its own: its name, its lag, itself and its first index.
OwnPair = tuple[str, int, Copula, int]


class Design(ABC):
    """The processes of the form of `prototype`. A subclass is hashable."""

    @property
    @abstractmethod
    def prototype(self) -> Process: ...

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return self.prototype.coordinates

    @property
    def start(self) -> np.ndarray:
        return np.array([coordinate.centre for coordinate in self.coordinates], float)

    @property
    def is_smooth(self) -> bool:
        """Whether the likelihood has two derivatives, given the change point."""
        return self.prototype.is_smooth

    @property
    def capacity(self) -> int:
        """The length to which `packed` wants the vector padded."""
        return len(self.coordinates)

    @property
    def packed(self) -> Partial:
        """A pytree that maps the padded vector and the fulcrum to a process."""
        return Partial(_fill, self.prototype)

    def build(self, vector: Any, delta: Any = None) -> Process:
        return self.prototype.from_coordinates(vector)

    def own_pairs(self, offset: int) -> Iterator[OwnPair]:
        return iter(())

    def trimmed(self) -> Self:
        """Without the room that selection needed, which costs time to compile."""
        return self

    def stepwise(self, uniforms: Any, method: str) -> Any:
        """The optimum of the leading coordinates, by a method that takes a lag at a time."""
        raise NotImplementedError(f"{type(self).__name__} has no method {method}")


@dataclass(frozen=True)
class VTDesign(Design):
    """V-transformed processes: the volatility's coordinates, the v-transform's, the signs'.

    The fulcrum is no coordinate, since the likelihood is not smooth in it.
    """

    volatility: Design
    vtransform: type[VTransform] = Linear
    signs: Copula | None = None

    @property
    def prototype(self) -> VTProcess:
        return VTProcess(self.volatility.prototype, at_start(self.vtransform), self.signs)

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        signs = self.signs.coordinates if self.signs else ()
        return (*self.volatility.coordinates, *self.vtransform.coordinates[1:], *signs)

    @property
    def is_smooth(self) -> bool:
        return self.volatility.is_smooth

    @property
    def capacity(self) -> int:
        return self.volatility.capacity + len(self.coordinates) - len(self.volatility.coordinates)

    @cached_property
    def packed(self) -> Partial:
        slots = np.arange(len(self.volatility.coordinates), len(self.coordinates))
        family = AnyStraight if issubclass(self.vtransform, Straight) else self.vtransform
        return Partial(_fill_vt, self.volatility.packed, at_start(family), self.signs, slots)

    def build(self, vector: Any, delta: Any = None) -> VTProcess:
        extras = vector[len(self.volatility.coordinates) :]
        count = len(self.vtransform.coordinates[1:])
        takes_delta = self.vtransform.coordinates or self.vtransform is Degenerate
        return VTProcess(
            self.volatility.build(vector, delta),
            self.vtransform(*([delta, *extras[:count]] if takes_delta else [])),
            self.signs and filled(self.signs, extras[count:]),
        )

    def own_pairs(self, offset: int) -> Iterator[OwnPair]:
        yield from self.volatility.own_pairs(offset)
        if self.signs:
            last = offset + len(self.coordinates)
            yield "signs", 1, self.signs, last - len(self.signs.coordinates)

    def trimmed(self) -> Self:
        return replace(self, volatility=self.volatility.trimmed())

    def stepwise(self, uniforms: Any, method: str) -> Any:
        return self.volatility.stepwise(uniforms, method)


def _fill(prototype: Process, vector: Array, delta: Array) -> Process:
    return prototype.from_coordinates(vector)


def _fill_vt(
    volatility: Partial,
    vtransform: VTransform,
    signs: Copula | None,
    slots: Array,
    vector: Array,
    delta: Array,
) -> VTProcess:
    extras, count = list(vector[slots]), len(vtransform.coordinates[1:])
    return VTProcess(
        volatility(vector, delta),
        filled(vtransform, [delta, *extras]),
        signs and filled(signs, extras[count:]),
    )
