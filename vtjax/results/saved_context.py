"""What a saved model knows of its series besides the returns, in each version of the format."""

import math
from typing import Any

import pandas as pd

from vtjax.io.doubts import Finding
from vtjax.io.history import Context
from vtjax.results.saved_series import decode_series, encode_series


def encode_context(context: Context) -> dict[str, Any]:
    return {
        "zeros": None if context.zeros is None else encode_series(context.zeros),
        "all_zeros_listed": context.all_zeros_listed,
        "last_price": context.last_price,
        "doubts": [doubt._asdict() for doubt in context.doubts],
        "beside": None if context.beside is None else _encode_columns(context.beside),
    }


def decode_context(content: dict[str, Any], data: pd.Series) -> Context:
    if content["version"] == 1:
        zeros = _zeros(content.get("trailing_zeros"), data)
        dropped = content["fit"]["zeros_dropped"] if "fit" in content else None
        listed = content["keep_zeros"] or dropped == (0 if zeros is None else len(zeros))
        return Context(zeros, listed)
    price = content["last_price"]
    if price is not None and not (type(price) in (int, float) and 0 < price < math.inf):
        raise ValueError(f"last_price is {price!r}")
    doubts = tuple(Finding(str(item["message"]), int(item["age"])) for item in content["doubts"])
    zeros, listed = _zeros(content["zeros"], data), bool(content["all_zeros_listed"])
    beside = (
        None
        if content["beside"] is None
        else pd.DataFrame(content["beside"], data.index, dtype=float)
    )
    return Context(zeros, listed, price, doubts, beside)


def _encode_columns(beside: pd.DataFrame) -> dict[Any, list[float | None]]:
    return beside.astype(object).where(beside.notna(), None).to_dict("list")


def _zeros(content: dict[str, Any] | None, data: pd.Series) -> pd.Series | None:
    if content is None:
        return None
    zeros = decode_series(content)
    dates = data.index.dtype.kind == "M" or zeros.index.dtype.kind == "M"
    if (zeros != 0).any() or (dates and zeros.index.dtype != data.index.dtype):
        raise ValueError("its zero returns do not fit its data")
    return zeros
