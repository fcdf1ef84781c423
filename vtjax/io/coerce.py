"""Turning what a user passes as a series into finite floats in time order."""

import os
from collections.abc import Sized
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.errors import InputError, warn
from vtjax.io._codes import describe_codes, missing_codes
from vtjax.io._reader.labels import as_dates
from vtjax.io.beside import RETURN, has_columns
from vtjax.io.places import format_label, locate


def as_series(x: Any, noun: str) -> pd.Series:
    """`x` as float64 with its own labels, less any leading NaN and codes for a missing value.

    `noun` is "return" or "price".
    """
    series = _one_column(x, noun)
    _check_time_order(series.index)
    series = _as_floats(series, noun)
    values = series.to_numpy()
    missing = np.isnan(values)
    if missing.all():
        raise InputError(f"There are no {noun}s: the series is empty or all NaN.")
    first = int(missing.argmin())
    for bad, cause, advice in (
        (missing[first:], "missing (NaN)", "Remove missing values, for example with .dropna()."),
        (np.isinf(values[first:]), "infinite", "Look for a price of zero there."),
    ):
        if bad.any():
            others = f", as are {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
            place = locate(series.index, first + int(bad.argmax()))
            raise InputError(f"The {noun} {place} is {cause}{others}. {advice}")
    return _without_codes(series.iloc[first:], noun)


def _one_column(x: Any, noun: str) -> pd.Series:
    if isinstance(x, str | os.PathLike):
        raise InputError(f"Expected {noun}s, not a file name. Read the file with read_series.")
    if isinstance(x, Sized) and getattr(x, "ndim", 1) > 0:
        limits.check_limit("The length of the series", len(x), limits.MAX_LENGTH)
    if isinstance(x, pd.Series):
        return x
    if noun == "return" and has_columns(x):
        return x[RETURN].rename(x.columns.name)
    if isinstance(x, pd.DataFrame):
        if x.shape[1] != 1:
            names = ", ".join(map(str, x.columns[:8]))
            advice = " If they are one asset's bars, take vtjax.log_returns of them first."
            raise InputError(f"Expected one column of {noun}s, not {x.shape[1]} ({names}).{advice}")
        return x.iloc[:, 0]
    if isinstance(x, np.ma.MaskedArray):
        x = np.ma.filled(x.astype(float), np.nan)
    try:
        array = np.asarray(x)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {noun}s cannot be read as one array of numbers.") from error
    if array.dtype.kind in "US":
        # One string in a list makes NumPy turn the numbers into strings too, hiding the culprit.
        array = np.asarray(x, dtype=object)
    elif array.dtype.name in ("float16", "bfloat16"):
        array = array.astype(float)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        found = f"shape {array.shape}" if array.ndim else type(x).__name__
        raise InputError(f"Expected one series of {noun}s (a list, array or Series), not {found}.")
    return pd.Series(array)


def _as_floats(series: pd.Series, noun: str) -> pd.Series:
    if series.dtype.kind not in "fiu":
        series = series.astype(object)
        for position, value in enumerate(series):
            is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
            if not (is_number or value is None or value is pd.NA):
                place = locate(series.index, position)
                raise InputError(f"The {noun} {place} is {value!r}, not a real number.")
    values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    return pd.Series(values, index=series.index, name=series.name)


def _without_codes(series: pd.Series, noun: str) -> pd.Series:
    values = series.to_numpy()
    coded = missing_codes(values)
    if not coded.any():
        return series
    what = f"{describe_codes(values[coded])}, a code for a missing value"
    if coded.all():
        raise InputError(f"There are no {noun}s: every value is {what}.")
    place = locate(series.index, int(coded.argmax()))
    if coded.sum() == 1:
        warn(f"Skipped the {noun} {place}, which is {what}.")
    else:
        warn(f"Skipped {coded.sum():,} {noun}s that are {what}. The first is {place}.")
    return series[~coded]


def _check_time_order(labels: pd.Index) -> None:
    if isinstance(labels, pd.MultiIndex):
        # Of a date and a time of day, or of two dates, neither level need be unique.
        levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
        dated = [level for level in levels if isinstance(level, pd.DatetimeIndex)]
        if len(dated) == 1 and not dated[0].is_monotonic_increasing:
            _check_time_order(dated[0])
        return
    # read_csv without parse_dates leaves dates as text or numbers. Newest first is just as wrong.
    try:
        index = as_dates(labels)
    except InputError as error:
        warn(f"The index looks like dates, but their order could not be checked: {error}")
        return
    if index is None:
        return
    if index.hasnans:
        raise InputError(f"The date at position {index.isna().argmax()} is missing.")
    if not index.is_monotonic_increasing:
        position = int((index.to_numpy()[1:] < index.to_numpy()[:-1]).argmax())
        earlier, later = format_label(index[position]), format_label(index[position + 1])
        convert = "" if index is labels else "Convert the index with pandas.to_datetime. "
        raise InputError(
            f"The dates must ascend, but {earlier} is followed by {later}. {convert}"
            "Call .sort_index() on the prices before taking returns."
        )
    if not index.is_unique:
        position = int(index.duplicated().argmax())
        raise InputError(
            f"The date {format_label(index[position])} is repeated, at position {position}. "
            "Keep one value for each date."
        )
