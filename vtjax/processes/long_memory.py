"""D-vines of high order, in which a few ARMA parameters set the dependence at every lag."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax import limits
from vtjax.copulas import Copula, Khoudraji
from vtjax.copulas.table import copula_named
from vtjax.errors import InputError
from vtjax.processes.autocorrelation import (
    AR,
    MA,
    check_seasons,
    decay_coordinates,
    partial_autocorrelations,
    with_seasons,
)
from vtjax.processes.cross import Cross
from vtjax.processes.dvine import Vine
from vtjax.processes.lattice import Kind, Lattice, shared_kinds
from vtjax.support.domains import Coordinate, Domain
from vtjax.support.module import (
    Scalar,
    compiled,
    domains,
    filled,
    leaf_fields,
    parameter,
    replace,
    static,
    within,
)
from vtjax.support.programs import program

T = TypeVar("T")

_MAX_TAU = 0.97


class ArmaDVine(Vine):
    """A d-vine whose tau at lag i is (2 / pi) asin of an ARMA model's partial autocorrelation.

    `families` names the pair copula, or one for each of the first lags, the last serving the
    rest. `shape` is the second parameter of a family that has two. The ARMA model's noise is
    fractionally integrated with `d`, and fractional Gaussian noise with `hurst`. `sar`, `sma`
    and `period` give it seasonal factors.

    A family with no negative dependence is independent where the tau is negative. With
    `rotate_negative`, it has its earlier value reflected there (90), or its later one (270).
    """

    families: str | Sequence[str] = static()
    ar: Any = within(AR, default=())
    ma: Any = within(MA, default=())
    d: Scalar | None = parameter(-0.5, 0.5, default=None)
    shape: Scalar | None = parameter(default=None)
    order: int = static(default=40, kw_only=True)
    hurst: Scalar | None = parameter(0, 1, default=None, kw_only=True)
    sar: Any = within(AR, default=None, kw_only=True)
    sma: Any = within(MA, default=None, kw_only=True)
    period: int | None = static(default=None, kw_only=True)
    rotate_negative: int | None = static(default=None, kw_only=True)

    name = "arma-dvine"

    def __post_init__(self) -> None:
        names = [self.families] if isinstance(self.families, str) else self.families
        vars(self)["families"] = tuple(copula_named(name).name for name in names)
        if not isinstance(self.order, int) or not 0 < len(self.families) <= self.order:
            raise InputError(f"order must be an integer, and at least {len(self.families) or 1}")
        limits.check_limit("The order", self.order, limits.MAX_ORDER)
        if (self._shaped is None) != (self.shape is None):
            raise InputError("give shape if, and only if, a family has two parameters")
        if self.d is not None and self.hurst is not None:
            raise InputError("give d or hurst, not both")
        check_rotation(self.rotate_negative)
        super().__post_init__()
        check_seasons(self)

    def domain(self, name: str) -> Domain:
        if name == "shape" and self._shaped:
            return list(domains(type(self._shaped)).values())[1]
        return super().domain(name)

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:  # type: ignore[override]
        own = decay_coordinates(self) | self._leverage_coordinates
        if self._shaped:
            own["shape"] = (self._shaped.coordinates[1]._replace(name="shape"),)
        return sum((own.get(name, ()) for name in leaf_fields(type(self))), ())

    @compiled
    def tau(self) -> Array:
        """Kendall's tau at each lag, before a family sets a negative one to 0."""
        partials = partial_autocorrelations(*with_seasons(self), self.d, self.hurst, self.order)
        return 2 / jnp.pi * jnp.arcsin(partials)

    def truncated(self, tolerance: float) -> Self:
        """This vine without the lags after the last whose tau is at least `tolerance` in size."""
        kept = np.flatnonzero(np.abs(self.tau()) >= check_tolerance(tolerance))
        return replace(self, order=max(int(kept.max(initial=0)) + 1, len(self.families)))

    @property
    def pairs(self) -> tuple[Copula, ...]:
        """The pair copula at each lag; in a cross-d-vine, its base."""
        return tuple(getattr(stage, "base", stage) for stage in self.stages)

    @property
    def stages(self) -> tuple[Copula, ...]:
        forms = self._forms()
        if self.rotate_negative:
            choices = zip(np.asarray(self.tau()), forms, self._forms(turned=True), strict=True)
            forms = [turned if tau < 0 else plain for tau, plain, turned in choices]
        return tuple(map(filled, forms, np.asarray(_packed(self).parameters)))

    def as_stage(self, pair: Copula) -> Copula:
        """The copula that joins two values, in a lag whose family is that of `pair`."""
        return pair

    def blanks(self, others: Sequence[Copula] = ()) -> list[Lattice]:
        """Lattices without parameters, for positive taus and for any negative ones.

        They have room for the families `others`, whose vines can then share a compiled program.
        """
        turns = [False, True][: 1 + bool(self.rotate_negative)]
        every = [*others, *map(copula_named, self.families)]
        kinds = shared_kinds((self._form(p, t) for t in turns for p in every), defaults=False)
        return [Lattice.shared(self._forms(turned), kinds, self.order) for turned in turns]

    def on(self, blanks: Sequence[Lattice]) -> Lattice:
        """The `blanks` of a vine of this order, with the parameters that give each lag its tau."""
        taus, lattice = self.tau(), blanks[0]
        for turned in blanks[1:]:
            codes = jnp.where(taus < 0, turned.codes, lattice.codes)
            signs = jnp.where(taus[:, None] < 0, turned.signs, lattice.signs)
            lattice = replace(lattice, codes=codes, signs=signs)
        parameters = jnp.zeros(lattice.parameters.shape, taus.dtype)
        for code, kind in enumerate(lattice.kinds):
            if kind.num_leaves:
                own = _matching(kind, taus * lattice.signs.prod(axis=1), self.shape)
                columns = [*own, *self._folds, *[0.0] * parameters.shape[1]][: parameters.shape[1]]
                rows = jnp.stack(jnp.broadcast_arrays(*columns), axis=1, dtype=taus.dtype)
                parameters = jnp.where((lattice.codes == code)[:, None], rows, parameters)
        return replace(lattice, parameters=parameters)

    def shared_form(self) -> Lattice:
        return jax.tree.map(np.asarray, _packed(self))

    @property
    def _shaped(self) -> Copula | None:
        return shaped_family([copula_named(name) for name in self.families])

    @property
    def _leverage_coordinates(self) -> dict[str, tuple[Coordinate, ...]]:
        return {}

    @property
    def _folds(self) -> Sequence[Scalar]:
        """The parameters of a stage that follow those of its base."""
        return ()

    def _form(self, pair: Copula, turned: bool) -> Copula:
        if turned and pair.least_tau == 0 and pair.coordinates and self.rotate_negative:
            # Reflections compose as these four numbers do under exclusive or.
            turns = [0, 90, 270, 180]
            turn = turns.index(pair.rotation) ^ turns.index(self.rotate_negative)
            pair = replace(pair, rotation=turns[turn])
        return self.as_stage(pair)

    def _forms(self, turned: bool = False) -> list[Copula]:
        return repeat_last([self._form(copula_named(n), turned) for n in self.families], self.order)

    def _lattice(self) -> Lattice:
        return self.on(self.blanks())


@program
def _packed(vine: Vine) -> Lattice:
    return vine._lattice()


def check_rotation(rotation: Any) -> None:
    if rotation not in (None, 90, 270):
        raise InputError(f"rotate_negative must be 90 or 270, not {rotation!r}")


def check_tolerance(tolerance: Any) -> float:
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"a tolerance for tau must lie between 0 and 1, not {tolerance!r}")
    return float(tolerance)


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


def _matching(kind: Kind, taus: Array, shape: Scalar | None) -> list[Any]:
    pair = kind.unflatten([0.0] * kind.num_leaves)
    if isinstance(pair, Cross):
        pair = pair.base
        taus = -taus if pair.rotation in (90, 270) else taus
    others = [shape] if len(pair.coordinates) > 1 else []
    reachable = jnp.clip(taus, max(pair.least_tau, -_MAX_TAU), _MAX_TAU)
    first, *rest = jax.tree.leaves(type(pair).with_tau(reachable, *others))
    return [jnp.maximum(first, pair.coordinates[0].lower), *rest]
