"""The options of the models whose process describes volatility, through a v-transform."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from vtjax import limits
from vtjax.copulas import Copula
from vtjax.copulas.table import copula_named
from vtjax.errors import InputError
from vtjax.mle.design import VTDesign
from vtjax.mle.likelihood import Fulcrum, Likelihood, Uniforms
from vtjax.mle.sample import Sample
from vtjax.mle.search import Choice, Search
from vtjax.models.copula import CopulaSpec
from vtjax.support.checks import check_choice, check_count
from vtjax.support.progress import Progress
from vtjax.vtransforms import VTRANSFORMS, Curved, Linear

DEFAULT_GRID = tuple(step / 20 for step in range(1, 20))


@dataclass(frozen=True)
class VTSpec(CopulaSpec):
    """`choose` gives the volatility's process. A curve and the signs are added afterwards."""

    fulcrum: str | float | Sequence[float] = "grid"
    vtransform: str = "linear"
    signs: bool | str = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("vtransform", self.vtransform, VTRANSFORMS)
        self._settle_fulcrum()
        self._check_signs()

    @property
    def grid(self) -> tuple[float, ...]:
        """The levels among which the fulcrum is chosen; empty when it is given."""
        if isinstance(self.fulcrum, tuple):
            return self.fulcrum
        return DEFAULT_GRID if self.fulcrum == "grid" else ()

    @property
    def is_curved(self) -> bool:
        return issubclass(VTRANSFORMS[self.vtransform], Curved)

    @property
    def sign_copula(self) -> Copula | None:
        if not self.signs:
            return None
        return copula_named(self.signs if isinstance(self.signs, str) else "frank")

    @property
    def of_level(self) -> bool:
        return self.vtransform == "degenerate"

    def fulcrums(self, sample: Sample) -> list[Fulcrum]:
        """None of them falls on an observation."""
        if self.grid:
            return [Fulcrum(change_point=point) for point in sample.change_points(self.grid)]
        if self.fulcrum == "zero":
            if np.any(sample.x == 0):
                raise InputError("with the fulcrum at zero, zero returns cannot be kept")
            if np.all(sample.x > 0) or np.all(sample.x < 0):
                raise InputError("with the fulcrum at zero, the returns must have both signs")
            return [Fulcrum(change_point=0.0)]
        assert isinstance(self.fulcrum, float)
        half_ranks = 2 * self.fulcrum * (sample.n + 1)
        if self.margin == "empirical" and np.any(np.abs(2 * sample.ranks[1] - half_ranks) < 1e-6):
            return [Fulcrum(delta=self.fulcrum + 0.25 / (sample.n + 1))]
        return [Fulcrum(delta=self.fulcrum)]

    def begin(self, sample: Sample, progress: Progress | None) -> Search:
        search = super().begin(sample, progress)
        search.may_refine = self.fulcrum == "grid"
        return search

    def first_fulcrum(self, search: Search) -> Fulcrum:
        return search.fulcrums[len(search.fulcrums) // 2]

    def same_fulcrum(self, sample: Sample, before: Likelihood) -> Fulcrum:
        if not self.grid:
            return super().same_fulcrum(sample, before)
        level = np.mean(before.margin.sample.x < before.fulcrum.change_point)
        nearest = min(self.grid, key=lambda point: abs(point - level))
        return Fulcrum(change_point=sample.change_points([nearest])[0])

    def find_process(self, search: Search) -> None:
        family = VTRANSFORMS[self.vtransform]

        def folded(uniforms: Uniforms) -> Choice:
            design, x, compared = self.choose(search, uniforms)
            return VTDesign(design, Linear if self.is_curved else family), x, compared

        search.choose_process(folded, self.first_fulcrum(search))
        if self.is_curved:
            search.extend(vtransform=family)
        if self.sign_copula:
            search.without_signs = search.best
            search.extend(signs=self.sign_copula)

    def _settle_fulcrum(self) -> None:
        fulcrum, vtransform = _fulcrum(self.fulcrum), self.vtransform
        if fulcrum == "grid":
            fulcrum = {"symmetric": 0.5, "degenerate": 0.0}.get(vtransform, fulcrum)
        if fulcrum in (0, 1) and vtransform == "linear":
            vtransform = "degenerate"
        if (vtransform == "degenerate") != (fulcrum in (0, 1)) or (
            vtransform == "symmetric" and fulcrum != 0.5
        ):
            raise InputError(f"a {vtransform} v-transform cannot have the fulcrum {fulcrum!r}")
        self.settle(fulcrum=fulcrum, vtransform=vtransform)

    def _check_signs(self) -> None:
        if (copula := self.sign_copula) is None:
            return
        if self.vtransform == "degenerate":
            raise InputError("a degenerate v-transform has one side only, so it takes no signs")
        if not copula.coordinates:
            raise InputError("independent signs are the default: leave out signs")
        if len(copula.coordinates) > 1 and not self.is_curved:
            raise InputError(
                f"a linear v-transform identifies one parameter of the sign copula, and "
                f"{copula.name} has more. Use a one-parameter family, or a non-linear v-transform"
            )


def _fulcrum(value: Any) -> str | float | tuple[float, ...]:
    if isinstance(value, str):
        if value in ("grid", "zero"):
            return value
    elif isinstance(value, Real):
        if 0 <= float(value) <= 1:
            return float(value)
    elif isinstance(value, Iterable):
        levels = list(value)
        check_count("the number of fulcrum levels", len(levels), 1, limits.MAX_GRID)
        if all(isinstance(level, Real) and 0 < float(level) < 1 for level in levels):
            return tuple(sorted(set(map(float, levels))))
    raise InputError(
        "fulcrum must be 'grid', 'zero', a number from 0 to 1, or a list of levels strictly "
        f"between 0 and 1, not {value!r}"
    )
