"""Series as JSON values, with their labels and every digit."""

from typing import Any

import numpy as np
import pandas as pd


def encode_series(series: pd.Series) -> dict[str, Any]:
    return {
        "name": _label(series.name),
        "index": {"name": _label(series.index.name), **_encode_index(series.index)},
        "values": encode_numbers(series.to_numpy(float)),
    }


def encode_numbers(values: np.ndarray) -> list[Any]:
    """JSON has no infinity, which a failed candidate has for its AIC, so that is spelled out."""
    if np.isfinite(values).all():
        return values.tolist()
    return [value if np.isfinite(value) else str(value) for value in values.tolist()]


def decode_series(content: dict[str, Any]) -> pd.Series:
    index = _decode_index(content["index"]).rename(content["index"]["name"])
    return pd.Series(np.array(content["values"], float), index, name=content["name"])


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        stamps = index if index.tz is None else index.tz_convert(None)
        labels = np.datetime_as_string(stamps.to_numpy(), unit="auto").tolist()
        return {"kind": "datetime", "unit": index.unit, "zone": zone, "labels": labels}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "period", "frequency": index.freqstr, "labels": list(map(str, index))}
    return {"kind": "plain", "labels": [_label(label) for label in index.tolist()]}


def _decode_index(content: dict[str, Any]) -> pd.Index:
    labels = content["labels"]
    if content["kind"] == "datetime":
        stamps = pd.DatetimeIndex(np.array(labels, f"datetime64[{content['unit']}]"))
        return stamps.tz_localize("UTC").tz_convert(content["zone"]) if content["zone"] else stamps
    if content["kind"] == "period":
        return pd.PeriodIndex(labels, freq=content["frequency"])
    return pd.Index(labels)


def _label(label: Any) -> Any:
    return label if label is None or type(label) in (str, int, float) else str(label)
