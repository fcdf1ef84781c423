"""Joining new returns to those that a model has seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io._coerce import as_series
from vtjax.io._screening import looks_like_prices
from vtjax.io.origin import Origin, origin_of


class Doubt(NamedTuple):
    """A warning about returns that the model now holds, and how many have followed them."""

    age: int
    message: str


@dataclass(frozen=True, eq=False)
class Context:
    """What a model knows of its series besides the returns that it uses."""

    zeros: pd.Series | None = None
    """Dropped zero returns. Their days are trading days all the same."""
    all_zeros_listed: bool = True
    last_price: float | None = None
    doubts: tuple[Doubt, ...] = ()

    def with_zeros(self, data: pd.Series) -> pd.Series:
        """`data` with the dropped zeros back in their places."""
        if self.zeros is None:
            return data
        whole = pd.concat([data, self.zeros]).rename(data.name)
        return whole.sort_index() if _is_ordered(data.index) else whole


@dataclass(frozen=True, eq=False)
class History:
    """The returns that a model has seen, and all that new ones are checked against."""

    data: pd.Series | None
    scale: float | None
    keep_zeros: bool
    context: Context
    usual_size: Callable[[], float]
    """The median size of a return by the model, for when there are no data to show it."""

    def extended(self, x: Any) -> "History":
        known = None if self.data is None else self.context.with_zeros(self.data)
        whole = _joined(known, x)
        data = whole if self.keep_zeros else whole[whole != 0]
        if data.empty:
            raise InputError("every return is zero")
        return replace(self, data=data, context=Context(_dropped(whole, self.keep_zeros)))


def scale_and_context(x: Any, keep_zeros: bool) -> tuple[float | None, Context]:
    """What a model fitted to the returns `x` should remember of them."""
    returns = as_series(x, "return")
    origin = origin_of(x, returns)
    context = Context(_dropped(returns, keep_zeros), last_price=_last_price(returns, origin))
    return origin.scale if origin else None, context


def _last_price(returns: pd.Series, origin: Origin | None) -> float | None:
    if origin is None or origin.prices is None:
        return None
    return float(origin.prices.iloc[1:].loc[returns.index[-1]])


def _dropped(returns: pd.Series, keep_zeros: bool) -> pd.Series | None:
    """The zeros to remember. Labels with no order can place only those at the end."""
    zero = returns.to_numpy() == 0
    if not _is_ordered(returns.index):
        zero = np.logical_and.accumulate(zero[::-1])[::-1]
    return returns[zero] if zero.any() and not keep_zeros else None


def _is_ordered(index: pd.Index) -> bool:
    return index.is_monotonic_increasing and index.is_unique


def _joined(history: pd.Series | None, x: Any) -> pd.Series:
    """`history` up to the first date of `x`, then `x`. Without dates, all of it and then `x`."""
    new = as_series([x] if isinstance(x, Real) else x, "return")
    if len(new) >= 50 and looks_like_prices(new.to_numpy()):
        raise InputError("these look like prices, not returns; use vtjax.log_returns first")
    if history is None:
        return new
    if not (_is_dated(history) and _is_dated(new)):
        if _is_dated(history):
            raise InputError("the model's returns have dates, so new ones need them too")
        last = history.index[-1] if history.index.dtype.kind in "iu" else len(history) - 1
        return pd.concat([history, new.set_axis(last + 1 + np.arange(len(new)))]).rename(
            history.name
        )
    try:
        earlier = history[history.index < new.index[0]]
    except TypeError as error:
        raise InputError(f"the new dates cannot be compared with the model's: {error}") from error
    _check_units(history, new)
    return pd.concat([earlier, new]).rename(history.name)


def _is_dated(series: pd.Series) -> bool:
    return isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex)


def _check_units(history: pd.Series, new: pd.Series) -> None:
    shared = history.index.intersection(new.index)
    before, after = history[shared].abs().sum(), new[shared].abs().sum()
    if len(shared) >= 10 and not before / 1.5 < after < before * 1.5:
        raise InputError(
            f"on the {len(shared):,} days that they share, these returns are {after / before:.3g} "
            "times the size of the model's. Use the same series and scale as the fit"
        )
