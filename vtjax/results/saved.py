"""Results as files. docs/saved-format.md describes the format."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from vtjax.mle.records import Fitted, Fixed, SignTest
from vtjax.models.base import DEFAULTS
from vtjax.results.envelope import read_document, write_document
from vtjax.results.saved_context import decode_context, encode_context
from vtjax.results.saved_models import decode_module, encode_module
from vtjax.results.saved_series import decode_series, encode_series

_PLAIN = {"zeros_dropped": int, "loglikelihood": float, "num_params": int, "converged": bool}
_SERIES = ("margin_aic", "order_aic", "fulcrum_profile")


def save(result: Fixed, path: str | PathLike[str]) -> None:
    content = {"model": encode_module(result.model), "scale": result.scale}
    content["keep_zeros"] = result.keep_zeros
    if result.data is not None:
        content |= {"data": encode_series(result.data), **encode_context(result.context)}
    if isinstance(result, Fitted):
        content["fit"] = {
            **{name: getattr(result, name) for name in _PLAIN},
            "options": result.options,
            "notes": result.notes,
            "sign_test": result.sign_test and result.sign_test._asdict(),
            "missing_std_err": dict(result.missing_std_err),
            "param_cov": result.param_cov.astype(object).replace(np.nan, None).to_numpy().tolist(),
            **{name: encode_series(getattr(result, name)) for name in _SERIES},
        }
    write_document(path, content)


def read(path: str | PathLike[str]) -> Fixed:
    return read_document(path, _decode)


def _decode(content: dict[str, Any]) -> Fixed:
    scale = None if content["scale"] is None else _typed(content, "scale", float)
    common: dict[str, Any] = {"scale": scale, "keep_zeros": _typed(content, "keep_zeros", bool)}
    if "data" in content:
        data = decode_series(content["data"])
        if not (len(data) and np.isfinite(data).all()):
            raise ValueError("its returns are missing or not finite")
        common |= {"data": data, "context": decode_context(content, data)}
    fixed = Fixed(decode_module(content["model"]), **common)
    if "fit" not in content:
        return fixed
    fit, names = content["fit"], fixed.params.index
    matrix = np.array(fit["param_cov"], float).reshape(len(names), len(names))
    return Fitted(
        fixed.model,
        **common,
        **{name: _typed(fit, name, kind) for name, kind in _PLAIN.items()},
        **{name: decode_series(fit[name]) for name in _SERIES},  # type: ignore[arg-type]
        options=DEFAULTS | _typed(fit, "options", dict),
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
