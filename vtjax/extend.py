"""What a family of one's own is built from, and `register`, which makes it known by name."""

import inspect
import re
from typing import Any, TypeVar

from vtjax.copulas.base import Copula, Pair
from vtjax.copulas.table import COPULAS, copula_named
from vtjax.errors import InputError
from vtjax.margins.base import ParametricMargin
from vtjax.margins.table import MARGINS
from vtjax.processes.base import Process, Step
from vtjax.processes.table import PROCESSES
from vtjax.special.tails import Tails
from vtjax.support.domains import Coordinate
from vtjax.support.module import domains, leaf_fields, parameter, static
from vtjax.support.programs import SHELF
from vtjax.vtransforms import VTRANSFORMS, Curved

__all__ = ["Coordinate", "Pair", "Process", "Step", "Tails", "parameter", "static"]

C = TypeVar("C", bound=type)

# For each sort: its table, the attribute that names a family, and methods of which it needs one.
_SORTS: dict[type, tuple[dict[str, Any], str, tuple[str, ...]]] = {
    Copula: (COPULAS, "family", ("unrotated_cdf", "pair")),
    ParametricMargin: (MARGINS, "name", ("logit_cdf",)),
    Curved: (VTRANSFORMS, "name", ("generator", "logit_generator")),
    Process: (PROCESSES, "name", ("step",)),
}
_BUILT_IN = {sort: {*table} for sort, (table, _, _) in _SORTS.items()}
# Words that the same options give another meaning.
_RESERVED = {"auto", "empirical", "garch", "gjr", "egarch"}


def register(family: C) -> C:
    """Make a pair copula, margin, v-transform or process known by its name. Use it as a decorator.

    The name then works in `fit`, `sample`, `backtest` and `batch`, and in saved files. Nothing
    changes for a fit that does not name it. Registering the name again replaces the family.
    """
    sort = next((s for s in _SORTS if isinstance(family, type) and issubclass(family, s)), None)
    if sort is None:
        raise InputError(
            "register takes a subclass of vtjax.copulas.Copula, vtjax.margins.ParametricMargin, "
            f"vtjax.vtransforms.Curved or vtjax.extend.Process, not {family!r}"
        )
    table, attribute, methods = _SORTS[sort]
    name, label = vars(family).get(attribute), family.__name__
    if not (
        isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]*(?<!90)(?<!180)(?<!270)", name)
    ):
        raise InputError(
            f'{label} needs a line such as {attribute} = "{label.lower()}": lower-case letters, '
            "digits and underscores, not ending in a rotation"
        )
    if name in _BUILT_IN[sort] | _RESERVED:
        raise InputError(f"vtjax already uses the name {name!r}; give {label} another")
    if inspect.isabstract(family):
        missing = sorted(family.__abstractmethods__)  # type: ignore[attr-defined]
        raise InputError(f"{label} must define {' and '.join(missing)}")
    if all(getattr(family, method) is getattr(sort, method) for method in methods):
        raise InputError(f"{label} must define {' or '.join(methods)}")
    _check_fields(family)
    table[name] = family
    # A program may know a family by its name alone, which the next script may use for another.
    SHELF.has_users_code = True
    copula_named.cache_clear()
    return family


def registered() -> list[type]:
    """The families that users have registered."""
    tables = ((sort, table) for sort, (table, _, _) in _SORTS.items())
    return [table[name] for sort, table in tables for name in table if name not in _BUILT_IN[sort]]


def _check_fields(family: Any) -> None:
    if plain := [name for name in leaf_fields(family) if name not in domains(family)]:
        raise InputError(
            f"{family.__name__}'s {plain[0]} must be declared with vtjax.extend.parameter, "
            "or with static if it is not to be estimated"
        )
    has_units = "scale" in domains(family) or "rescale" in vars(family)
    if issubclass(family, ParametricMargin) and not has_units:
        raise InputError(f"{family.__name__} needs a parameter named scale, or a method rescale")
