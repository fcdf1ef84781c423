"""Models as JSON values. Only built-in and registered classes can be built from a file."""

import dataclasses
from typing import Any

import jax
import numpy as np

from vtjax.copulas.table import COPULAS
from vtjax.correlation import MovingCorrelation
from vtjax.errors import InputError
from vtjax.margins import Empirical
from vtjax.margins.table import MARGINS
from vtjax.model import Model
from vtjax.processes.table import PROCESSES
from vtjax.results.envelope import UnknownTypeError
from vtjax.scale import MovingScale
from vtjax.support.module import Module, domains, event_ranks
from vtjax.vtransforms import VTRANSFORMS


def _classes() -> dict[str, type[Module]]:
    tables: dict[str, Any] = {
        "process": PROCESSES,
        "margin": MARGINS | {Empirical.name: Empirical},
        "copula": COPULAS,
        "vtransform": VTRANSFORMS,
    }
    named = {f"{sort}/{name}": cls for sort in tables for name, cls in tables[sort].items()}
    return {"model": Model, "scale": MovingScale, "correlation": MovingCorrelation} | named


def encode_module(value: Any) -> Any:
    if isinstance(value, Module):
        kind = next((name for name, cls in _classes().items() if _same(cls, type(value))), None)
        if kind is None:
            raise InputError(
                f"a {type(value).__name__} cannot be saved until vtjax.register has it"
            )
        names = (field.name for field in dataclasses.fields(value))  # type: ignore[arg-type]
        return {"type": kind, **{name: encode_module(getattr(value, name)) for name in names}}
    if isinstance(value, tuple):
        return [encode_module(item) for item in value]
    return np.asarray(value).tolist()


def decode_module(value: Any) -> Any:
    """Build through the constructors, so that every parameter is checked."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [decode_module(item) for item in value]
    if not isinstance(value, dict):
        return value
    if (cls := _classes().get(value["type"])) is None:
        raise UnknownTypeError(
            f"cannot be opened, as this vtjax knows no {value['type']!r}. If that is a family of "
            "your own, define it and call vtjax.register first; if not, a newer vtjax may know it"
        )
    # A parameter that must be named came after the first release, whose files lack it.
    needed = {f.name for f in dataclasses.fields(cls) if not f.kw_only} & domains(cls).keys()  # type: ignore[arg-type]
    if absent := needed - value.keys():
        raise KeyError(min(absent))
    module = cls(**{name: decode_module(item) for name, item in value.items() if name != "type"})
    if list(map(np.ndim, jax.tree.leaves(module))) != event_ranks(module):
        raise InputError(f"a parameter of {value['type']} is a list")
    return module


def _same(a: type, b: type) -> bool:
    """A notebook's cell that is run again makes a new class of the old name."""
    return (a.__module__, a.__qualname__) == (b.__module__, b.__qualname__)
