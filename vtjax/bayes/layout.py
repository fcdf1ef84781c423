"""From a vector of coordinates to a model, in a form that can be traced."""

from dataclasses import dataclass
from typing import Any, Self

import jax
from jax import Array

from vtjax.margins import Margin, Normal
from vtjax.margins.base import ParametricMargin
from vtjax.mle.design import Design
from vtjax.mle.likelihood import Likelihood
from vtjax.model import Model
from vtjax.parameters import named_parameters
from vtjax.processes.base import Process
from vtjax.support.domains import Coordinate


@jax.tree_util.register_static
@dataclass(frozen=True)
class Layout:
    """The margin's coordinates, then the process's. `delta` is None unless it is held fixed."""

    family: type[ParametricMargin] | None
    design: Design
    delta: float | None

    @classmethod
    def of(cls, likelihood: Likelihood) -> Self:
        return cls(likelihood.margin.family, likelihood.process.trimmed(), likelihood.fulcrum.delta)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return (*(self.family.coordinates if self.family else ()), *self.design.coordinates)

    @property
    def first(self) -> int:
        """The index of the process's first coordinate."""
        return len(self.coordinates) - len(self.design.coordinates)

    def margin(self, x: Array, scale: Any) -> Margin | None:
        """In the units of the returns. None stands for ranks."""
        if self.family is None:
            return None
        return self.family.from_coordinates(x[: self.first]).rescale(scale)

    def process(self, x: Array, delta: Any) -> Process:
        return self.design.build(x[self.first :], delta if self.delta is None else self.delta)

    def parameters(self, x: Array, scale: Any, delta: Any) -> dict[str, Any]:
        """By name, one for each coordinate and in their order."""
        margin = self.margin(x, scale)
        named = named_parameters(Model(margin or Normal(0.0, 1.0), self.process(x, delta)))
        return {k: v for k, v in named.items() if margin or not k.startswith("margin.")}
