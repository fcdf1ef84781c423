"""Where the table is in a grid: its header, its rows of data, and the lines around them."""

from dataclasses import dataclass, replace

import numpy as np

from vtjax.errors import InputError
from vtjax.io._reader import dates, numbers, vocabulary
from vtjax.io._reader.grid import (
    Cells,
    Grid,
    convert,
    distinct,
    glue,
    is_missing,
    matches,
    narrow,
    take,
)
from vtjax.io._reader.header import Header, find_header
from vtjax.io._reader.profile import COUNT, Kind, Profile, profile_columns
from vtjax.io._reader.sections import first_table
from vtjax.io._reader.stamps import ungroup

_DAMAGED_NUMBER = r"(?i)[-+]?inf(?:inity)?|(?:[a-z]+ |\W)?[-+]?\d+[.,]\d+ ?\S*"


@dataclass(frozen=True)
class Layout:
    grid: Grid
    profile: Profile
    header: Header
    rows: np.ndarray
    """The rows of data."""
    skipped: dict[str, np.ndarray]
    """The other rows, by reason. The header is not among them."""
    warnings: list[str]


def find_layout(whole: Grid) -> Layout:
    # Only a file that is laid out for the eye has titles between tables.
    table = first_table(whole) if whole.first_number else range(len(whole))
    grid = whole.part(0, table.stop)
    profile = profile_columns(whole.part(table.start, table.stop))
    if profile.stamp and profile.date is not None:
        columns = list(grid.columns)
        columns[profile.date] = ungroup(narrow(columns[profile.date]))
        grid = replace(grid, columns=columns)
    values = profile.of_kind(Kind.NUMBER)
    if not values:
        raise InputError("There is no column of numbers.")
    blank = np.logical_and.reduce([matches(column, "") for column in grid.columns])
    rows = _data_rows(grid, profile, values, blank)
    header = find_header(grid, profile, np.flatnonzero(~blank[: rows[0]]))
    _check_field_counts(grid, header.width, rows)
    if profile.date is None:
        grid, profile = _join_date_parts(grid, profile, header)
    warnings = []
    if profile.date is None:
        _check_no_dates(grid, profile, header.labels, rows)
        warnings += _doubt_no_dates(grid, profile, header, rows)
    if len(grid) < len(whole):
        warnings.append(
            f"The file holds several tables, and only the first was read: {grid.place(rows[0])} "
            f"to {grid.place(rows[-1])}. To read another, copy it to a file of its own."
        )

    left = np.ones(len(grid), bool)
    left[rows] = left[header.rows] = left[: 1 - grid.first_number] = False
    text = np.flatnonzero(left & ~blank)
    skipped = {
        "title": text[text < rows[0]],
        "empty": np.flatnonzero(left & blank),
        "text": text[(text > rows[0]) & (text < rows[-1])],
        "footer": text[text > rows[-1]],
        "other tables": np.arange(len(grid), len(whole)),
    }
    return Layout(grid, profile, header, rows, skipped, warnings)


def _data_rows(grid: Grid, profile: Profile, values: list[int], blank: np.ndarray) -> np.ndarray:
    key = profile.date
    if key is not None:
        pattern = profile.stamp.pattern if profile.stamp else dates.DATE
    elif profile.kinds[0] is Kind.COUNTER:
        key, pattern = 0, COUNT
    else:
        return _unkeyed_rows(grid, values, blank)

    keyed = matches(narrow(grid.columns[key]), pattern)
    rows = np.flatnonzero(keyed)
    # A title may hold a date, but it has no numbers and the table does not follow on from it.
    while len(rows) > 1 and rows[1] > rows[0] + 1 and not _has_number(grid, values, rows[:1])[0]:
        rows = rows[1:]
    others = np.flatnonzero(~keyed & ~blank)
    inside = (others > rows[0]) & (others < rows[-1])
    adjoining = np.isin(others, (rows[0] - 1, rows[-1] + 1))
    suspects = others[inside | (adjoining & matches(take(grid.columns[key], others), r"\d.*"))]
    for row in suspects[_has_number(grid, values, suspects)][:1]:
        found = grid.row(row)[key]
        problem = f"{found[:40]!r} is not a date like the others" if found else "there is no date"
        raise InputError(f"On {grid.place(row)}, {problem}. Correct or remove it.")
    return rows


def _unkeyed_rows(grid: Grid, values: list[int], blank: np.ndarray) -> np.ndarray:
    """With no dates to go by, the data run from the first row of numbers to the last."""
    is_number = np.array([numbers.is_number(grid.columns[position]) for position in values])
    missing = np.array([is_missing(grid.columns[position]) for position in values])
    clean = np.flatnonzero(is_number.any(axis=0) & (is_number | missing).all(axis=0))
    if not len(clean):
        raise InputError("There are no rows of numbers.")
    # A missing or damaged value at either end is a row of data, and not a header or a footer.
    cells = grid.columns[values[0]]
    spoilt = (missing[0] & ~matches(cells, "|-{3,}")) | matches(cells, _DAMAGED_NUMBER)
    first, last = clean[0], clean[-1]
    while first > 0 and spoilt[first - 1]:
        first -= 1
    while last + 1 < len(grid) and spoilt[last + 1]:
        last += 1
    return first + np.flatnonzero(~blank[first : last + 1])


def _has_number(grid: Grid, values: list[int], rows: np.ndarray) -> np.ndarray:
    found = [numbers.is_number(take(grid.columns[position], rows)) for position in values]
    return np.logical_or.reduce(found)


def _join_date_parts(grid: Grid, profile: Profile, header: Header) -> tuple[Grid, Profile]:
    """Make columns called year, month and day into one column of dates."""
    found = [vocabulary.date_part(field) for field in header.fields]
    parts = [found.index(part) for part in ("year", "month", "day") if part in found]
    if not {"year", "month"} <= set(found) or set(profile.of_kind(Kind.NUMBER)) <= set(parts):
        return grid, profile
    columns = list(grid.columns)
    columns[parts[0]] = glue([columns[position] for position in parts], "-")
    kinds = [Kind.DATE if i in parts else kind for i, kind in enumerate(profile.kinds)]
    return replace(grid, columns=columns), Profile(kinds, parts[0], None)


def _check_field_counts(grid: Grid, expected: int, rows: np.ndarray) -> None:
    """Refuse rows whose fields have slipped out from under their names."""
    width = len(grid.columns)
    long = np.array([row for row, count in grid.ragged.items() if count > width], int)
    culprits = long[np.isin(long, rows)] if len(long) else long
    if expected > width and grid.separator == " ":
        raise InputError("The column names contain spaces, the separator. Put them in quotes.")
    # Some vendors leave a last column unnamed, but with these separators it may be half a number.
    if expected < width and grid.separator in (",", " "):
        beyond = [~matches(take(column, rows), "") for column in grid.columns[expected:]]
        culprits = np.union1d(culprits, rows[np.logical_or.reduce(beyond)])
    for row in culprits[:1]:
        raise InputError(
            f"There are {grid.ragged.get(row, width)} fields on {grid.place(row)}, where "
            f"{min(expected, width)} are expected. A number or a date that contains the separator "
            f"{grid.separator!r} must be in quotes."
        )


def _check_no_dates(
    grid: Grid, profile: Profile, labels: list[tuple[str, ...]], rows: np.ndarray
) -> None:
    """Refuse dates that cannot be read: to ignore them could run time backwards."""
    for position, kind in enumerate(profile.kinds):
        named = any(map(vocabulary.names_only_dates, labels[position]))
        several = kind is Kind.NUMBER and len(profile.of_kind(kind)) > 1
        if named and (kind is Kind.TEXT or several) and labels[position][-1].lower() != "data":
            raise InputError(
                f"{grid.row(rows[0])[position]!r} on {grid.place(rows[0])} is not a form of date "
                "that vtjax reads. Write the dates as yyyy-mm-dd."
            )


def _doubt_no_dates(grid: Grid, profile: Profile, header: Header, rows: np.ndarray) -> list[str]:
    """A warning if a column looks like dates, though neither its name nor its form is known."""
    for position in profile.of_kind(Kind.TEXT, Kind.NUMBER, Kind.COUNTER):
        cells = take(grid.columns[position], rows[:1000])
        field = header.fields[position]
        if profile.kinds[position] is Kind.TEXT:
            figures = r".*(?:\d\D+\d|(?:19|20)\d\d|\d{9}).*|\pL{3,}\W+\d\d"
            has_figures = matches(cells, figures).mean() > 0.4
            is_doubtful = has_figures and len(distinct(cells)[0]) >= min(len(cells), 5)
        else:
            is_spare = profile.of_kind(Kind.NUMBER) != [position]
            is_doubtful = is_spare and _runs_as_dates(cells, vocabulary.hints_at_dates(field))
        if is_doubtful and not vocabulary.names_assets(field):
            return [
                f"Column {field or position + 1!r} looks like dates, but {cells[0].as_py()!r} is "
                "not a form that vtjax reads, so the rows were taken as one series, oldest first. "
                "If they are not, write the dates as yyyy-mm-dd."
            ]
    return []


def _runs_as_dates(cells: Cells, is_named: bool) -> bool:
    """Whether large numbers fall all the way, rise and start again, or rise under a date's name."""
    if len(cells) < 10 or not numbers.is_plain(cells):
        return False
    values = convert(cells, "float64")
    steps = np.diff(values)
    steps = steps[steps != 0]
    # Row numbers run down when a frame has been turned the right way up.
    if len(steps) < 5 or values.min() < 1000 or (np.all(steps == -1) and values.max() > 2100):
        return False
    restarts = len(np.unique(values)) < 0.75 * len(steps)
    return bool(np.mean(steps < 0) > 0.9 or (np.mean(steps > 0) > 0.9 and (restarts or is_named)))
