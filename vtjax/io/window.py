"""The part of a series between two dates."""

import re

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io.places import format_label

_ISO = r"\d{4}(-\d\d?(-\d\d?([T ]\d\d:\d\d(:\d\d)?)?)?)?|\d{8}"


def within(dates: np.ndarray | None, start: str | None, end: str | None) -> np.ndarray:
    """Which dates lie from `start` to `end`, inclusive: an `end` of 2020-03 takes in all March."""
    if dates is None:
        raise InputError("The file has no dates, so --start and --end cannot be used.")
    index = pd.DatetimeIndex(dates)
    first = index.min() if start is None else _period(start, "--start").start_time
    last = index.max() if end is None else _period(end, "--end").end_time
    if start is not None and end is not None and first > last:
        raise InputError(f"--start {start} is after --end {end}.")
    chosen = (index >= first) & (index <= last)
    if not chosen.any():
        raise InputError(
            "No values lie within --start and --end. The file runs from "
            f"{format_label(index.min())} to {format_label(index.max())}."
        )
    return chosen


def _period(text: str, option: str) -> pd.Period:
    problem = InputError(f"{option} must be a date such as 2020-01-31, not {text!r}.")
    if not re.fullmatch(_ISO, text):
        raise problem
    try:
        return pd.Period(text)
    except ValueError:
        raise problem from None
