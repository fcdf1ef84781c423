"""Frozen dataclasses that are pytrees, with each parameter's domain declared once."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.support.domains import Coordinate, Domain

Scalar = float | Array
F = TypeVar("F", bound=Callable[..., Any])
M = TypeVar("M", bound="Module")
T = TypeVar("T")


def parameter(
    lower: float = -math.inf,
    upper: float = math.inf,
    *,
    closed: bool = False,
    default: Any = dataclasses.MISSING,
    kw_only: bool = False,
) -> Any:
    """Declare a number between `lower` and `upper`; with `closed`, it may equal them.

    Estimation starts from `default`, if there is one.
    """
    return within(Domain(lower, upper, closed), default=default, kw_only=kw_only)


def within(domain: Domain, *, default: Any = dataclasses.MISSING, kw_only: bool = False) -> Any:
    """Declare a parameter whose domain is not an interval."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"domain": domain})


def static(*, default: Any = dataclasses.MISSING, kw_only: bool = False) -> Any:
    """Declare a field that belongs to the pytree's structure, not to its leaves."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"static": True})


class _DeclaredCoordinates:
    """The coordinates that follow from the fields. A family's can be read from its class."""

    def __get__(self, module: "Module | None", cls: type) -> tuple[Coordinate, ...]:
        found: list[Coordinate] = []
        for name, domain in domains(cls).items() if module is None else ():
            found += domain.coordinates(name, getattr(cls, name, None))
        for name, value, own in () if module is None else _estimated(module):
            if own is None:
                found += [c for part in _modules(value) for c in part.coordinates]
            else:
                found += own.coordinates(name, value if own.rank else getattr(cls, name, None))
        return tuple(found)


@dataclass_transform(frozen_default=True, field_specifiers=(parameter, within, static))
class Module:
    """Base of every model component. A subclass becomes a frozen dataclass and a pytree.

    The constructor checks concrete parameters against their domains. JAX rebuilds instances
    without it, because a gradient or a batch axis is no admissible parameter.

    Estimation moves the `coordinates`, of which number i mainly governs parameter i. They are
    the parameters themselves, unless a family defines better ones and both maps.
    """

    coordinates: ClassVar[tuple[Coordinate, ...]] = _DeclaredCoordinates()  # type: ignore[assignment]

    def __init_subclass__(cls) -> None:
        kind: Any = dataclasses.dataclass(frozen=True)(cls)

        # The fields are read late: a class that is sent to a worker arrives empty, and is filled.
        def flatten(module: Self) -> tuple[list[Any], tuple[Any, ...]]:
            values, (fixed, children) = vars(module), _field_names(kind)
            return [values[name] for name in children], tuple(values[name] for name in fixed)

        def flatten_with_keys(module: Self) -> tuple[list[Any], tuple[Any, ...]]:
            leaves, structure = flatten(module)
            keys = map(jax.tree_util.GetAttrKey, leaf_fields(cls))
            return list(zip(keys, leaves, strict=True)), structure

        def unflatten(structure: Any, leaves: Iterable[Any]) -> Any:
            module, (fixed, children) = object.__new__(cls), _field_names(kind)
            vars(module).update(zip(fixed + children, (*structure, *leaves), strict=True))
            return module

        jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)

    def __post_init__(self) -> None:
        for name in domains(type(self)):
            value, domain = getattr(self, name), self.domain(name)
            # None is for a parameter that is absent by default.
            if value is getattr(type(self), name, ...) is None:
                continue
            label = f"{type(self).__name__}'s {name}"
            if domain.rank and isinstance(value, list | tuple) and any(map(_has_axes, value)):
                raise InputError(
                    f"{label} is a list of arrays, which may be lags or series. "
                    "Give one array whose last axis is the lag: jnp.stack(lags, axis=-1)"
                )
            if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
                vars(self)[name] = jnp.array(value, ndmin=domain.rank)
                continue
            array = np.array(value, ndmin=domain.rank)
            if array.dtype.kind not in "fiu":
                sort = "a list of numbers" if domain.rank else "a number"
                raise InputError(f"{label} must be {sort}, not {value!r}")
            inside = domain.contains(array)
            if not isinstance(inside, jax.core.Tracer) and not np.all(inside):
                raise InputError(f"{label} {domain.complaint(value)}")
            if not isinstance(value, Array) or value.ndim < domain.rank:
                # A Python float is weakly typed, so results keep the dtype of the data.
                floats = array if array.dtype.kind == "f" and domain.rank else array.astype(float)
                vars(self)[name] = floats if array.ndim else float(array)

    def domain(self, name: str) -> Domain:
        """The values that a parameter may take. They may depend on the parameters before it."""
        return domains(type(self))[name]

    def to_coordinates(self) -> Array:
        """The values of the `coordinates`."""
        parts = [jnp.zeros(0)]
        for _, value, own in _estimated(self):
            inner = (part.to_coordinates() for part in _modules(value))
            parts += inner if own is None else [own.to_coordinates(value)]
        return jnp.concatenate(parts)

    def from_coordinates(self, vector: Any) -> Self:
        """The component of this form whose `coordinates` have these values."""

        def take(count: int) -> Any:
            nonlocal vector
            front, vector = vector[:count], vector[count:]
            return front

        def rebuilt(part: Module) -> Module:
            return part.from_coordinates(take(len(part.coordinates)))

        changes = {
            name: _map_modules(rebuilt, value)
            if own is None
            else own.from_coordinates(take(np.size(value)))
            for name, value, own in _estimated(self)
        }
        return replace(self, **changes)


def compiled(method: F) -> F:
    """`jax.jit` for a public method, which then takes lists and pandas objects as arrays too.

    An argument named `n` is a length, and so static. A parameter outside its domain, which only
    tracing lets in, counts as NaN.
    """

    @functools.wraps(method)
    def checked(*args: Any, **keywords: Any) -> Any:
        return method(*guarded(args), **keywords)

    jitted = jax.jit(checked, static_argnames={"n"} & inspect.signature(method).parameters.keys())

    def as_array(value: Any) -> Any:
        if isinstance(value, list | tuple):
            traced = any(isinstance(leaf, Array) for leaf in jax.tree.leaves(value))
            return jnp.asarray(value) if traced else np.asarray(value)
        return value.to_numpy() if hasattr(value, "to_numpy") else value

    @functools.wraps(method)
    def call(*args: Any, **keywords: Any) -> Any:
        return jitted(*map(as_array, args), **{k: as_array(v) for k, v in keywords.items()})

    return cast(F, call)


def guarded(tree: T) -> T:
    """`tree` with NaN in place of each parameter that lies outside its domain."""

    def guard(value: Any, domain: Domain) -> Any:
        flaw = jnp.where(domain.contains(jnp.asarray(value)), 0.0, math.nan)
        # A sum, so that the gradient is NaN too. A choice would make it zero.
        return value + jnp.expand_dims(flaw, range(-domain.rank, 0))

    return map_parameters(guard, tree)


def map_parameters(function: Callable[[Any, Domain], Any], tree: T) -> T:
    """`tree` with `function(value, domain)` for each declared parameter, in the leaves' order."""

    def visit(module: Module) -> Module:
        for name in leaf_fields(type(module)):
            value = getattr(module, name)
            if value is not None and name in domains(type(module)):
                value = function(value, module.domain(name))
            else:
                value = _map_modules(visit, value)
            module = replace(module, **{name: value})
        return module

    return _map_modules(visit, tree)


def parameters(tree: Any) -> list[tuple[Any, Domain]]:
    """Each declared parameter in `tree`, with its domain."""
    found: list[tuple[Any, Domain]] = []

    def note(value: Any, domain: Domain) -> Any:
        found.append((value, domain))
        return value

    map_parameters(note, tree)
    return found


def domains(cls: type) -> dict[str, Domain]:
    """The declared parameters of a module class, in order."""
    fields = getattr(cls, "__dataclass_fields__", {}).values()
    return {f.name: f.metadata["domain"] for f in fields if "domain" in f.metadata}


def leaf_fields(cls: type) -> tuple[str, ...]:
    """The names of the fields that are not static."""
    return _field_names(cls)[1]


def event_ranks(tree: Any) -> list[int]:
    """The number of axes that each leaf of a module has in one model."""
    ranks = map_parameters(lambda _, domain: domain.rank, jax.tree.map(lambda _: 0, tree))
    return jax.tree.leaves(ranks)


def at_start(cls: type[M], **others: Any) -> M:
    """The member of a family from which its estimation starts."""
    free = [name for name in domains(cls) if not hasattr(cls, name)]
    centres = {c.name: c.centre for c in cls.coordinates if c.name in free} if free else {}
    return cls(**centres | others)


def check_types(module: Module, expected: dict[str, type]) -> None:
    """Refuse a component of the wrong sort, such as a margin in the place of a process."""
    for name, sort in expected.items():
        if not isinstance(value := getattr(module, name), sort):
            raise InputError(
                f"{type(module).__name__}'s {name} must be a {sort.__name__}, not {value!r}"
            )


def filled(module: M, values: Any) -> M:
    """`module` with its leaves taken from the front of `values`."""
    structure: Any = jax.tree.structure(module)
    leaves = values[: structure.num_leaves]
    return structure.unflatten(leaves.tolist() if isinstance(leaves, np.ndarray) else list(leaves))


def replace(module: M, **changes: Any) -> M:
    """A copy with some fields changed, made without the constructor's checks."""
    copy = object.__new__(type(module))
    vars(copy).update(vars(module), **changes)
    return copy


def as_float(x: ArrayLike) -> Array:
    """`x` as a floating-point array; a floating dtype is kept."""
    array = jnp.asarray(x)
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


@functools.cache
def _field_names(cls: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the static fields, and of the others."""
    fields = dataclasses.fields(cls)
    fixed = tuple(f.name for f in fields if f.metadata.get("static"))
    return fixed, tuple(f.name for f in fields if f.name not in fixed)


def _estimated(module: Module) -> Iterator[tuple[str, Any, Domain | None]]:
    """The fields that estimation may move. One that is not itself a parameter has no domain."""
    for name in leaf_fields(type(module)):
        domain = module.domain(name) if name in domains(type(module)) else None
        if (value := getattr(module, name)) is not None and (domain is None or domain.is_free):
            yield name, value, domain


def _has_axes(value: Any) -> bool:
    return getattr(value, "ndim", 0) > 0


def _is_module(node: Any) -> bool:
    return isinstance(node, Module)


def _modules(tree: Any) -> list[Module]:
    return list(filter(_is_module, jax.tree.leaves(tree, _is_module)))


def _map_modules(function: Callable[[Module], Module], tree: T) -> T:
    return jax.tree.map(lambda n: function(n) if _is_module(n) else n, tree, is_leaf=_is_module)
