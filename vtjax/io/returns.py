"""From prices to returns, and the checks that every model's data pass through."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vtjax.errors import InputError, warn
from vtjax.io._screening import looks_like_noise, looks_like_prices, suspicions
from vtjax.io.anomalies import halt
from vtjax.io.bars import take_apart, true_ranges
from vtjax.io.beside import RANGE, with_columns
from vtjax.io.coerce import as_series
from vtjax.io.frames import as_frame
from vtjax.io.origin import tagged_returns
from vtjax.io.places import locate

_MANY_ZEROS = 0.05


class PreparedReturns(NamedTuple):
    """Returns that a model can take, and how many zeros were removed from them."""

    values: pd.Series
    zeros_dropped: int


def log_returns(prices: ArrayLike | pd.DataFrame, scale: float = 100) -> Any:
    """`scale` times the differences of log prices, each labelled with the date it ends on.

    From one column of prices the result is a Series. From an asset's bars it is a DataFrame, with
    the columns "return", "range" (the true range, on the same scale) and any that hold no prices.
    The result and its slices remember the scale and the prices, which `fit` and `update` use.

    Args:
        prices: Positive prices, oldest first, or a frame with columns named like Close, High and
            Low. An adjusted close is preferred.
        scale: 100 gives percent.

    Raises:
        InputError: A price is missing or not positive, or the dates do not ascend.
    """
    if not (isinstance(scale, Real) and math.isfinite(scale) and scale > 0):
        raise InputError(f"The scale must be a positive number, not {scale!r}.")
    frame = as_frame(prices) if getattr(prices, "shape", (1,))[1:] > (1,) else None
    if frame is not None and frame.shape[1] > 1:
        return _with_ranges(frame, scale)
    series = as_series(prices if frame is None else frame, "price")
    values = series.to_numpy()
    if len(values) < 2:
        raise InputError("A return needs two prices, and there is only one.")
    if np.mean(values < 0) > 0.2:
        raise InputError(
            f"{np.mean(values < 0):.0%} of the values are negative, so they look like returns, "
            "not prices. Use them as they are (--returns on the command line)."
        )
    if (values <= 0).any():
        position = int((values <= 0).argmax())
        raise InputError(
            f"The price {locate(series.index, position)} is {values[position]:g}, and log-returns "
            "need positive prices. Correct it, or use a period without it (--start, --end)."
        )
    if looks_like_noise(values):
        warn(
            "Each price is unrelated to the one before. If these are gross or absolute returns, "
            "or the wrong column, their log-returns mean nothing."
        )
    return tagged_returns(series, scale)


def _with_ranges(frame: pd.DataFrame, scale: float) -> pd.Series | pd.DataFrame:
    prices, bars, others = take_apart(frame)
    returns = log_returns(prices := as_series(prices, "price"), scale)
    if not frame.index.is_unique:
        raise InputError("A frame of bars needs a distinct label for each row.")
    return beside_returns(returns, prices, scale, bars, others)


def beside_returns(
    returns: pd.Series,
    prices: pd.Series,
    scale: float,
    bars: pd.DataFrame | None,
    others: pd.DataFrame | None,
) -> Any:
    """`returns`, with the ranges of any `bars` and with the `others`, matched by their labels."""
    beside = pd.DataFrame(others, returns.index)
    if bars is not None and (ranges := true_ranges(prices, bars.reindex(prices.index))) is not None:
        beside.insert(0, RANGE, scale * ranges)
    return with_columns(returns, beside)


def prepare_returns(
    x: ArrayLike | pd.DataFrame,
    *,
    keep_zeros: bool = False,
    min_length: int = 50,
    any_series: bool = False,
) -> PreparedReturns:
    """Check a series of returns and bring it to the form that the models take.

    Args:
        x: A list, an array, a Series or a one-column frame, oldest first. Leading NaN are dropped.
        keep_zeros: Keep returns of exactly zero, which have no density under two-sided margins.
        min_length: The fewest returns that the caller can work with.
        any_series: The values need not look like returns.

    Returns:
        The returns as float64 under their original labels (positions, for an array), and the
        number of zeros dropped.

    Raises:
        InputError: The values are not a usable series of returns.

    Warns:
        DataWarning: There are many zeros or ties, returns of one sign, an extreme outlier, or a
            price that has stopped moving.
    """
    series = as_series(x, "return")
    total = len(series)
    if total >= max(min_length, 2):
        _check_varies(series, "return")
    zeros, halted = int((series == 0).sum()), halt(series)
    dropped = 0 if keep_zeros else zeros
    if dropped:
        series = series[series != 0]
    if len(series) < min_length:
        after = f" after dropping {dropped:,} zeros" if dropped else ""
        raise InputError(f"Too few returns: {len(series):,}{after}, and {min_length:,} are needed.")
    if len(series) < 10:
        # Too short to judge. Only a caller that extends a fitted series asks for so few.
        return PreparedReturns(series, dropped)
    _check_varies(series, "non-zero return")
    if not any_series and looks_like_prices(series.to_numpy()):
        raise InputError(
            f"The values look like prices, not returns: they wander in small steps between "
            f"{series.min():.6g} and {series.max():.6g}. Take vtjax.log_returns of them first "
            "(on the command line, leave out --returns or choose another --column)."
        )
    if halted:
        warn(halted)
    if zeros > _MANY_ZEROS * total:
        warn(
            f"{zeros:,} of {total:,} returns ({zeros / total:.0%}) are exactly zero and were "
            + ("kept, though the model is continuous. " if keep_zeros else "dropped. ")
            + ("" if keep_zeros else "The model describes only the days with a price change. ")
            + "Look for stale prices or filled-in holidays, or use returns over longer periods."
        )
    for message in suspicions(series, any_series):
        warn(message)
    return PreparedReturns(series, dropped)


def _check_varies(series: pd.Series, noun: str) -> None:
    low, high = series.min(), series.max()
    # A price that grows at a fixed rate gives returns that differ by rounding error only.
    if high - low <= 1e-10 * max(abs(low), abs(high)):
        raise InputError(f"The series is constant: every {noun} is {high:.6g}.")
