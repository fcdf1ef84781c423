"""The model "arma-dvine": a long-memory vine under a v-transform."""

from dataclasses import dataclass

from vtjax.mle.design import VTDesign
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.search import Choice, Search
from vtjax.models.long_memory import LongMemorySpec
from vtjax.models.vt import VTSpec
from vtjax.processes.long_memory import ArmaDVine


@dataclass(frozen=True)
class ArmaDVineSpec(VTSpec, LongMemorySpec):
    name = "arma-dvine"
    vine = ArmaDVine
    noun = "d-vine"
    offered = ("gaussian", "frank", "clayton180", "gumbel", "joe")

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        return self.best_family(search, uniforms, VTDesign)
