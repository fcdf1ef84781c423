"""What the models share whose dependence decays as an ARMA model's does."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vtjax.errors import InputError
from vtjax.mle.climb import Optimum, maximise
from vtjax.mle.design import Design
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.optimiser import KINKED, ROUGH, Box
from vtjax.mle.search import Choice
from vtjax.support.checks import check_count

MAX_ARMA_ORDER = 6


class Decay(NamedTuple):
    """ARMA(p, q), or with `fractional` ARFIMA(p, d, q)."""

    p: int
    q: int
    fractional: bool = False

    def __str__(self) -> str:
        return f"ARFIMA({self.p},d,{self.q})" if self.fractional else f"ARMA({self.p},{self.q})"

    def slots(self, size: int) -> tuple[np.ndarray, np.ndarray, int | None]:
        """Where ar, ma and d are in a vector. Those padded up to `size` read its last, a zero."""
        ar, ma = np.full((2, size), -1)
        ar[: self.p], ma[: self.q] = np.arange(self.p), self.p + np.arange(self.q)
        return ar, ma, self.p + self.q if self.fractional else None


def check_orders(arma: Any, fractional: bool = False) -> tuple[int, ...] | None:
    if arma is None:
        return None
    if not isinstance(arma, Sequence) or len(arma) != 2:
        raise InputError(f"arma must be the two orders (p, q), not {arma!r}")
    orders = tuple(check_count("an ARMA order", k, 0, MAX_ARMA_ORDER) for k in arma)
    if not any(orders) and not fractional:
        raise InputError("ARMA(0, 0) has no dependence to estimate")
    return orders


def best_design(
    uniforms: Uniforms,
    designs: Mapping[str, Design],
    whole: Callable[[Design], Design],
    *,
    of_level: bool = False,
    nested: bool = False,
) -> Choice:
    """The least AIC, when each design is fitted as part of the process `whole` makes of it.

    If they are `nested`, the others start from the first. `of_level` says that the process
    describes the level of a series, which need not persist as its volatility does.
    """
    found: dict[str, Optimum] = {}
    known: dict[Any, float] = {}
    for label, design in designs.items():
        start = np.array([known.get(point, point.centre) for point in design.coordinates])
        if of_level and not known:
            start[:1] = 0.3
            start[1 : sum(c.name[:3] in ("ar[", "ma[") for c in design.coordinates)] = 0
        objective, box = partial(uniforms.evaluate, whole(design)), Box.of(design.coordinates)
        tolerance = ROUGH if design.is_smooth else KINKED
        found[label] = maximise(objective, start, box, tolerance=tolerance)
        if nested and not known:
            known = dict(zip(design.coordinates, found[label].x, strict=True))
    aics = {label: optimum.aic for label, optimum in found.items()}
    best = min(aics, key=aics.__getitem__)
    return designs[best], found[best].x, aics
