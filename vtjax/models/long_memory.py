"""What the long-memory vines share: a few ARMA parameters set the tau at every lag."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax.copulas import Copula
from vtjax.copulas.table import copula_named
from vtjax.mle.design import Design
from vtjax.mle.likelihood import Uniforms
from vtjax.mle.search import Choice, Search
from vtjax.models.base import Description
from vtjax.models.copula import PairsSpec
from vtjax.models.decay import Decay, best_design, check_orders
from vtjax.processes.autocorrelation import AR, MA
from vtjax.processes.lattice import Kind, Lattice, shared_kinds
from vtjax.processes.long_memory import (
    ArmaDVine,
    lag_fulcrums,
    repeat_last,
    shaped_family,
    tau_sequence,
    with_taus,
)

_OPTIONAL = ("shape", "delta_past", "delta_present", "fade")


@dataclass(frozen=True)
class LongMemorySpec(PairsSpec):
    arma: Sequence[int] | None = None
    fractional: bool = False

    vine: ClassVar[type[ArmaDVine]]
    noun: ClassVar[str]
    # The families to choose from, unless the options name others.
    offered: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settle(arma=check_orders(self.arma, self.fractional))

    @classmethod
    def describe(cls, process: ArmaDVine) -> Description:
        def facts() -> dict[str, str]:
            ends = "{:.3f} {:.3f}".format(*np.asarray(process.tau())[[0, -1]])
            return {"Pair copula": ", ".join(process.families), "Tau, first and last lag": ends}

        decay = Decay(len(process.ar), len(process.ma), process.d is not None)
        title, order = f"{decay}-{cls.noun}({process.order})", process.order
        return Description(cls.name, title, order, repeat_last(process.families, order), (), facts)

    def best_family(
        self,
        search: Search,
        uniforms: Uniforms,
        whole: Callable[[Design], Design],
        extras: tuple[str, ...] = (),
    ) -> Choice:
        """Among the vines that have the parameters `extras` as well."""
        search.announce("Family and decay")
        p, q = self.arma or (1, 1)
        decay, n = Decay(p, q, self.fractional), search.sample.n
        usual, designs = [copula_named(name) for name in self.offered], {}
        for names in [self.pairs] if self.pairs else [[f] for f in self.families or self.offered]:
            pairs = tuple(map(copula_named, names))
            # The usual families share one program. Any other would slow it down for the rest.
            together = usual if all(pair in usual for pair in pairs) else pairs
            kinds = shared_kinds(map(self.vine.as_stage, together), defaults=False)
            lags = self.order or max(100 if n >= 1500 else min(40, n // 3), len(pairs))
            design = TauDesign(self.vine, pairs, decay, lags, extras, kinds)
            designs[f"{decay} {'+'.join(names)}"] = design
        return best_design(uniforms, designs, whole, of_level=not self.expects_clustering)


@dataclass(frozen=True)
class TauDesign(Design):
    """Vines of the class `vine` with the parameters `extras`, packed over `kinds`."""

    vine: type[ArmaDVine]
    pairs: tuple[Copula, ...]
    decay: Decay
    order: int
    extras: tuple[str, ...]
    kinds: tuple[Kind, ...]

    @cached_property
    def prototype(self) -> ArmaDVine:
        (p, q, fractional), shaped = self.decay, shaped_family(self.pairs)
        decay = np.zeros(p), np.zeros(q), 0.0 if fractional else None
        shape = shaped and shaped.coordinates[1].centre
        names, extras = [pair.name for pair in self.pairs], dict.fromkeys(self.extras, 0.5)
        return self.vine(names, *decay, shape, **extras, order=self.order)  # type: ignore[arg-type]

    @property
    def capacity(self) -> int:
        return 2 * self._size + 5

    @cached_property
    def packed(self) -> Partial:
        stages = [self.vine.as_stage(pair) for pair in repeat_last(self.pairs, self.order)]
        lattice = Lattice.shared(stages, self.kinds, self.order)
        named = {c.name: i for i, c in enumerate(self.coordinates) if c.name in _OPTIONAL}
        return Partial(_fill, lattice, self.decay.slots(self._size), named)

    @property
    def _size(self) -> int:
        return max(self.decay.p, self.decay.q, 1)


def _fill(
    lattice: Lattice, decay: Sequence[Any], named: dict[str, Array], vector: Array, delta: Array
) -> Lattice:
    ar, ma, d = (None if slot is None else vector[slot] for slot in decay)
    shape, past, *others = (vector[named[name]] if name in named else None for name in _OPTIONAL)
    lags = len(lattice.codes)
    fulcrums = () if past is None else lag_fulcrums(past, others[0], others[1], lags)
    taus = tau_sequence(AR.from_coordinates(ar), MA.from_coordinates(ma), d, lags)
    return with_taus(lattice, taus, shape, fulcrums)
