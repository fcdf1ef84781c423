"""Where the first table ends, in a file that has several under one another."""

import re

import numpy as np

from vtjax.io._reader import dates, numbers, vocabulary
from vtjax.io._reader.grid import Cells, Grid, distinct, glue, is_missing, matches, stack, take
from vtjax.io._reader.profile import Kind, Profile, profile_columns

_ENOUGH = 10


def first_table_end(grid: Grid) -> int:
    """The row at which a second table starts, with its title, or else the grid's length."""
    blocks = _blocks(grid)
    if len(blocks) < 2:
        return len(grid)
    # The notes above a table have figures too, but in few rows.
    sizes = [_full_rows(grid, block) for block in blocks[: 2 * _ENOUGH]]
    enough = max(2, min(_ENOUGH, max(sizes) / 4))
    first = next((i for i, size in enumerate(sizes) if size >= enough), len(blocks))
    if first >= len(blocks) - 1:
        return len(grid)
    profile = profile_columns(grid.head(blocks[first].stop))
    above = range(max(blocks[first].start - _ENOUGH, 0), blocks[first].start)
    headers = [grid.row(row) for row in above]
    seen = _keys(grid, profile, blocks[first])
    for before, block in zip(blocks[first:], blocks[first + 1 :], strict=False):
        between = [grid.row(row) for row in range(before.stop, block.start)]
        keys = _keys(grid, profile, block)
        if _starts_table(profile, headers, between, seen, keys) and _full_rows(grid, block):
            return before.stop
        seen |= keys
    return len(grid)


def _blocks(grid: Grid) -> list[range]:
    """The runs of rows with figures that lines of words divide."""
    rest = np.arange(len(grid))
    for column in grid.columns:
        rest = rest[~matches(take(column, rest), r"[-+\d.,/:T ]*\d[.Z]?")]
    if not len(rest):
        return [range(len(grid))]
    # All columns at once, because compiling the patterns takes longer than matching them.
    cells = stack([take(column, rest) for column in grid.columns])
    is_wordy = ~_is_figure(cells).reshape(-1, len(rest)).any(axis=0)
    is_void = is_missing(cells).reshape(-1, len(rest)).all(axis=0)[is_wordy]
    rest = rest[is_wordy]
    runs = np.split(np.arange(len(rest)), np.flatnonzero(np.diff(rest) > 1) + 1)
    breaks = [rest[run] for run in runs if not is_void[run].all()]
    starts = [0, *(int(rows[-1]) + 1 for rows in breaks)]
    stops = [*(int(rows[0]) for rows in breaks), len(grid)]
    return [range(start, stop) for start, stop in zip(starts, stops, strict=True) if start < stop]


def _full_rows(grid: Grid, block: range) -> int:
    """How many of a block's first rows have two figures, or as many as there are columns."""
    part = [column[block.start : block.stop][: 4 * _ENOUGH] for column in grid.columns[:20]]
    figures = _is_figure(stack(part)).reshape(len(part), -1).sum(axis=0)
    return int(np.sum(figures >= min(2, len(part))))


def _is_figure(cells: Cells) -> np.ndarray:
    return numbers.is_number(cells) | matches(cells, dates.DATE)


def _keys(grid: Grid, profile: Profile, block: range) -> set[str]:
    """What tells the rows of a block apart: their dates, times and assets."""
    if profile.date is None:
        return set()
    positions = [profile.date, *profile.of_kind(Kind.TIME, Kind.TEXT, Kind.CODE)]
    parts = [grid.columns[position][block.start : block.stop] for position in positions]
    return set(distinct(glue(parts, "\t"))[0])


def _starts_table(
    profile: Profile,
    headers: list[list[str]],
    between: list[list[str]],
    seen: set[str],
    keys: set[str],
) -> bool:
    """Whether the lines `between` two blocks start a new table, and not a new page of the old."""
    values = profile.of_kind(Kind.NUMBER)
    named = [row for row in between if sum(bool(row[i]) for i in values) > len(values) / 2]
    named += [row for row in between if any(map(vocabulary.names_only_dates, row))]
    is_renamed = any(row not in headers for row in named)
    if len(between) == 1:
        # Files that were joined end to end have the same header again, and nothing else.
        return is_renamed and any(map(vocabulary.names_only_dates, between[0]))
    if is_renamed or profile.date is None:
        return bool(named) and any(any(row) and row not in headers for row in between)
    is_reformed = bool(named) and not _shapes(keys) & _shapes(seen)
    return is_reformed or len(keys & seen) > min(len(keys), len(seen)) / 2


def _shapes(keys: set[str]) -> set[str]:
    """The forms of some dates, such that 1960 differs from 196001 but 1/9/60 not from 1/10/60."""
    days = (key.partition("\t")[0] for key in keys)
    return {re.sub(r"\d", "0", d) if d.isdecimal() else re.sub(r"\w+", "0", d) for d in days}
