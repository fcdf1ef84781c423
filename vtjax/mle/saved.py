"""Results as files. docs/saved-format.md describes the format."""

import dataclasses
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from vtjax.io.saved import read_document, write_document
from vtjax.io.saved_context import decode_context, encode_context
from vtjax.io.saved_models import decode_module, encode_module
from vtjax.io.saved_series import decode_series, encode_series
from vtjax.mle.result import FitResult, FixedResult, SignTest
from vtjax.mle.spec import Spec

_PLAIN = {"zeros_dropped": int, "loglikelihood": float, "num_params": int, "converged": bool}
_SERIES = ("margin_aic", "order_aic", "fulcrum_profile")


def save(result: FixedResult, path: str | PathLike[str]) -> None:
    content = {"model": encode_module(result.model), "scale": result.scale}
    content["keep_zeros"] = result._keep_zeros
    if result.data is not None:
        content |= {"data": encode_series(result.data), **encode_context(result._context)}
    if isinstance(result, FitResult):
        content["fit"] = {
            **{name: getattr(result, name) for name in _PLAIN},
            "options": dataclasses.asdict(result._spec),
            "notes": result.notes,
            "sign_test": result.sign_test and result.sign_test._asdict(),
            "missing_std_err": dict(result.missing_std_err),
            "param_cov": result.param_cov.astype(object).replace(np.nan, None).to_numpy().tolist(),
            **{name: encode_series(getattr(result, name)) for name in _SERIES},
        }
    write_document(path, content)


def load(path: str | PathLike[str]) -> FixedResult:
    """Open a saved model: a `FitResult` if it was fitted, or else a `FixedResult`.

    The file is plain JSON, and opening it runs no code.
    """
    return read_document(path, _decode)


def _decode(content: dict[str, Any]) -> FixedResult:
    scale = None if content["scale"] is None else _typed(content, "scale", float)
    common: dict[str, Any] = {"scale": scale, "_keep_zeros": _typed(content, "keep_zeros", bool)}
    if "data" in content:
        data = decode_series(content["data"])
        if not (len(data) and np.isfinite(data).all()):
            raise ValueError("its returns are missing or not finite")
        common |= {"data": data, "_context": decode_context(content, data)}
    fixed = FixedResult(decode_module(content["model"]), **common)
    if "fit" not in content:
        return fixed
    fit, names = content["fit"], fixed.params.index
    matrix = np.array(fit["param_cov"], float).reshape(len(names), len(names))
    return FitResult(
        fixed.model,
        **common,
        **{name: _typed(fit, name, kind) for name, kind in _PLAIN.items()},
        **{name: decode_series(fit[name]) for name in _SERIES},  # type: ignore[arg-type]
        _spec=Spec(**fit["options"]),
        notes=tuple(map(str, _typed(fit, "notes", list))),
        sign_test=fit["sign_test"] and SignTest(**fit["sign_test"]),
        missing_std_err=_typed(fit, "missing_std_err", dict),
        param_cov=pd.DataFrame(matrix, names, names),
    )


def _typed(content: dict[str, Any], name: str, kind: type) -> Any:
    value = content[name]
    if not isinstance(value, (int, float) if kind is float else kind):
        raise TypeError(f"{name} is {value!r}")
    return kind(value)
