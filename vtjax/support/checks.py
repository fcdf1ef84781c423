"""Checks of the arguments that many functions take."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from vtjax import limits
from vtjax.errors import InputError


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def check_count(name: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def check_alpha(alpha: float) -> None:
    if not (isinstance(alpha, Real) and 0 < alpha < 1):
        raise InputError(f"alpha must lie between 0 and 1, not {alpha!r}")


def check_simulation(length: int, paths: int, seed: int) -> None:
    length = check_count("the length of a simulation", length, 1, limits.MAX_SIMULATED)
    paths = check_count("the number of paths", paths, 1, limits.MAX_SIMULATED)
    limits.check_limit("The number of simulated values", length * paths, limits.MAX_SIMULATED)
    check_count("the seed", seed, 0, 2**63 - 1)
