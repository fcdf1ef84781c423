"""Frozen dataclasses that are pytrees, with each parameter's domain declared once."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self, TypeVar, cast, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from vtjax.errors import InputError

Scalar = float | Array
F = TypeVar("F", bound=Callable[..., Any])
M = TypeVar("M", bound="Module")


class Domain(NamedTuple):
    """An interval of admissible values; `closed` admits the finite ends too."""

    lower: float = -math.inf
    upper: float = math.inf
    closed: bool = False

    def contains(self, value: ArrayLike) -> bool:
        x = np.asarray(value)
        if self.closed:
            return bool(np.all(np.isfinite(x) & (self.lower <= x) & (x <= self.upper)))
        return bool(np.all((self.lower < x) & (x < self.upper)))

    def __str__(self) -> str:
        left = "[" if self.closed and math.isfinite(self.lower) else "("
        right = "]" if self.closed and math.isfinite(self.upper) else ")"
        return f"{left}{self.lower:g}, {self.upper:g}{right}"


class Coordinate(NamedTuple):
    """One direction in which an optimiser or a sampler moves.

    Estimation stays between `lower` and `upper`. On standardised returns the value is
    expected within a few `spread` of `centre`.
    """

    name: str
    lower: float
    upper: float
    centre: float = 0.0
    spread: float = 1.0


def parameter(
    lower: float = -math.inf,
    upper: float = math.inf,
    *,
    closed: bool = False,
    default: Any = dataclasses.MISSING,
    event_rank: int = 0,
) -> Any:
    """Declare a differentiable field and its domain.

    `event_rank` is the number of axes that it has in one model. Any axes before those are a batch.
    """
    metadata = {"domain": Domain(lower, upper, closed), "event_rank": event_rank}
    return dataclasses.field(default=default, metadata=metadata)


def static(*, default: Any = dataclasses.MISSING, kw_only: bool = False) -> Any:
    """Declare a field that belongs to the pytree's structure, not to its leaves."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(parameter, static))
class Module:
    """Base of every model component. A subclass becomes a frozen dataclass and a pytree.

    The constructor checks concrete parameters against their domains. JAX rebuilds instances
    without it, because a gradient or a batch axis is no admissible parameter.
    """

    def __init_subclass__(cls) -> None:
        fields = dataclasses.fields(dataclasses.dataclass(frozen=True)(cls))  # type: ignore[arg-type]
        fixed = [f.name for f in fields if f.metadata.get("static")]
        children = [f.name for f in fields if f.name not in fixed]

        def flatten(module: Self) -> tuple[list[Any], tuple[Any, ...]]:
            values = vars(module)
            return [values[name] for name in children], tuple(values[name] for name in fixed)

        def flatten_with_keys(module: Self) -> tuple[list[Any], tuple[Any, ...]]:
            leaves, structure = flatten(module)
            keys = map(jax.tree_util.GetAttrKey, children)
            return list(zip(keys, leaves, strict=True)), structure

        def unflatten(structure: Any, leaves: Iterable[Any]) -> Any:
            module = object.__new__(cls)
            vars(module).update(zip(fixed + children, (*structure, *leaves), strict=True))
            return module

        jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)

    def __post_init__(self) -> None:
        for name, domain in domains(type(self)).items():
            value = getattr(self, name)
            # None is for a parameter that is absent by default.
            if (
                isinstance(value, jax.core.Tracer)
                or value is getattr(type(self), name, ...) is None
            ):
                continue
            label = f"{type(self).__name__}'s {name}"
            if np.asarray(value).dtype.kind not in "fiu":
                raise InputError(f"{label} must be a number, not {value!r}")
            if not domain.contains(value):
                raise InputError(f"{label} must lie in {domain}, but is {value}")
            if not isinstance(value, Array):
                # A Python float is weakly typed, so results keep the dtype of the data.
                vars(self)[name] = np.asarray(value, float) if np.ndim(value) else float(value)


def compiled(method: F) -> F:
    """`jax.jit` for a public method, which then takes lists and pandas objects as arrays too.

    An argument named `n` is a length, and so static.
    """
    jitted = jax.jit(method, static_argnames={"n"} & inspect.signature(method).parameters.keys())

    def as_array(value: Any) -> Any:
        if isinstance(value, list | tuple):
            traced = any(isinstance(leaf, Array) for leaf in jax.tree.leaves(value))
            return jnp.asarray(value) if traced else np.asarray(value)
        return value.to_numpy() if hasattr(value, "to_numpy") else value

    @functools.wraps(method)
    def call(*args: Any, **keywords: Any) -> Any:
        return jitted(*map(as_array, args), **{k: as_array(v) for k, v in keywords.items()})

    return cast(F, call)


def domains(cls: type) -> dict[str, Domain]:
    """The declared parameters of a module class, in order."""
    return {f.name: f.metadata["domain"] for f in dataclasses.fields(cls) if "domain" in f.metadata}


def event_ranks(tree: Any) -> list[int]:
    """The declared event rank of each leaf of a module, in the order of `jax.tree.leaves`."""
    ranks = []
    for part in jax.tree.leaves(tree, is_leaf=lambda node: isinstance(node, Module)):
        if not isinstance(part, Module):
            ranks.append(0)
            continue
        for f in dataclasses.fields(part):  # type: ignore[arg-type]
            if not f.metadata.get("static"):
                inner = event_ranks(getattr(part, f.name))
                ranks += [f.metadata.get("event_rank", rank) for rank in inner]
    return ranks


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
