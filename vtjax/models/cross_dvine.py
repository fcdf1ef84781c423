"""The model "cross-dvine": a long-memory vine in which a fall counts for more than a rise."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from vtjax.errors import InputError
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.search import Choice, Search
from vtjax.models.long_memory import LongMemorySpec
from vtjax.processes.cross_dvine import CrossDVine, CurvedCrossDVine
from vtjax.support.checks import check_choice
from vtjax.support.module import at_start
from vtjax.vtransforms import VTRANSFORMS, Curved

# The parameters that each kind of leverage adds.
LEVERAGE = {"constant": ("delta_past", "delta_present"), "fading": ("delta_past", "fade")}


@dataclass(frozen=True)
class CrossDVineSpec(LongMemorySpec):
    leverage: str | None = None
    vtransform: str = "linear"

    name = "cross-dvine"
    vine = CrossDVine
    noun = "cross-d-vine"
    offered: ClassVar[tuple[str, ...]] = ("clayton180", "gumbel", "joe")
    usual_leverage: ClassVar[str] = "constant"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settle(leverage=self.usual_leverage if self.leverage is None else self.leverage)
        check_choice("leverage", self.leverage, LEVERAGE)
        curved = [name for name, family in VTRANSFORMS.items() if issubclass(family, Curved)]
        check_choice("vtransform for a cross-d-vine", self.vtransform, ["linear", *curved])
        if self.vtransform != "linear" and self.leverage != "constant":
            raise InputError(f"a {self.vtransform} v-transform needs constant leverage")

    def choose(self, search: Search, uniforms: Uniforms) -> Choice:
        extras = dict.fromkeys(LEVERAGE[str(self.leverage)], 0.5)
        return self.best_family(search, uniforms, lambda design: design, extras)

    def find_process(self, search: Search) -> None:
        """A curve starts from the best straight vine, which is far quicker to find."""
        super().find_process(search)
        if self.vtransform == "linear":
            return
        straight: Any = search.best.likelihood.process
        curve = at_start(VTRANSFORMS[self.vtransform])
        settings = (straight.settings[0], ("past", curve), ("present", curve))
        *rest, past, present = search.best.optimum.x
        shape = [coordinate.centre for coordinate in curve.coordinates[1:]]
        design = replace(straight, vine=CurvedCrossDVine, settings=settings, others=())
        search.announce("Curved v-transforms")
        search.adopt(design, np.array([*rest, past, *shape, present, *shape]))
