"""Pair copulas by name."""

import re
from functools import cache

from vtjax.copulas import (
    BB1,
    AbsoluteT,
    Clayton,
    Copula,
    Frank,
    Gaussian,
    Gumbel,
    Independence,
    Joe,
    Khoudraji,
    StudentT,
)
from vtjax.errors import InputError
from vtjax.support.module import at_start

COPULAS: dict[str, type[Copula]] = {
    family.family: family
    for family in (
        *(Independence, Gaussian, Frank, Clayton, Gumbel, Joe),
        *(AbsoluteT, StudentT, BB1, Khoudraji),
    )
}

# The paper's candidates.
DEFAULT_FAMILIES = (
    *("gaussian", "frank", "clayton", "gumbel", "joe"),
    *("clayton180", "gumbel180", "joe180"),
)


@cache
def copula_named(name: str) -> Copula:
    """The copula such as "clayton180" or "khoudraji-gumbel", at the start of its estimation."""
    outer, _, base = name.partition("-")
    match = re.fullmatch(r"(.+?)(90|180|270)?", outer)
    family = COPULAS.get(match[1]) if match else None
    if match is None or family is None or (family is Khoudraji) != bool(base):
        known = ", ".join(known for known in COPULAS if known != "khoudraji")
        raise InputError(
            f"unknown pair copula {name!r}. The families are {known}; add 90, 180 or 270 to "
            "rotate one, and put khoudraji- before one to make it non-exchangeable"
        )
    rotation = int(match[2] or 0)
    if base:
        return Khoudraji(copula_named(base), 0.9, 0.9, rotation=rotation)
    return at_start(family, rotation=rotation)
