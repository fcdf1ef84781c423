"""A model's parameters: by name, as one vector, and free of their constraints."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import GetAttrKey, SequenceKey

from vtjax.errors import InputError
from vtjax.model import Model
from vtjax.processes.vt import VTProcess
from vtjax.support import varying
from vtjax.support.domains import Domain
from vtjax.support.module import Module, as_float, domains, map_parameters, parameters, replace
from vtjax.vtransforms import Straight

M = TypeVar("M", bound=Module)

_SILENT = {"process", "volatility", "pairs", "base"}


def unconstrain(model: M) -> tuple[Array, Callable[[Any], M]]:
    """The parameters of a model, or of any part of one, as free numbers, and the way back.

    Every real vector rebuilds a valid model, so an optimiser or a network may move it at will.
    A positive parameter becomes its logarithm, one between two bounds a logit, and ARMA
    coefficients the atanh of their partial autocorrelations.
    """
    if not isinstance(model, Module):
        raise InputError(f"unconstrain takes a vtjax.Model or a part of one, not {model!r}")
    vector = to_vector(model, lambda value, domain: domain.unconstrain(value))

    def rebuild(free: Any) -> M:
        if (free := as_float(free)).shape != vector.shape:
            raise InputError(
                f"this model has {len(vector)} parameters, and the vector has shape {free.shape}; "
                "for a batch, use jax.vmap"
            )
        return from_vector(model, free, lambda value, domain: domain.constrain(value))

    return vector, rebuild


def to_vector(model: Module, change: Callable[[Array, Domain], Array] = lambda x, _: x) -> Array:
    """The parameters that estimation may move, end to end."""
    free = [(value, domain) for value, domain in parameters(model) if domain.is_free]
    dtype = jnp.result_type(1.0, *(value for value, _ in free))
    parts = (change(jnp.asarray(value, dtype), domain).ravel() for value, domain in free)
    return jnp.concatenate([jnp.zeros(0, dtype), *parts])


def from_vector(model: M, vector: Any, change: Callable[[Any, Domain], Any] = lambda x, _: x) -> M:
    """The inverse of `to_vector`, in the form of `model`."""

    def take(value: Any, domain: Domain) -> Any:
        nonlocal vector
        if not domain.is_free:
            return value
        front, vector = vector[: np.size(value)], vector[np.size(value) :]
        return change(front.reshape(np.shape(value)), domain)

    return map_parameters(take, model)


def names_of(model: Module) -> list[str]:
    """The name of each entry of `to_vector`."""
    if varying.varies(model):
        raise InputError(
            "a parameter of this model has several values, and estimation needs one of each; "
            "for a batch, use jax.vmap"
        )
    return list(_named(model))


def named_parameters(model: Model) -> dict[str, Any]:
    """The parameters as a result reports them: "margin.df", "lag2.theta", "process.ar[1]".

    The fulcrum is reported apart. A linear v-transform shows the sign copula at one point only,
    so that copula is reported by its value there, as "signs.rho_U".
    """
    process, last = model.process, {}
    if (
        isinstance(process, VTProcess)
        and process.signs
        and isinstance(process.vtransform, Straight)
    ):
        last["signs.rho_U"] = replace(process, volatility=None).sign_correlation()
        model = replace(model, process=replace(process, signs=None))
    named = _named(model)
    named.pop("vtransform.delta", None)
    first = {name: value for name, value in named.items() if name.startswith(("margin.", "scale."))}
    return first | named | last


def parameter_domains(model: Model) -> dict[str, Domain]:
    """The interval in which each of the `named_parameters` lies."""
    each = [
        part
        for value, domain in parameters(model)
        if domain.is_free
        for part in domain.entries(np.size(value))
    ]
    return dict(zip(_named(model), each, strict=True)) | {"signs.rho_U": Domain(-1, 1)}


def _named(module: Module, prefix: str = "") -> dict[str, Any]:
    named: dict[str, Any] = {}
    for path, leaf in jax.tree.leaves_with_path(module, lambda part: _is_inside(part, module)):
        name = ".".join(filter(None, [prefix, *map(_part, path)]))
        domain = domains(type(module)).get(path[0].name)
        if isinstance(leaf, Module):
            named |= _named(leaf, name)
        elif domain and domain.is_free:
            name = name if prefix else f"process.{name}"
            each = enumerate(leaf, 1) if np.ndim(leaf) else ()
            named |= {f"{name}[{i}]": value for i, value in each} if np.ndim(leaf) else {name: leaf}
    return named


def _is_inside(part: Any, module: Module) -> bool:
    return isinstance(part, Module) and part is not module


def _part(key: Any) -> str:
    if isinstance(key, SequenceKey):
        return f"lag{key.idx + 1}"
    return key.name if isinstance(key, GetAttrKey) and key.name not in _SILENT else ""
