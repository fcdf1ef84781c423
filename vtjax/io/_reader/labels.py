"""The dates that a pandas index or column stands for, when it holds text or numbers."""

from contextlib import suppress

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io._reader import dates, stamps
from vtjax.io._reader.grid import Cells, as_cells, matches, narrow, trim

_SAMPLE = 300


def as_dates(labels: pd.Index) -> pd.DatetimeIndex | pd.PeriodIndex | None:
    """The labels as dates, or None if they are something else.

    Raises:
        InputError: The labels look like dates, but one of them cannot be read.
    """
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if isinstance(labels, pd.RangeIndex | pd.MultiIndex) or labels.empty:
        return None
    if labels.inferred_type in ("date", "datetime", "string"):
        with suppress(ValueError):
            return pd.to_datetime(labels, format="ISO8601", utc=True)
    sample, stamp = _cells(labels[:_SAMPLE]), None
    if matches(sample, dates.DATE).mean() <= 0.5:
        stamp = stamps.find_stamp(sample)
        if stamp is None or not _are_dates(sample, stamp):
            return None
    cells = _cells(labels)
    unlike = ~matches(cells, stamp.pattern if stamp else dates.DATE)
    if unlike.any():
        raise InputError(f"{labels[int(unlike.argmax())]!r} is not a date like the others.")
    readings, failure = [], None
    for order in (None, *dates.ORDERS):
        try:
            found = pd.DatetimeIndex(_parse(cells, stamp, order))
        except InputError as error:
            failure = failure or error
            continue
        # 01/02 before 01/03 ascends under either order, and nothing more need be known.
        if order is None or found.is_monotonic_increasing:
            return found
        readings.append(found)
    if not readings:
        raise InputError(str(failure).partition(" Correct it")[0])
    return readings[0]


def _cells(labels: pd.Index) -> Cells:
    return narrow(trim(as_cells(labels.astype(str).fillna("").tolist())))


def _are_dates(cells: Cells, stamp: stamps.Stamp) -> bool:
    if stamps.is_unmistakable(cells, stamp):
        return True
    if not (matches(cells, stamp.pattern).all() and stamps.runs_like_dates(cells, stamp, least=3)):
        return False
    if stamp.name != "spreadsheet serial":
        return True
    # The row numbers of a long frame have the same size, but they do not rest at weekends.
    return len(cells) >= 20 and pd.DatetimeIndex(_parse(cells, stamp, None)).day_of_week.max() < 5


def _parse(cells: Cells, stamp: stamps.Stamp | None, order: str | None) -> np.ndarray:
    place = "row {}".format
    if stamp:
        return stamps.parse_stamps(cells, stamp, order, place)[0]
    return dates.parse_dates(cells, order, place)[0]
