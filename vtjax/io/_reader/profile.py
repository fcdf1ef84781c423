"""What each column of a grid holds, judged from a sample of its rows."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from vtjax.errors import InputError
from vtjax.io._reader import dates, numbers, vocabulary
from vtjax.io._reader.grid import (
    Cells,
    Grid,
    convert,
    distinct,
    is_marked,
    is_missing,
    matches,
    narrow,
    stack,
    take,
)
from vtjax.io._reader.stamps import (
    Stamp,
    find_stamp,
    is_unmistakable,
    may_be_prices,
    runs_like_dates,
    ungroup,
)

_SAMPLE = 300
COUNT = r"\d+(?:\.\d*)?"
_WHOLE = r"\d+(?:\.0*)?"


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    COUNTER = auto()
    CODE = auto()
    TEXT = auto()
    EMPTY = auto()


@dataclass(frozen=True)
class Profile:
    kinds: list[Kind]
    date: int | None
    """The column that dates the rows."""
    stamp: Stamp | None
    """Its form, if it holds numbers."""

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [position for position, found in enumerate(self.kinds) if found in kinds]


def profile_columns(grid: Grid) -> Profile:
    spread = np.linspace(0, len(grid) - 1, _SAMPLE).astype(int)
    rows = np.union1d(np.arange(min(len(grid), _SAMPLE)), spread)
    sample = [narrow(take(column, rows)) for column in grid.columns]
    # All columns at once, because compiling the patterns takes longer than matching them.
    is_number = numbers.is_number(stack(sample)).reshape(len(sample), -1)
    is_date = matches(stack(sample), dates.DATE).reshape(len(sample), -1)
    if not is_number.any():
        raise InputError("There are no rows of numbers.")
    # A line such as "Rows,600" has a number too, but fewer than a row of data has.
    filled = (is_number | is_date).sum(axis=0)
    is_data = filled >= min(2, np.median(filled[filled > 0]))
    data_rows = np.flatnonzero(is_data)

    kinds, variety = [], {}
    for position, cells in enumerate(sample):
        body = take(cells, data_rows)
        kind = _kind(body, is_number[position, is_data], is_date[position, is_data])
        if kind is Kind.EMPTY:
            rest = grid.columns[position][int(rows[data_rows[0]]) : int(rows[data_rows[-1]]) + 1]
            if not is_missing(rest).all():
                kind = _kind(rest, numbers.is_number(rest), matches(rest, dates.DATE))
        kinds.append(kind)
        variety[position] = len(distinct(body)[0])

    figures = {}
    for position, cells in enumerate(sample):
        body_rows = np.flatnonzero(is_data & is_number[position])
        if kinds[position] is Kind.NUMBER and len(body_rows):
            above = [text for text in cells[: body_rows[0]].to_pylist() if text][-3:]
            figures[position] = take(cells, body_rows), above
    stamps = {}
    for position, (cells, above) in figures.items():
        if kinds.count(Kind.NUMBER) > 1:
            kinds[position], stamps[position] = _numeric_kind(cells, above, position)
        elif _holds_codes(cells, above):
            kinds[position] = Kind.CODE
        elif Kind.DATE not in kinds and (stamp := _named_stamp(cells, above)):
            # Dates whose prices are all missing must not be taken for the prices.
            kinds[position] = Kind.NUMBER if may_be_prices(stamp) else Kind.DATE
    # Dates that only their run gives away are looked for last, since a volume can mimic them.
    known = max((variety[p] for p, kind in enumerate(kinds) if kind is Kind.DATE), default=0)
    for position, (cells, above) in figures.items():
        is_open = kinds[position] is Kind.COUNTER or (
            kinds[position] is Kind.NUMBER and kinds.count(Kind.NUMBER) > 1
        )
        is_needed = known <= 1 or (position == 0 and variety[position] >= known)
        if is_open and is_needed and (stamp := _unnamed_stamp(cells, above, position)):
            kinds[position], stamps[position], known = Kind.DATE, stamp, variety[position]

    # Of several date columns, one may be the day of the download; and text beats a stamp.
    dated = [position for position, kind in enumerate(kinds) if kind is Kind.DATE]
    date = min(dated, key=lambda p: (-variety[p], p in stamps), default=None)
    return Profile(kinds, date, None if date is None else stamps.get(date))


def _kind(cells: Cells, is_number: np.ndarray, is_date: np.ndarray) -> Kind:
    present = (~is_missing(cells)).sum()
    if present == 0:
        return Kind.EMPTY
    if is_number.any():
        is_number = is_number | is_marked(cells)
    for kind, found in (
        (Kind.DATE, is_date),
        (Kind.NUMBER, is_number),
        (Kind.TIME, matches(cells, dates.TIME)),
    ):
        if found.sum() >= present / 2:
            return kind
    return Kind.TEXT


def _numeric_kind(cells: Cells, labels: list[str], position: int) -> tuple[Kind, Stamp | None]:
    """Tell dates, times, codes and row numbers from values."""
    is_time = any(map(vocabulary.names_times, labels))
    # Before the stamps, because the time 23000 has the digits of a spreadsheet serial.
    if is_time and position > 0 and matches(cells, r"\d{1,6}").all():
        return Kind.TIME, None
    if _holds_codes(cells, labels):
        return Kind.CODE, None
    stamp = _named_stamp(cells, labels)
    if stamp and not (is_time and stamp.digits == 6):
        return Kind.DATE, stamp
    if position > 0:
        return Kind.NUMBER, None
    if is_time and matches(cells, COUNT).all():
        return Kind.COUNTER if np.all(np.diff(convert(cells, "float64")) > 0) else Kind.NUMBER, None
    is_whole = matches(cells, _WHOLE).all()
    if not is_whole or any(vocabulary.role(label) < vocabulary.Role.UNKNOWN for label in labels):
        return Kind.NUMBER, None
    steps = np.diff(convert(cells, "float64"))
    if np.all(steps > 0) and (not labels or np.all(steps[:20] == 1)):
        return Kind.COUNTER, None
    return Kind.NUMBER, None


def _holds_codes(cells: Cells, labels: list[str]) -> bool:
    """Whether whole numbers are named and recur as codes are. An "id" may number the rows."""
    if not (any(map(vocabulary.names_codes, labels[-2:])) and matches(cells, _WHOLE).all()):
        return False
    recur = len(distinct(cells)[0]) <= max(1, len(cells) / 2)
    return recur or bool(matches(cells, r"0\d+").any())


def _named_stamp(cells: Cells, labels: list[str]) -> Stamp | None:
    """The form of dates that a label, or the form itself, leaves in no doubt."""
    cells = ungroup(cells)
    stamp = find_stamp(cells)
    is_named = any(map(vocabulary.hints_at_dates, labels))
    return stamp if stamp and (is_named or is_unmistakable(cells, stamp)) else None


def _unnamed_stamp(cells: Cells, labels: list[str], position: int) -> Stamp | None:
    if labels and vocabulary.role(labels[-1]) is not vocabulary.Role.UNKNOWN:
        return None
    stamp = find_stamp(cells)
    least, bare = (2, not labels) if position == 0 else (5, False)
    return stamp if stamp and runs_like_dates(cells, stamp, least=least, bare=bare) else None
