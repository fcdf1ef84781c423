"""A file opened for reading: its dates are parsed once, and its series on request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.errors import InputError
from vtjax.io._codes import describe_codes, missing_codes
from vtjax.io._reader import columns, dates, numbers, placeholders, source
from vtjax.io._reader.bars import best_bars
from vtjax.io._reader.columns import Column
from vtjax.io._reader.formats import open_table
from vtjax.io._reader.grid import Cells, distinct, is_marked, is_missing, matches, narrow, take
from vtjax.io._reader.profile import Kind
from vtjax.io._reader.stacks import find_stack
from vtjax.io._reader.stamps import parse_stamps
from vtjax.io._reader.vocabulary import Role
from vtjax.io.beside import RANGE
from vtjax.io.places import format_label
from vtjax.io.window import within


@dataclass(frozen=True)
class Options:
    """Answers to the questions that a file can leave open. See `read_series`."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: str | None = None
    duplicates: Literal["first", "last"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    start: str | None = None
    end: str | None = None
    """Faults in the values outside `start` and `end` do not matter."""
    returns: bool = False
    """The values are known to be returns, so that zeros and minus signs mean what they say."""
    ranges: bool = False
    """Read the highs and lows too, if the series is a close that has them."""
    regressors: Sequence[str] = ()
    """Further columns to read, which are then no series of their own."""

    def __post_init__(self) -> None:
        allowed = {"date_order": dates.ORDERS, "decimal": ".,", "duplicates": ("first", "last")}
        for name, choices in allowed.items():
            if getattr(self, name) not in (None, *choices):
                listed = " or ".join(map(repr, choices))
                raise InputError(f"{name} must be {listed}, not {getattr(self, name)!r}.")

    def for_columns(self, beside: Sequence[str]) -> "Options":
        """These options, for a model that wants these columns `beside` the returns."""
        regressors = tuple(name for name in beside if name != RANGE)
        return replace(self, ranges=self.ranges and RANGE in beside, regressors=regressors)


@dataclass(frozen=True)
class Reading:
    """A series, and how it was got from its file."""

    values: pd.Series
    column: str
    """The column that the values are from. They may be named after their asset instead."""
    columns: list[str]
    """Every column of numbers in the file."""
    format: str
    encoding: str | None
    separator: str | None
    sheet: str | None
    decimal: str
    date_form: str | None
    row_order: str
    skipped: dict[str, np.ndarray]
    """The numbers of the lines that gave no value, by reason."""
    warnings: list[str]
    """What was done to the file that its user would not expect."""
    bars: pd.DataFrame | None = None
    """The open, high, low and close on the days of `values`, where they were asked for."""
    regressors: pd.DataFrame | None = None


class _Rows:
    """The rows of a table that are left for a series, and the account of those taken out."""

    def __init__(self, positions: np.ndarray) -> None:
        self.positions = positions
        self.skipped: dict[str, np.ndarray] = {}

    def skip(self, which: np.ndarray, reason: str) -> np.ndarray:
        """Take rows out, and return their positions."""
        gone, self.positions = self.positions[which], self.positions[~which]
        self.skipped[reason] = np.union1d(self.skipped.get(reason, gone), gone)
        return gone


class Table:
    def __init__(self, name: str, options: Options) -> None:
        self._options = options
        self._layout = open_table(source.read_bytes(name), options.encoding, options.sheet)
        self._grid = self._layout.grid
        limits.check_limit("The number of rows", len(self._layout.rows), limits.MAX_LENGTH)
        self._everything = np.arange(len(self._layout.rows))
        self._dates, self._date_form = self._read_dates(self._layout.profile.date, self._everything)
        self._stack = find_stack(self._layout, self._dates)
        keys = [key.position for key in self._stack.keys]
        self._columns = [c for c in columns.value_columns(self._layout) if c.position not in keys]
        self._regressors = {name: self._regressor(name) for name in options.regressors}
        if others := [c for c in self._columns if c not in self._regressors.values()]:
            self._columns = others

    def read(self, wanted: str | None) -> Reading:
        """The series that `wanted` names or, if None, the file's only one."""
        if asset := self._find_asset(wanted):
            name, rows, rest = asset
            return self._read(name, self._choose(rest, name)[1], rows)
        if self._stack.is_divided:
            names = self._stack.keys[0].names
            if wanted is not None and not self._is_column(wanted):
                raise InputError(
                    f"There is no series {wanted!r}. Give one of these to --column: "
                    f"{columns.listing(names)}."
                )
            raise columns.several_series(names, wanted and f"{names[0]} {wanted}")
        return self._read(*self._choose(wanted), self._everything)

    def read_all(self, wanted: str | None = None) -> dict[str, Reading | InputError]:
        """Every series by name, or the error that stops it. `wanted` narrows them down."""
        if asset := self._find_asset(wanted):
            parts = {asset[0]: (self._choose(asset[2], asset[0])[1], asset[1])}
        elif self._stack.is_divided:
            column = self._choose(wanted)[1]
            parts = {name: (column, rows) for name, rows in self._stack.keys[0].groups().items()}
        else:
            found = (
                columns.main_columns(self._columns) if wanted is None else [self._choose(wanted)]
            )
            parts = {name: (column, self._everything) for name, column in dict(found).items()}
        readings: dict[str, Reading | InputError] = {}
        for name, part in parts.items():
            try:
                readings[name] = self._read(name, *part)
            except InputError as error:
                readings[name] = error
        return readings

    def _find_asset(self, wanted: str | None) -> tuple[str, np.ndarray, str | None] | None:
        if wanted is None or (not self._stack.is_divided and self._is_column(wanted)):
            return None
        return self._stack.find(wanted)

    def _choose(self, wanted: str | None, asset: str | None = None) -> tuple[str, Column]:
        return columns.choose_column(self._layout, self._columns, wanted, asset)

    def _regressor(self, name: str) -> Column:
        try:
            return self._choose(name)[1]
        except InputError as error:
            raise InputError(f"The regressor {name!r} cannot be read. {error}") from error

    def _is_column(self, wanted: str) -> bool:
        try:
            self._choose(wanted)
        except InputError:
            return False
        return True

    def _cells(self, position: int, rows: np.ndarray | None = None) -> Cells:
        cells = take(self._grid.columns[position], self._layout.rows)
        return cells if rows is None else take(cells, rows)

    def _place(self, position: int) -> str:
        return self._grid.place(self._layout.rows[position])

    def _read_dates(
        self, position: int | None, rows: np.ndarray
    ) -> tuple[np.ndarray | None, str | None]:
        if position is None:
            return None, None
        profile, order = self._layout.profile, self._options.date_order
        cells = narrow(self._cells(position, rows))

        def place(i: int) -> str:
            return self._place(rows[i])

        if position != profile.date:
            unlike = ~matches(cells, profile.stamp.pattern if profile.stamp else dates.DATE)
            if unlike.any():
                where = place(int(unlike.argmax()))
                raise InputError(f"There is no date beside the value on {where}.")
        if profile.stamp:
            found, form = parse_stamps(cells, profile.stamp, order, place)
        else:
            found, form = dates.parse_dates(cells, order, place)
        times = profile.of_kind(Kind.TIME)
        if times and np.all(found == found.astype("datetime64[D]")):
            found = found + dates.parse_times(self._cells(times[0], rows))
        if np.isnat(found).any():
            where = place(int(np.isnat(found).argmax()))
            raise InputError(f"The date or time on {where} does not exist. Correct or remove it.")
        return found, form

    def _dates_of(self, column: Column, rows: np.ndarray) -> np.ndarray | None:
        """The dates of a column's rows. Tables that stand side by side each have their own."""
        profile, fields = self._layout.profile, self._layout.header.fields
        if self._dates is None or profile.date is None:
            return None
        twins = [p for p in profile.of_kind(Kind.DATE) if fields[p] == fields[profile.date] != ""]
        own = max((p for p in twins if p < column.position), default=profile.date)
        return self._dates[rows] if own == profile.date else self._read_dates(own, rows)[0]

    def _read(self, name: str, column: Column, positions: np.ndarray) -> Reading:
        rows = _Rows(positions)
        rows.skip(is_missing(self._cells(column.position, positions)), "no value")
        if not len(rows.positions):
            raise InputError(f"The column {name!r} has no values.")
        decimal = self._find_decimal(self._cells(column.position, rows.positions), column)
        dated = rows.positions
        days = self._dates_of(column, dated)
        if self._options.start is not None or self._options.end is not None:
            rows.positions = dated[within(days, self._options.start, self._options.end)]
        warnings = [*self._layout.warnings, *self._joined_assets(rows.positions)]
        values = self._read_values(column, decimal, rows, warnings)
        if not len(values):
            raise InputError(f"The column {name!r} has only codes for missing values.")

        order = np.arange(len(values))
        if days is None:
            series, row_order = pd.Series(values, name=name, copy=True), "as in the file"
        else:
            days = days if len(days) == len(values) else days[dated.searchsorted(rows.positions)]
            index = pd.DatetimeIndex(days, name="Date")
            series, row_order = pd.Series(values, index, name=name, copy=True), _row_order(index)
            if not index.is_unique:
                repeated = self._repeats(series, rows.positions)
                rows.skip(repeated, "repeated date")
                series = series[~repeated]
            order = series.index.argsort()
            series = series.iloc[order]
        lines = rows.positions[order]
        bars = self._bars(column, decimal, lines)
        regressors = {key: self._numbers(c, lines) for key, c in self._regressors.items()}
        grid = self._grid
        skipped = self._layout.skipped | {
            reason: self._layout.rows[gone] for reason, gone in rows.skipped.items()
        }
        return Reading(
            values=series,
            column=column.name,
            columns=[column.name for column in self._columns],
            format=grid.format,
            encoding=grid.encoding,
            separator=grid.separator,
            sheet=grid.sheet,
            decimal=decimal,
            date_form=self._date_form,
            row_order=row_order,
            skipped={
                why: lines + grid.first_number for why, lines in skipped.items() if len(lines)
            },
            warnings=warnings,
            bars=None if bars is None else bars.set_axis(series.index),
            regressors=pd.DataFrame(regressors, series.index) if regressors else None,
        )

    def _bars(self, close: Column, decimal: str, rows: np.ndarray) -> pd.DataFrame | None:
        if not self._options.ranges or self._options.returns or close.role >= Role.UNKNOWN:
            return None
        own = columns.bar_columns(self._layout, [*self._columns, *self._regressors.values()], close)
        read = [(label, numbers.numbers_or_nan(self._cells(p, rows), decimal)) for label, p in own]
        return best_bars(read, "")

    def _numbers(self, column: Column, rows: np.ndarray) -> np.ndarray:
        """A regressor's values, with NaN where it has none."""
        cells, values = self._cells(column.position, rows), np.full(len(rows), np.nan)
        if len(given := np.flatnonzero(~is_missing(cells) & ~is_marked(cells))):
            cells, place = take(cells, given), lambda i: self._place(int(rows[given[i]]))
            values[given] = numbers.parse_numbers(cells, self._find_decimal(cells, column), place)
            values[given[missing_codes(values[given])]] = np.nan
        return values

    def _read_values(
        self, column: Column, decimal: str, rows: _Rows, warnings: list[str]
    ) -> np.ndarray:
        """The numbers in `rows`, which lose those that only stand for a missing value."""

        def skip(which: np.ndarray, reason: str, what: str) -> None:
            if which.any():
                gone = rows.skip(which, reason)
                warnings.append(f"Skipped {self._describe(gone)} where {column.name!r} is {what}.")

        cells = self._cells(column.position, rows.positions)
        marked = is_marked(cells)
        letters = " or ".join(map(repr, distinct(cells.filter(marked))[0]))
        skip(marked, "missing-value code", f"{letters}, a code for a missing value")
        cells = take(cells, np.flatnonzero(~marked))
        values = numbers.parse_numbers(cells, decimal, lambda i: self._place(rows.positions[i]))

        if not self._options.returns and (quoted := placeholders.midpoints(values, column)).any():
            values = np.abs(values)
            warnings.append(
                f"Dropped the minus sign of {column.name!r} in "
                f"{self._describe(rows.positions[quoted])}. CRSP marks with it a price that is the "
                "middle of the bid and the ask."
            )
        coded = missing_codes(values)
        what = f"{describe_codes(values[coded])}, a code for a missing value"
        skip(coded, "missing-value code", what)
        values = values[~coded]
        if self._options.returns:
            return values
        zeros = placeholders.zero_prices(values, column)
        skip(zeros, "zero price", "0, as vendors write for a day with no trading")
        return values[~zeros]

    def _describe(self, positions: np.ndarray) -> str:
        """Words for some rows: "2 rows (lines 7, 9)"."""
        lines = self._layout.rows[positions[:5]] + self._grid.first_number
        listed = ", ".join(map(str, lines)) + (", ..." if len(positions) > 5 else "")
        plural = "s" * (len(positions) > 1)
        return f"{len(positions):,} row{plural} ({self._grid.unit}{plural} {listed})"

    def _joined_assets(self, positions: np.ndarray) -> list[str]:
        """A warning if tickers follow one another in time, which may be one asset or several."""
        keys = [] if self._stack.is_divided else self._stack.keys
        found = [(np.unique(key.codes[positions]), key) for key in keys]
        # A permanent number that stays the same shows that only the ticker has changed.
        if not found or any(len(codes) == 1 and key.is_permanent for codes, key in found):
            return []
        codes, key = found[0]
        if not 1 < len(codes) <= len(positions) / 2:
            return []
        names = columns.listing([key.names[code] for code in codes])
        return [
            f"Column {key.field!r} names several assets ({names}), whose rows were joined into one "
            "series. If they are not one asset, choose one with --column."
        ]

    def _find_decimal(self, cells: Cells, column: Column) -> str:
        if self._options.decimal:
            return self._options.decimal
        if self._grid.format != "text" and numbers.is_plain(cells.filter(~is_marked(cells))):
            return "."
        others = (self._cells(other.position) for other in self._columns if other != column)
        return numbers.find_decimal(cells, others, trust_points=self._grid.separator != ";")

    def _repeats(self, series: pd.Series, positions: np.ndarray) -> np.ndarray:
        """The rows to drop so that each date is left once."""
        repeated = series.index.duplicated(self._options.duplicates or "first")
        if self._options.duplicates is None:
            conflicts = series.to_numpy() != series[~repeated].reindex(series.index).to_numpy()
            if conflicts.any():
                second = int(conflicts.argmax())
                first = int((series.index == series.index[second]).argmax())
                advice = "Say which row to keep with --duplicates first or --duplicates last."
                if conflicts.sum() > max(5, len(series) / 10):
                    advice = (
                        f"So do {conflicts.sum() - 1:,} more rows. If the file holds several "
                        "assets, it needs a column of tickers, headed Symbol. If it holds one, "
                        "say which row of a date to keep with --duplicates first or last."
                    )
                raise InputError(
                    f"{format_label(series.index[first])} has different values: "
                    f"{series.iloc[first]} on {self._place(positions[first])} and "
                    f"{series.iloc[second]} on {self._place(positions[second])}. {advice}"
                )
        return repeated


def _row_order(index: pd.DatetimeIndex) -> str:
    if index.is_monotonic_increasing:
        return "oldest first"
    return "newest first" if index.is_monotonic_decreasing else "unsorted"
