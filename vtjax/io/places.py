"""Words that point to one observation of a series."""

from collections.abc import Hashable

import pandas as pd


def format_label(label: Hashable) -> str:
    """An index label as text, with no time of day if that is midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date().isoformat()
    return str(label)


def locate(index: pd.Index, position: int) -> str:
    """Words that point to one observation: "on 2020-04-20" or "at position 17"."""
    label = index[position]
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return f"on {format_label(label)}"
    if pd.api.types.is_integer_dtype(index):
        return f"at position {label}" if isinstance(index, pd.RangeIndex) else f"at index {label}"
    return f"at {label} (position {position})"
