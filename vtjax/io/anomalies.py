"""Features of a series that often mean a fault in the data: gaps, splits and halts."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtjax.io.places import format_label, locate

_SPLIT_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
_TOLERANCE = 0.04


class Gap(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    days: int


class Split(NamedTuple):
    date: Hashable
    before: float
    after: float
    ratio: str
    """New shares for old, as in "4:1"."""


class Ratio(NamedTuple):
    error: float
    """The distance of a move from this ratio, in log price."""
    ratio: str


def nearest_split(move: float) -> Ratio:
    """The usual split that comes closest to explaining a `move` of the log price."""
    errors = np.abs(abs(move) - np.log(_SPLIT_RATIOS))
    shares = _SPLIT_RATIOS[errors.argmin()].as_integer_ratio()
    new, old = shares if move < 0 else shares[::-1]
    return Ratio(float(errors.min()), f"{new}:{old}")


def long_gaps(index: pd.Index) -> list[Gap]:
    """The stretches with no value that last over a week and over five usual steps."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return []
    days = np.diff(index.to_numpy()) / np.timedelta64(1, "D")
    long = np.flatnonzero(days > max(7, 5 * np.median(days)))
    return [Gap(index[i], index[i + 1], round(days[i])) for i in long.tolist()]


def likely_splits(prices: pd.Series) -> list[Split]:
    """The jumps that are within 4% of a usual split ratio and far beyond the moves around them."""
    prices = prices[prices > 0]
    moves = np.diff(np.log(prices.to_numpy()))
    splits = []
    for i in np.flatnonzero(np.abs(moves) > np.log(_SPLIT_RATIOS[0]) - _TOLERANCE).tolist():
        error, ratio = nearest_split(moves[i])
        usual = np.median(np.abs(moves[max(i - 10, 0) : i + 11]))
        if error < _TOLERANCE and abs(moves[i]) > 12 * usual:
            before, after = prices.iloc[i : i + 2]
            splits.append(Split(prices.index[i + 1], before, after, ratio))
    return splits


def halt(returns: pd.Series) -> str | None:
    """A warning if the returns end in more zeros than this series has in a row by chance."""
    moved = np.flatnonzero(returns.to_numpy())
    if not len(moved):
        return None
    last = int(moved[-1])
    run, share = len(returns) - 1 - last, (returns.iloc[: last + 1].iloc[-250:] == 0).mean()
    if run < 5 or (run < 20 and share**run > 1e-4):
        return None
    since = format_label(returns.index[last])
    if not isinstance(returns.index, pd.DatetimeIndex | pd.PeriodIndex):
        since = f"the return {locate(returns.index, last)}"
    return (
        f"The price has not moved since {since}: the last {run:,} returns are zero. If trading is "
        "halted or the quotes are stale, a forecast does not show the risk of the next move."
    )
