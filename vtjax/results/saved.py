"""Results as JSON values. docs/saved-format.md describes the format."""

from typing import Any

import numpy as np
import pandas as pd

from vtjax.mle.inference import Covariance
from vtjax.mle.records import Fitted, Fixed, SignTest
from vtjax.models.base import DEFAULTS
from vtjax.results.envelope import VERSIONS
from vtjax.results.saved_context import decode_context, encode_context
from vtjax.results.saved_models import decode_module, encode_module
from vtjax.results.saved_series import decode_series, encode_series
from vtjax.support.later import Later

_PLAIN = {"zeros_dropped": int, "loglikelihood": float, "num_params": int, "converged": bool}
_SERIES = ("margin_aic", "order_aic", "fulcrum_profile")


def encode(result: Fixed) -> dict[str, Any]:
    content = {"version": VERSIONS["model"], "model": encode_module(result.model)}
    content |= {"scale": result.scale, "keep_zeros": result.keep_zeros}
    if result.data is not None:
        content |= {"data": encode_series(result.data), **encode_context(result.context)}
    if isinstance(result, Fitted):
        content["fit"] = {
            **{name: getattr(result, name) for name in _PLAIN},
            "options": result.options,
            "notes": result.remarks,
            "fine_profile": encode_series(result.fine_profile()),
            "sign_test": result.sign_test and result.sign_test._asdict(),
            "missing_std_err": dict(result.missing_std_err),
            "param_cov": result.param_cov.astype(object).replace(np.nan, None).to_numpy().tolist(),
            **{name: encode_series(getattr(result, name)) for name in _SERIES},
        }
    return content


def decode(content: dict[str, Any]) -> Fixed:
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
        remarks=tuple(map(str, _typed(fit, "notes", list))),
        sign_test=fit["sign_test"] and SignTest(**fit["sign_test"]),
        errors=Later(
            Covariance(pd.DataFrame(matrix, names, names), _typed(fit, "missing_std_err", dict))
        ),
        fine_profile=Later(decode_series(fit.get("fine_profile", fit["fulcrum_profile"]))),
    )


def _typed(content: dict[str, Any], name: str, kind: type) -> Any:
    value = content[name]
    if not isinstance(value, (int, float) if kind is float else kind):
        raise TypeError(f"{name} is {value!r}")
    return kind(value)
