"""Long-memory d-vines whose pair copulas are cross-shaped, so that falls can count for more."""

import dataclasses
from collections.abc import Sequence

import jax
import jax.numpy as jnp

from vtjax.copulas import Copula
from vtjax.processes.cross import Cross
from vtjax.processes.long_memory import ArmaDVine
from vtjax.support.domains import Coordinate
from vtjax.support.module import Scalar, check_types, parameter
from vtjax.vtransforms import Linear, VTransform

_LEVERAGE = (
    Coordinate("delta_past", 0.02, 0.98, 0.55, 0.2),
    Coordinate("delta_present", 0.02, 0.98, 0.5, 0.2),
    Coordinate("fade", 0, 0.3, 0.03, 0.1),
)


class CrossDVine(ArmaDVine):
    """An `ArmaDVine` on the returns' own uniforms, with a cross-shaped copula at each lag.

    A pair's density is that of `families` at the linear v-transforms of its two values. With
    `delta_past` above `delta_present`, a fall raises volatility more than a rise does. With
    `fade`, the gap between the two shrinks by the factor exp(-fade) at each lag. A
    `delta_present` of None is one half and no parameter: the median then never moves.
    """

    delta_past: Scalar = parameter(0, 1, default=0.5)
    delta_present: Scalar | None = parameter(0, 1, default=None)
    fade: Scalar | None = parameter(0, closed=True, default=None)

    name = "cross-dvine"
    # There is a kink wherever a conditional value meets a fulcrum.
    is_smooth = False

    def as_stage(self, pair: Copula) -> Copula:
        return Cross(pair, Linear(0.5), Linear(0.5)) if pair.coordinates else pair

    @property
    def _leverage_coordinates(self) -> dict[str, tuple[Coordinate, ...]]:
        return {c.name: (c,) for c in _LEVERAGE if getattr(self, c.name) is not None}

    @property
    def _folds(self) -> Sequence[Scalar]:
        past, present = self.delta_past, 0.5 if self.delta_present is None else self.delta_present
        if self.fade is not None:
            past = present + (past - present) * jnp.exp(-self.fade * jnp.arange(self.order))
        return past, present


class CurvedCrossDVine(ArmaDVine):
    """A `CrossDVine` whose pairs fold their values by any two v-transforms, `past` and `present`.

    Under a curved one, each h-function is an integral, which makes it far slower.
    """

    past: VTransform = dataclasses.field(kw_only=True)
    present: VTransform = dataclasses.field(kw_only=True)

    name = "curved-cross-dvine"
    model_name = "cross-dvine"
    is_smooth = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_types(self, {"past": VTransform, "present": VTransform})

    def as_stage(self, pair: Copula) -> Copula:
        if not pair.coordinates:
            return pair
        return Cross(pair, *jax.tree.map(lambda _: 0.5, (self.past, self.present)))

    @property
    def _leverage_coordinates(self) -> dict[str, tuple[Coordinate, ...]]:
        return {"past": self.past.coordinates, "present": self.present.coordinates}

    @property
    def _folds(self) -> Sequence[Scalar]:
        return jax.tree.leaves((self.past, self.present))
