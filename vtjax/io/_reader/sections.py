"""Where the first table is, in a file that has several under one another."""

import re
from contextlib import suppress

import numpy as np

from vtjax.errors import InputError
from vtjax.io._reader import dates, numbers, vocabulary
from vtjax.io._reader.grid import Cells, Grid, distinct, glue, is_missing, matches, stack, take
from vtjax.io._reader.profile import Kind, Profile, profile_columns

_ENOUGH = 10


def first_table(grid: Grid) -> range:
    """The rows from the title of the first table to that of a second, or to the end."""
    blocks = _blocks(grid)
    if len(blocks) < 2:
        return range(len(grid))
    first, profile = _first_block(grid, blocks[: 2 * _ENOUGH])
    if profile is None:
        return range(len(grid))
    start = blocks[first - 1].stop if first else 0
    above = range(max(blocks[first].start - _ENOUGH, 0), blocks[first].start)
    headers = [grid.row(row) for row in above]
    seen = _keys(grid, profile, blocks[first])
    for before, block in zip(blocks[first:], blocks[first + 1 :], strict=False):
        between = [grid.row(row) for row in range(before.stop, block.start)]
        keys = _keys(grid, profile, block)
        if _starts_table(profile, headers, between, seen, keys) and _full_rows(grid, block):
            return range(start, before.stop)
        seen |= keys
    return range(start, len(grid))


def _first_block(grid: Grid, blocks: list[range]) -> tuple[int, Profile | None]:
    """The first block that is a table and not the notes above one, which have figures too."""
    sizes = [_full_rows(grid, block) for block in blocks]
    undated = []
    for i, block in enumerate(blocks):
        if sizes[i] >= max(2, min(_ENOUGH, max(sizes) / 4)):
            with suppress(InputError):
                profile = profile_columns(grid.part(max(block.start - 1, 0), block.stop))
                if profile.date is not None and profile.of_kind(Kind.NUMBER):
                    return i, profile
                if sizes[i] >= _ENOUGH:
                    undated.append((i, profile))
    return undated[0] if undated else (0, None)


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
    is_void = is_missing(cells).reshape(-1, len(rest))[:, is_wordy].all(axis=0)
    rest = rest[is_wordy]
    runs = np.split(np.arange(len(rest)), np.flatnonzero(np.diff(rest) > 1) + 1)
    breaks = [rest[run] for run in runs if not np.asarray(is_void)[run].all()]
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
    restarts = len(keys & seen) > min(len(keys), len(seen)) / 2
    if len(between) == 1:
        # Files that were joined end to end have the same header again, and nothing else.
        return is_renamed and (restarts or any(map(vocabulary.names_only_dates, between[0])))
    if is_renamed or profile.date is None:
        return bool(named) and any(any(row) and row not in headers for row in between)
    is_reformed = bool(named) and not _shapes(keys) & _shapes(seen)
    return is_reformed or restarts


def _shapes(keys: set[str]) -> set[str]:
    """The forms of some dates, such that 1960 differs from 196001 but 1/9/60 not from 1/10/60."""
    days = (key.partition("\t")[0] for key in keys)
    return {re.sub(r"\d", "0", d) if d.isdecimal() else re.sub(r"\w+", "0", d) for d in days}
