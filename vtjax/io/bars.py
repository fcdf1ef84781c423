"""The day's true range, from highs and lows that may be missing, unadjusted or wrong.

The true range is log(max(high, previous close) / min(low, previous close)). A bar that cannot be
believed gives NaN, for which a model uses the range that it expects.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io._reader import vocabulary
from vtjax.io._reader.bars import ADJUSTED, CLOSE, HIGH, LOW, OPEN, best_bars, holds
from vtjax.io._reader.vocabulary import Role
from vtjax.io.beside import RANGE, RETURN
from vtjax.io.places import locate

# A bar this many times as wide as those before it, on a day that moved little, is a misprint.
_WIDEST = 12
# Fewer faults than this share are usual in vendors' data, and do no harm.
_USUAL_FAULTS = 0.02


class Parts(NamedTuple):
    """A frame of prices, taken apart."""

    prices: pd.Series
    bars: pd.DataFrame | None
    others: pd.DataFrame


def take_apart(frame: pd.DataFrame) -> Parts:
    """The best close of one asset, its highs and lows, and the columns that are no prices."""
    name: Any = frame.columns.name
    while isinstance(frame.columns, pd.MultiIndex):
        single = [i for i, count in enumerate(frame.columns.to_frame().nunique()) if count == 1]
        if not single:
            raise InputError("The frame holds several assets. Give the columns of one.")
        name, frame = frame.columns.get_level_values(single[0])[0], frame.droplevel(single[0], 1)
    if frame.columns.has_duplicates:
        raise InputError(f"Two columns are named {frame.columns[frame.columns.duplicated()][0]!r}.")
    labels = dict(zip(frame.columns, vocabulary.spelt_out([*map(str, frame)]), strict=True))
    roles = {key: vocabulary.role(label) for key, label in labels.items()}
    closes = sorted((k for k in roles if roles[k] < Role.UNKNOWN), key=roles.__getitem__)
    subjects = {vocabulary.subject(labels[k]) for k in closes if roles[k] == roles[closes[0]]}
    if len(subjects) != 1 and "" not in subjects:
        raise InputError(
            f"Expected one column of prices, not {frame.shape[1]} "
            f"({', '.join(map(str, frame.columns[:8]))}). Several columns must be one asset's "
            "bars, named like Close, High and Low."
        )
    closes.sort(key=lambda k: (bool(vocabulary.subject(labels[k])), roles[k]))
    parts = [key for key, label in labels.items() if vocabulary.bar_part(label)]
    numbers = [
        (labels[key], pd.to_numeric(frame[key], errors="coerce").to_numpy(float, na_value=np.nan))
        for key in parts
    ]
    found = best_bars(numbers, vocabulary.subject(labels[closes[0]]))
    others = [
        k for k in frame if k not in (closes[0], ADJUSTED, CLOSE, HIGH, LOW, OPEN, RETURN, RANGE)
    ]
    prices = frame[closes[0]].rename(closes[0] if name is None else name)
    return Parts(prices, None if found is None else found.set_axis(frame.index), frame[others])


@np.errstate(invalid="ignore", divide="ignore")
def true_ranges(prices: pd.Series, bars: pd.DataFrame) -> pd.Series | None:
    """On the scale of log-returns, from the second day on; None if no bar can be used.

    Warns:
        DataWarning: More than a few bars are faulty.
    """
    change = np.diff(np.log(prices.to_numpy()))
    high, low, close = (np.log(bars[part].to_numpy()[1:]) for part in (HIGH, LOW, CLOSE))
    # The close that the return implies, on the day's own scale, is right across any adjustment.
    before, inside = close - change, holds(bars[HIGH], bars[LOW], bars[CLOSE]).to_numpy()[1:]
    ranges = np.where(inside, np.fmax(high, before) - np.fmin(low, before), high - low)
    ranges = np.maximum(ranges, np.abs(change))

    # Only earlier days set the standards, so that a backtest sees nothing ahead.
    bare = pd.Series((high == close) | (low == close))
    repeats = (bars[[HIGH, LOW]].diff() == 0).all(axis=1).to_numpy()
    usual = pd.Series(np.where(high > low, ranges, np.nan)).rolling(20, 1).median().to_numpy()
    faults = {
        "have no high or low": ~np.isfinite(high + low),
        "have a high below the low": high < low,
        "are flat": high == low,
        "repeat the day before": repeats[1:] & (repeats[:-1] | ~inside),
        "always end at the close": bare & (bare.rolling(10, 5).mean() > 0.75),
        "are far too wide": ranges - np.abs(change) > _WIDEST * np.fmax(usual, np.abs(change) / 2),
    }
    unusable, counts = np.zeros(len(change), bool), []
    for words, faulty in faults.items():
        if (fresh := np.asarray(faulty) & ~unusable & (change != 0)).any():
            counts.append(
                f"{fresh.sum():,} {words} (first {locate(prices.index, fresh.argmax() + 1)})"
            )
        unusable |= np.asarray(faulty)
    if unusable.all() or _are_foreign(change, high + low, unusable):
        cause = "; ".join(counts) if unusable.all() else "they do not move with the close"
        if change.any():
            warn(f"The highs and lows are not used: {cause}.")
        return None
    is_wrong = faults["have a high below the low"] | faults["are far too wide"]
    if np.mean(unusable & (change != 0)) > _USUAL_FAULTS or is_wrong.any():
        warn(
            f"Of {len(change):,} bars, {'; '.join(counts)}. Their ranges are estimated from the "
            "returns instead."
        )
    if np.mean(outside := ~inside & ~unusable) > _USUAL_FAULTS:
        warn(
            f"{outside.sum():,} of {len(change):,} closes lie outside their day's high and low, as "
            "when only the close is adjusted. On those days the range leaves out the overnight gap."
        )
    return pd.Series(np.where(unusable, np.nan, ranges), prices.index[1:], name=RANGE)


def _are_foreign(change: np.ndarray, middle: np.ndarray, unusable: np.ndarray) -> bool:
    """Whether the bars go up and down with the close little more often than by chance."""
    agreement = np.sign(np.diff(np.where(unusable, np.nan, middle))) * np.sign(change[1:])
    agreement = agreement[np.isfinite(agreement)]
    return len(agreement) >= 200 and agreement.mean() < 0.15
