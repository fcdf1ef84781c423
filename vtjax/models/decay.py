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
from vtjax.processes.autocorrelation import MOST_LAGS
from vtjax.support.checks import check_count

MAX_ARMA_ORDER = 6
# The parameters of long memory, and the values at which there is none.
_MEMORY = {"d": 0.0, "hurst": 0.5}


class Decay(NamedTuple):
    """ARMA(p, q). `memory` names a parameter of long memory, and `seasonal` is (P, Q, period)."""

    p: int
    q: int
    memory: str | None = None
    seasonal: tuple[int, ...] | None = None

    @classmethod
    def of(cls, process: Any) -> "Decay":
        memory = next((n for n in _MEMORY if getattr(process, n, None) is not None), None)
        orders = (0 if part is None else len(part) for part in (process.sar, process.sma))
        seasonal = process.period and (*orders, process.period)
        return cls(len(process.ar), len(process.ma), memory, seasonal)

    def __str__(self) -> str:
        name = f"ARFIMA({self.p},d,{self.q})" if self.memory == "d" else f"ARMA({self.p},{self.q})"
        if self.seasonal:
            name = "S{}({},{})[{}]".format(name, *self.seasonal)
        if self.memory == "hurst":
            return "FGN" if name == "ARMA(0,0)" else f"FGN-{name}"
        return name

    @property
    def keywords(self) -> dict[str, Any]:
        """Arguments that give a process this decay, and no dependence."""
        found: dict[str, Any] = {"ar": np.zeros(self.p), "ma": np.zeros(self.q)}
        if self.memory:
            found[self.memory] = _MEMORY[self.memory]
        if self.seasonal:
            sar, sma, period = self.seasonal
            found |= {"sar": np.zeros(sar), "sma": np.zeros(sma), "period": period}
        return found


def check_orders(arma: Any, has_more: bool = False) -> tuple[int, ...] | None:
    """`has_more` says that another part of the decay has parameters."""
    if arma is None:
        return None
    if not isinstance(arma, Sequence) or len(arma) != 2:
        raise InputError(f"arma must be the two orders (p, q), not {arma!r}")
    orders = tuple(check_count("an ARMA order", k, 0, MAX_ARMA_ORDER) for k in arma)
    if not any(orders) and not has_more:
        raise InputError("ARMA(0, 0) has no dependence to estimate")
    return orders


def check_seasonal(seasonal: Any) -> tuple[int, ...]:
    if not isinstance(seasonal, Sequence) or len(seasonal) != 3:
        raise InputError(
            f"seasonal must be the two seasonal orders and the period, such as (1, 0, 12), "
            f"not {seasonal!r}"
        )
    period = check_count("the seasonal period", seasonal[2], 2, MOST_LAGS)
    orders = [check_count("a seasonal order", k, 0, MAX_ARMA_ORDER) for k in seasonal[:2]]
    if not any(orders):
        raise InputError("both seasonal orders are 0: leave out seasonal")
    return *orders, period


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
            count = sum(c.name[:3] in ("ar[", "ma[") for c in design.coordinates)
            start[:count] = 0.3 * (np.arange(count) == 0)
        objective, box = partial(uniforms.evaluate, whole(design)), Box.of(design.coordinates)
        tolerance = ROUGH if design.is_smooth else KINKED
        found[label] = maximise(objective, start, box, tolerance=tolerance)
        if nested and not known:
            known = dict(zip(design.coordinates, found[label].x, strict=True))
    aics = {label: optimum.aic for label, optimum in found.items()}
    best = min(aics, key=aics.__getitem__)
    return designs[best], found[best].x, aics
