"""D-vines of high order, in which a few ARMA parameters set the dependence at every lag."""

from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax import limits
from vtjax.copulas import Copula, Khoudraji
from vtjax.copulas.table import copula_named
from vtjax.errors import InputError
from vtjax.processes.autocorrelation import AR, MA, decay_coordinates, partial_autocorrelations
from vtjax.processes.cross import Cross
from vtjax.processes.dvine import Vine
from vtjax.processes.lattice import Kind, Lattice, shared_kinds
from vtjax.support.domains import Coordinate, Domain
from vtjax.support.module import (
    Scalar,
    compiled,
    domains,
    filled,
    parameter,
    replace,
    static,
    within,
)

T = TypeVar("T")

_MAX_TAU = 0.97
_LEVERAGE = (
    Coordinate("delta_past", 0.02, 0.98, 0.55, 0.2),
    Coordinate("delta_present", 0.02, 0.98, 0.5, 0.2),
    Coordinate("fade", 0, 0.3, 0.03, 0.1),
)


class ArmaDVine(Vine):
    """A d-vine whose tau at lag i is (2 / pi) asin of an ARMA model's partial autocorrelation.

    `families` names the pair copula, or one for each of the first lags, the last serving the
    rest. A family with no negative dependence is independent where the tau is negative. `d`
    makes the model ARFIMA. `shape` is the second parameter of a family that has two.
    """

    families: str | Sequence[str] = static()
    ar: Any = within(AR, default=())
    ma: Any = within(MA, default=())
    d: Scalar | None = parameter(-0.5, 0.5, default=None)
    shape: Scalar | None = parameter(default=None)
    order: int = static(default=40, kw_only=True)

    name = "arma-dvine"

    def __post_init__(self) -> None:
        names = [self.families] if isinstance(self.families, str) else self.families
        vars(self)["families"] = tuple(copula_named(name).name for name in names)
        if not isinstance(self.order, int) or not 0 < len(self.families) <= self.order:
            raise InputError(f"order must be an integer, and at least {len(self.families) or 1}")
        limits.check_limit("The order", self.order, limits.MAX_ORDER)
        if (self._shaped is None) != (self.shape is None):
            raise InputError("give shape if, and only if, a family has two parameters")
        super().__post_init__()

    def domain(self, name: str) -> Domain:
        if name == "shape" and self._shaped:
            return list(domains(type(self._shaped)).values())[1]
        return super().domain(name)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:  # type: ignore[override]
        shape = [self._shaped.coordinates[1]._replace(name="shape")] if self._shaped else []
        leverage = (c for c in _LEVERAGE if getattr(self, c.name, None) is not None)
        decay = decay_coordinates(len(self.ar), len(self.ma), self.d is not None)
        return (*decay, *shape, *leverage)

    @compiled
    def tau(self) -> Array:
        """Kendall's tau at each lag, before a family sets a negative one to 0."""
        return tau_sequence(self.ar, self.ma, self.d, self.order)

    @property
    def pairs(self) -> tuple[Copula, ...]:
        """The pair copula at each lag; in a cross-d-vine, its base."""
        return tuple(map(filled, self._prototypes, np.asarray(_packed(self).parameters)))

    @property
    def stages(self) -> tuple[Copula, ...]:
        return tuple(map(filled, self._stage_forms, np.asarray(_packed(self).parameters)))

    @property
    def _shaped(self) -> Copula | None:
        return shaped_family([copula_named(name) for name in self.families])

    @property
    def _prototypes(self) -> list[Copula]:
        return repeat_last([copula_named(name) for name in self.families], self.order)

    @property
    def _stage_forms(self) -> list[Copula]:
        return [self.as_stage(pair) for pair in self._prototypes]

    @property
    def _fulcrums(self) -> tuple[Scalar, ...]:
        return ()

    @staticmethod
    def as_stage(pair: Copula) -> Copula:
        """The copula that joins two values, in a lag whose family is that of `pair`."""
        return pair

    def _lattice(self) -> Lattice:
        stages = self._stage_forms
        empty = Lattice.shared(stages, shared_kinds(stages, defaults=False), self.order)
        return with_taus(empty, self.tau(), self.shape, self._fulcrums)

    def shared_form(self) -> Lattice:
        return jax.tree.map(np.asarray, _packed(self))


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

    @staticmethod
    def as_stage(pair: Copula) -> Copula:
        return Cross(pair, 0.5, 0.5) if pair.coordinates else pair

    @property
    def _fulcrums(self) -> tuple[Scalar, ...]:
        return lag_fulcrums(self.delta_past, self.delta_present, self.fade, self.order)


_packed = jax.jit(lambda vine: vine._lattice())


def tau_sequence(ar: Any, ma: Any, d: Scalar | None, lags: int) -> Array:
    return 2 / jnp.pi * jnp.arcsin(partial_autocorrelations(ar, ma, d, lags))


def lag_fulcrums(
    past: Scalar, present: Scalar | None, fade: Scalar | None, lags: int
) -> tuple[Scalar, Scalar]:
    present = 0.5 if present is None else present
    if fade is not None:
        past = present + (past - present) * jnp.exp(-fade * jnp.arange(lags))
    return past, present


def repeat_last(pairs: Sequence[T], order: int) -> list[T]:
    return [*pairs, *[pairs[-1]] * (order - len(pairs))]


def shaped_family(pairs: Sequence[Copula]) -> Copula | None:
    """The one family among `pairs` that has a second parameter, if there is one."""
    shaped = {pair.family: pair for pair in pairs if len(pair.coordinates) > 1}
    if len(shaped) > 1 or any(isinstance(pair, Khoudraji) for pair in pairs):
        raise InputError(
            "a sequence of taus takes one two-parameter family at most, and no Khoudraji"
        )
    return next(iter(shaped.values()), None)


def with_taus(
    lattice: Lattice, taus: Array, shape: Scalar | None, fulcrums: Sequence[Scalar]
) -> Lattice:
    """`lattice` with the parameters that give each stage its tau."""
    parameters = jnp.zeros(lattice.parameters.shape, taus.dtype)
    for code, kind in enumerate(lattice.kinds):
        if kind.num_leaves:
            columns = [*_matching(kind, taus * lattice.signs.prod(axis=1), shape), *fulcrums]
            columns += [0.0] * (parameters.shape[1] - len(columns))
            rows = jnp.stack(jnp.broadcast_arrays(*columns), axis=1, dtype=taus.dtype)
            parameters = jnp.where((lattice.codes == code)[:, None], rows, parameters)
    return replace(lattice, parameters=parameters)


def _matching(kind: Kind, taus: Array, shape: Scalar | None) -> list[Any]:
    pair = kind.unflatten([0.0] * kind.num_leaves)
    if isinstance(pair, Cross):
        pair = pair.base
        taus = -taus if pair.rotation in (90, 270) else taus
    others = [shape] if len(pair.coordinates) > 1 else []
    reachable = jnp.clip(taus, max(pair.least_tau, -_MAX_TAU), _MAX_TAU)
    first, *rest = jax.tree.leaves(type(pair).with_tau(reachable, *others))
    return [jnp.maximum(first, pair.coordinates[0].lower), *rest]
