"""From a vector of coordinates to a model, in a form that can be traced."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from vtjax.margins import Margin, Normal
from vtjax.margins.base import ParametricMargin
from vtjax.mle.design import Design
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.margin import ScaleForm
from vtjax.model import Model
from vtjax.parameters import named_parameters
from vtjax.support.domains import Coordinate


@jax.tree_util.register_static
@dataclass(frozen=True)
class Layout:
    """The coordinates of the margin, of any moving scale and of the process, in that order.

    `delta` is None unless it is held fixed.
    """

    family: type[ParametricMargin] | None
    design: Design
    delta: float | None
    form: ScaleForm | None = None

    @classmethod
    def of(cls, likelihood: Likelihood) -> Self:
        margin, design = likelihood.margin, likelihood.process.trimmed()
        return cls(margin.family, design, likelihood.fulcrum.delta, margin.form)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        parts = self.family, self.form and self.form.prototype, self.design
        return tuple(coordinate for part in parts if part for coordinate in part.coordinates)

    @property
    def names(self) -> list[str]:
        """The parameter that each coordinate mainly governs."""
        return list(_names(self))

    @property
    def first_of_scale(self) -> int:
        return len(self.family.coordinates) if self.family else 0

    @property
    def first(self) -> int:
        """The index of the process's first coordinate."""
        return len(self.coordinates) - len(self.design.coordinates)

    def model(self, x: Array, scale: Any, delta: Any) -> Model:
        """In the units of the returns. A normal margin stands in for ranks."""
        margin: Margin = Normal(0.0, 1.0)
        if self.family:
            margin = self.family.from_coordinates(x[: self.first_of_scale]).rescale(scale)
        process = self.design.build(x[self.first :], delta if self.delta is None else self.delta)
        weights = x[self.first_of_scale : self.first]
        return Model(margin, process, self.form and self.form.prototype.from_coordinates(weights))  # type: ignore[arg-type]

    def parameters(self, x: Array, scale: Any, delta: Any) -> dict[str, Any]:
        """By name, one for each coordinate and in their order."""
        named = named_parameters(self.model(x, scale, delta))
        return {k: v for k, v in named.items() if self.family or not k.startswith("margin.")}


@cache
def _names(layout: Layout) -> list[str]:
    names: list[str] = []
    x = np.zeros(len(layout.coordinates))
    jax.eval_shape(lambda x: names.extend(layout.parameters(x, 1.0, 0.5)), x)
    return names
