"""A user's own copula process as a model. It describes volatility, under a v-transform."""

from dataclasses import dataclass
from functools import cached_property, partial

from vtjax.extend import registered
from vtjax.mle.climb import maximise
from vtjax.mle.design import Design, VTDesign
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.optimiser import ROUGH, Box
from vtjax.mle.search import Choice, Search
from vtjax.models.vt import VTSpec
from vtjax.processes.base import Process
from vtjax.processes.table import PROCESSES
from vtjax.support.module import at_start


def names() -> list[str]:
    return [family.name for family in registered() if issubclass(family, Process)]


@dataclass(frozen=True)
class RegisteredSpec(VTSpec):
    @property
    def name(self) -> str:  # type: ignore[override]
        return self.model

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        design = ClassDesign(PROCESSES[self.model])
        objective, box = partial(uniforms.evaluate, VTDesign(design)), Box.of(design.coordinates)
        return design, maximise(objective, design.start, box, tolerance=ROUGH).x, {}


@dataclass(frozen=True)
class ClassDesign(Design):
    process: type[Process]

    @cached_property
    def prototype(self) -> Process:
        return at_start(self.process)
