"""Models by name. Each file is imported when it is asked for, so that `--help` needs no JAX."""

from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from typing import Any

from vtjax.errors import InputError
from vtjax.models.base import DEFAULTS, OWN_DEFAULTS, Description, Spec
from vtjax.support.checks import check_choice

# For each name: its file and class, and what the command line says of it.
MODELS = {
    "auto": ("auto.Auto", "the best forecaster, which is scaled-dvine"),
    "scaled-dvine": ("scaled_dvine.ScaledDVineSpec", "a moving scale, from returns and ranges"),
    "dvine": ("dvine.DVineSpec", "the paper's model, with a free parameter at each lag"),
    "arma": ("arma.ArmaSpec", "a Gaussian ARMA copula for the volatility"),
    "arma-dvine": ("arma_dvine.ArmaDVineSpec", "volatility with a long memory"),
    "cross-dvine": ("cross_dvine.CrossDVineSpec", "long memory, and falls that count for more"),
    "garch": ("garch.Garch", "a rival from the arch package"),
    "gjr": ("garch.Gjr", "GARCH with asymmetry"),
    "egarch": ("garch.Egarch", "GARCH of the log variance"),
}


def spec_for(options: Mapping[str, Any]) -> Spec:
    """The model that the options of `vtjax.fit` ask for, with those options checked."""
    name = options.get("model", "auto")
    if not (isinstance(name, str) and name in MODELS):
        check_choice("model", name, [*MODELS, *_load("registered.names")()])
    given = {key: value for key, value in options.items() if not _is_default(key, value)}
    given.pop("model", None)
    model, why = spec_class(name).resolve(given)
    if unknown := given.keys() - options_of(model):
        raise _not_taken(min(unknown), model.name if name in MODELS else name)
    if (method := given.get("method", "auto")) not in model.methods:
        _refuse_method(method)
    spec = model(name, **given)
    spec.settle(why=why)
    return spec


def spec_class(name: str) -> type[Spec]:
    return _load(MODELS[name][0] if name in MODELS else "registered.RegisteredSpec")


def options_of(model: type[Spec]) -> set[str]:
    return {field.name for field in fields(model)}


def baselines() -> list[str]:
    return [name for name in MODELS if spec_class(name).is_baseline]


def describe(model: Any) -> Description:
    """What the model that fits this `vtjax.Model` says of it."""
    return _owner(model).described(model)


def specification(model: Any) -> str:
    """The process and the margin: "vt-d-vine(13), burr"."""
    return _owner(model).title(model)


def _owner(model: Any) -> Any:
    process = getattr(model.process, "volatility", model.process)
    name = getattr(process, "model_name", getattr(process, "name", ""))
    named = [spec_class(name), *map(spec_class, MODELS)]
    return next(spec for spec in named if spec.has_scale == (model.scale is not None))


def _load(place: str) -> Any:
    file, name = place.split(".")
    return getattr(import_module(f"vtjax.models.{file}"), name)


def _is_default(option: str, value: Any) -> bool:
    default = (DEFAULTS | OWN_DEFAULTS).get(option, ...)
    return value is default or (isinstance(value, str | int) and value == default)


def _not_taken(option: str, model: str) -> InputError:
    owners = [name for name in MODELS if name != "auto" and option in options_of(spec_class(name))]
    if not owners:
        return InputError(f"unknown option {option!r}; the options are those of vtjax.fit")
    return InputError(f"{option} does not apply to the model {model}, only to {', '.join(owners)}")


def _refuse_method(method: Any) -> None:
    """Name the models that have this method, if any has."""
    if owners := [name for name in MODELS if method in spec_class(name).methods]:
        raise InputError(f"for the method {method}, use the model {' or '.join(owners)}")
