"""Growing a d-vine a lag at a time, choosing each family by AIC."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.copulas import Copula
from vtjax.mle.climb import Optimum, maximise
from vtjax.mle.design import Design, OwnPair, VTDesign
from vtjax.mle.kendall import match_taus
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.optimiser import FINE, ROUGH, Box
from vtjax.processes.dvine import DVine
from vtjax.processes.lattice import Kind, Lattice, kind_of, shared_kinds, shared_lags
from vtjax.support.module import replace


@dataclasses.dataclass(frozen=True)
class VineDesign(Design):
    """D-vines with the families of `pairs`, packed with room for `lags` stages of `kinds`."""

    pairs: tuple[Copula, ...]
    kinds: tuple[Kind, ...]
    lags: int

    @classmethod
    def empty(cls, candidates: Sequence[Copula], max_order: int) -> "VineDesign":
        return cls((), shared_kinds(candidates), shared_lags(max_order))

    def extended(self, *pairs: Copula) -> "VineDesign":
        return VineDesign((*self.pairs, *pairs), self.kinds, self.lags)

    @cached_property
    def prototype(self) -> DVine:
        return DVine(self.pairs)

    @property
    def capacity(self) -> int:
        return self.lags * self._width

    @cached_property
    def packed(self) -> Partial:
        slots = np.zeros((self.lags, self._width), np.int32)
        slots[: len(self.pairs)] = self._offsets[:-1, None] + np.arange(self._width)
        lattice = Lattice.shared(self.pairs, self.kinds, self.lags)
        return Partial(_fill, replace(lattice, parameters=slots))

    def own_pairs(self, offset: int) -> Iterator[OwnPair]:
        for lag, pair in enumerate(self.pairs, 1):
            if pair.coordinates:
                yield f"lag{lag}", lag, pair, offset + int(self._offsets[lag - 1])

    def trimmed(self) -> Self:
        if not self.coordinates:
            return self
        used = {self.kinds[0], *map(kind_of, self.pairs)}
        kinds = tuple(kind for kind in self.kinds if kind in used)
        return dataclasses.replace(self, kinds=kinds, lags=len(self.pairs))

    def stepwise(self, uniforms: Uniforms, method: str) -> Optimum:
        empty = VineDesign((), self.kinds, self.lags)
        *_, vine = grow(uniforms, empty, [[pair] for pair in self.pairs], method)
        return vine.optimum

    @property
    def _width(self) -> int:
        return max(kind.num_leaves for kind in self.kinds)

    @property
    def _offsets(self) -> np.ndarray:
        return np.cumsum([0, *(len(pair.coordinates) for pair in self.pairs)])


class Vine(NamedTuple):
    """A fitted d-vine on the linear v-transform of some uniforms."""

    design: VineDesign
    optimum: Optimum


def grow(
    uniforms: Uniforms,
    empty: VineDesign,
    candidates: Sequence[Sequence[Copula]],
    method: str,
    rival_aic: float = np.inf,
) -> Iterator[Vine]:
    """The vines of order 0, 1, 2 and so on, each the best extension of the one before.

    The methods "sequential" and "tau" hold earlier lags fixed. The others estimate them again
    with each candidate, which is the paper's incremental inference. A vine that cannot get
    below `rival_aic` may be left unfinished.
    """
    n = len(uniforms.logits) - uniforms.padding
    vine = Vine(empty, Optimum(np.zeros(0), 0.0, None, np.zeros((0, n))))
    yield vine
    if method == "tau":
        for pair, parameters, gain in match_taus(uniforms, empty.kinds, candidates):
            x, value = np.append(vine.optimum.x, parameters), vine.optimum.value + gain
            vine = Vine(vine.design.extended(pair), vine.optimum._replace(x=x, value=value))
            yield vine
        return
    for choices in candidates:
        extensions: list[Vine] = []
        for pair in choices:
            least = min([rival_aic, *(extension.optimum.aic for extension in extensions)])
            extensions.append(_extend(uniforms, vine, pair, method == "sequential", least))
        vine = min(extensions, key=lambda extension: extension.optimum.aic)
        yield vine


def up_to_first_rise(vines: Iterable[Vine]) -> Iterator[Vine]:
    """The paper's stopping rule: no order beyond the first that fails to lower the AIC."""
    least = np.inf
    for vine in vines:
        yield vine
        if vine.optimum.aic >= least:
            return
        least = vine.optimum.aic


def _extend(uniforms: Uniforms, vine: Vine, pair: Copula, hold: bool, rival_aic: float) -> Vine:
    design, known = vine.design.extended(pair), len(vine.optimum.x)
    start, box = np.append(vine.optimum.x, design.start[known:]), Box.of(design.coordinates)
    optimum = maximise(
        partial(uniforms.evaluate, VTDesign(design)),
        start,
        box.holding(start, np.arange(len(start)) < known) if hold else box,
        scores=vine.optimum.scores,
        tolerance=FINE if hold else ROUGH,
        rival=len(start) - rival_aic / 2,
    )
    if hold and vine.optimum.failure:
        optimum = optimum._replace(failure=vine.optimum.failure)
    return Vine(design, optimum)


def _fill(slots: Lattice, vector: Array, delta: Array) -> Lattice:
    return replace(slots, parameters=vector[slots.parameters])
