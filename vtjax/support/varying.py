"""Parameters that vary over time: each has a leading axis, with a value for each step."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax.numpy as jnp
from jax import lax

from vtjax.errors import InputError
from vtjax.support.domains import Domain
from vtjax.support.module import map_parameters, parameters

T = TypeVar("T")


def varies(tree: Any) -> bool:
    return bool(_varying(tree))


def over(tree: T, length: int, steps: str = "the series") -> T:
    """`tree`, checked to have `length` values of each parameter that varies."""

    def check(value: Any, domain: Domain) -> Any:
        shape = jnp.shape(value)[: jnp.ndim(value) - domain.rank]
        if shape not in [(), (1,), (length,)]:
            raise InputError(
                f"a parameter has shape {jnp.shape(value)}. One that varies over time needs "
                f"{length} values, one for each step of {steps}; for a batch, use jax.vmap "
                "or SeriesDistribution"
            )
        return value[0] if shape == (1,) else value

    return map_parameters(check, tree)


def during(tree: T, steps: int | slice) -> T:
    """`tree` at one step, or over some."""
    return _with_varying(tree, [value[steps] for value in _varying(tree)])


def scan(step: Callable[[T, Any, Any], Any], tree: T, carry: Any, rows: Any) -> tuple[Any, Any]:
    """`lax.scan` of `step(tree, carry, row)`, in which `tree` has that step's parameters."""

    def body(carry: Any, row: tuple[list[Any], Any]) -> Any:
        return step(_with_varying(tree, row[0]), carry, row[1])

    return lax.scan(body, carry, (_varying(tree), rows))


def _varying(tree: Any) -> list[Any]:
    return [value for value, domain in parameters(tree) if jnp.ndim(value) > domain.rank]


def _with_varying(tree: T, values: list[Any]) -> T:
    rest = iter(values)
    return map_parameters(lambda v, domain: next(rest) if jnp.ndim(v) > domain.rank else v, tree)
