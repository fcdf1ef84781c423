"""Models as JSON values. Only the classes listed here can be built from a file."""

import dataclasses
from typing import Any

import jax
import numpy as np

from vtjax._module import Module, domains, event_ranks
from vtjax.copulas.table import COPULAS
from vtjax.errors import InputError
from vtjax.margins import Empirical
from vtjax.margins.table import MARGINS
from vtjax.model import Model
from vtjax.processes.arma import ARMA
from vtjax.processes.dvine import DVine
from vtjax.processes.long_memory import ArmaDVine, CrossDVine
from vtjax.processes.vt import VTProcess
from vtjax.vtransforms import VTRANSFORMS

_CLASSES: dict[str, type[Module]] = {
    "model": Model,
    "process/dvine": DVine,
    "process/arma": ARMA,
    "process/arma-dvine": ArmaDVine,
    "process/cross-dvine": CrossDVine,
    "process/vt": VTProcess,
    "margin/empirical": Empirical,
    **{f"margin/{name}": family for name, family in MARGINS.items()},
    **{f"copula/{name}": family for name, family in COPULAS.items()},
    **{f"vtransform/{name}": family for name, family in VTRANSFORMS.items()},
}
_NAMES = {cls: name for name, cls in _CLASSES.items()}


def encode_module(value: Any) -> Any:
    if isinstance(value, Module):
        if type(value) not in _NAMES:
            raise InputError(f"a {type(value).__name__} is not part of vtjax, and cannot be saved")
        names = (field.name for field in dataclasses.fields(value))  # type: ignore[arg-type]
        return {"type": _NAMES[type(value)], **{n: encode_module(getattr(value, n)) for n in names}}
    if isinstance(value, tuple):
        return [encode_module(item) for item in value]
    return np.asarray(value).tolist()


def decode_module(value: Any) -> Any:
    """Build through the constructors, so that every parameter is checked."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [decode_module(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value["type"] not in _CLASSES:
        raise InputError(f"this vtjax knows no {value['type']!r}; a newer one may")
    cls = _CLASSES[value["type"]]
    if absent := domains(cls).keys() - value.keys():
        raise KeyError(min(absent))
    module = cls(**{name: decode_module(item) for name, item in value.items() if name != "type"})
    if list(map(np.ndim, jax.tree.leaves(module))) != event_ranks(module):
        raise InputError(f"a parameter of {value['type']} is a list")
    return module
