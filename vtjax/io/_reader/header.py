"""The header of a table, which may have several rows or none."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vtjax.io._reader import vocabulary
from vtjax.io._reader.grid import Grid, matches
from vtjax.io._reader.profile import Kind, Profile
from vtjax.io._reader.vocabulary import Role

_MAX_ROWS = 6
_KLINE = (
    *("open_time", "open", "high", "low", "close", "volume", "close_time", "quote_volume"),
    *("count", "taker_buy_volume", "taker_buy_quote_volume", "ignore"),
)


@dataclass(frozen=True)
class Header:
    rows: list[int]
    labels: list[tuple[str, ...]]
    """For each column, its header cells that are not empty, from the top."""
    fields: list[str]
    """For each column, the label that names its field, and not its ticker, group or unit."""
    width: int
    """The number of fields that it has."""


def find_header(grid: Grid, profile: Profile, above: np.ndarray) -> Header:
    """The header among the rows `above` the data."""
    values = profile.of_kind(Kind.NUMBER)
    rows = _header_rows(grid, values, above)
    cells = [[_tidy(cell) for cell in grid.row(row)] for row in rows]
    if not rows and _is_kline(grid, profile):
        cells = [list(_KLINE)]
    width = max(
        (grid.ragged.get(row, len(grid.columns)) for row in rows), default=len(grid.columns)
    )
    # R writes no field above its row names.
    is_short = len(rows) == 1 and width == len(grid.columns) - 1
    has_row_names = profile.kinds[0] in (Kind.DATE, Kind.COUNTER)
    if is_short and has_row_names and not any(map(vocabulary.names_dates, cells[0])):
        cells, width = [["", *cells[0][:-1]]], width + 1

    for upper, lower in pairwise(cells):
        # A merged cell leaves blanks to its right.
        for position in values[1:]:
            upper[position] = upper[position] or (upper[position - 1] if lower[position] else "")
    labels = [tuple(row[i] for row in cells if row[i]) for i in range(len(grid.columns))]
    names = max(reversed(cells), key=lambda row: _merit(row, values), default=[""] * len(labels))
    fields = [name or (found or ("",))[-1] for name, found in zip(names, labels, strict=True)]
    return Header(rows, labels, fields, width)


def _is_kline(grid: Grid, profile: Profile) -> bool:
    """Whether the rows are Binance's bars, which have no header and end just before the next."""
    if len(grid.columns) != len(_KLINE) or profile.date != 0:
        return False
    ends = grid.columns[_KLINE.index("close_time")][:100]
    return bool(matches(ends, r"\d{10}(?:999)+").mean() >= 0.5)


def _header_rows(grid: Grid, values: list[int], above: np.ndarray) -> list[int]:
    """The rows that label the columns: those just above the data that span the table."""
    header: list[int] = []
    names: list[tuple[str, ...]] = [() for _ in values]
    for row in above[::-1][:_MAX_ROWS].tolist():
        cells = grid.row(row)
        labels = [cells[position] for position in values]
        is_named = any(map(any, names))
        if is_named and (row != header[0] - 1 or row in grid.ragged):
            break
        spans = sum(map(bool, labels)) > len(values) / 2 or (len(cells) > 2 and all(cells[:-1]))
        # Merged cells leave gaps, and are worth reading only to tell columns apart.
        groups = sum(map(bool, labels)) > 1 and max(Counter(names).values()) > 1
        if spans or groups or (not is_named and any(map(vocabulary.names_only_dates, cells))):
            header.insert(0, row)
            names = [(label, *name) for label, name in zip(labels, names, strict=True)]
        elif is_named:
            break
    return header


def _tidy(cell: str) -> str:
    """A label on one line, or nothing if it only underlines the row above."""
    return " ".join(cell.split()) if cell.strip("-:= ") else ""


def _merit(row: list[str], values: list[int]) -> tuple[int, ...]:
    """How much a header row looks like the one that names the fields."""
    labels = {row[position] for position in values} - {""}
    roles = [vocabulary.role(label) for label in labels]
    return (
        # LOW is a ticker too, and "Price" a unit, so a close counts for more than either.
        any(role < Role.LAST for role in roles),
        sum(role is not Role.UNKNOWN for role in roles),
        len(labels),
        any(map(vocabulary.names_only_dates, row)),
    )
