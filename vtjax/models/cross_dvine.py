"""The model "cross-dvine": a long-memory vine in which a fall counts for more than a rise."""

from dataclasses import dataclass
from typing import ClassVar

from vtjax.mle.likelihood import Uniforms
from vtjax.mle.search import Choice, Search
from vtjax.models.long_memory import LongMemorySpec
from vtjax.processes.long_memory import CrossDVine
from vtjax.support.checks import check_choice

# The parameters that each kind of leverage adds.
LEVERAGE = {"constant": ("delta_past", "delta_present"), "fading": ("delta_past", "fade")}


@dataclass(frozen=True)
class CrossDVineSpec(LongMemorySpec):
    leverage: str | None = None

    name = "cross-dvine"
    vine = CrossDVine
    noun = "cross-d-vine"
    offered: ClassVar[tuple[str, ...]] = ("clayton180", "gumbel", "joe")
    usual_leverage: ClassVar[str] = "constant"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settle(leverage=self.usual_leverage if self.leverage is None else self.leverage)
        check_choice("leverage", self.leverage, LEVERAGE)

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        extras = LEVERAGE[str(self.leverage)]
        return self.best_family(search, uniforms, lambda design: design, extras)
