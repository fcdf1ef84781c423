"""The scale and the prices behind a series of log-returns, carried in its `attrs`."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

_KEY = "vtjax"


class Origin(NamedTuple):
    scale: float
    prices: pd.Series | None
    """All the prices that the returns were taken from, if they still share their labels."""


class _Tag(str):
    """pandas copies `attrs` at each step and writes them into files. To it, this is short text."""

    scale: float
    prices: pd.Series

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def tagged_returns(prices: pd.Series, scale: float) -> pd.Series:
    """Log-returns for which `origin_of` has an answer."""
    tag = _Tag("log-returns")
    tag.scale, tag.prices = float(scale), prices.copy()
    returns = pd.Series(_differences(prices, scale), prices.index[1:], name=prices.name)
    returns.attrs[_KEY] = tag
    return returns


def origin_of(x: Any, returns: pd.Series) -> Origin | None:
    """Where `x`, whose checked values are `returns`, came from.

    `attrs` outlive arithmetic, so the tag counts only as far as the values bear it out: a slice
    keeps its scale, `x / 100` has a hundredth of it, and `x - x.mean()` has none.
    """
    tag = x.attrs.get(_KEY) if isinstance(x, pd.Series | pd.DataFrame) else None
    if not isinstance(tag, _Tag):
        return None
    made, values = _differences(tag.prices, tag.scale), returns.to_numpy()
    labels = tag.prices.index[1:]
    if labels.is_unique and (at := labels.get_indexer(returns.index)).min() >= 0:
        moved = made[at] != 0
        factor = float(f"{np.median(values[moved] / made[at][moved]):.6g}") if moved.any() else 1.0
        # Any one value is some multiple of its original.
        credible = factor > 0 and (moved.sum() > 1 or np.log10(factor) % 1 == 0)
        if credible and np.isclose(values, factor * made[at], rtol=1e-5, atol=0).mean() > 0.9:
            return Origin(float(f"{factor * tag.scale:.12g}"), tag.prices)
    return Origin(tag.scale, None) if np.isin(values, made).mean() > 0.9 else None


def _differences(prices: pd.Series, scale: float) -> np.ndarray:
    return scale * np.diff(np.log(prices.to_numpy()))
