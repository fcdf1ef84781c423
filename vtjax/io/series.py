"""Reading series from files as vendors and spreadsheets write them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io._reader.bars import ADJUSTED, CLOSE
from vtjax.io._reader.columns import listing
from vtjax.io._reader.source import read_bytes
from vtjax.io._reader.table import Options, Reading, Table

__all__ = [
    "Options",
    "Reading",
    "listing",
    "naming",
    "read_bars",
    "read_bytes",
    "read_columns",
    "read_series",
    "read_with_details",
]


def read_series(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    duplicates: Literal["first", "last"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one series from a CSV, TSV, JSON or Parquet file, or a workbook (xlsx, xls or ods).

    The layout and the forms of dates and numbers are worked out from the file. The keyword
    arguments are needed only when it leaves a question open, and the error then names the one.

    Args:
        path: A file, "-" for standard input, or "example:sp500" (also nasdaq, wti, crude, vix).
        column: A column's name, an asset's ticker or code, or both ("AAPL Open"). By default the
            adjusted close, else the close, else the only column of numbers.
        date_order: The order of day, month and year in dates such as 01/02/03.
        decimal: The decimal mark.
        duplicates: Which row of the file to keep when a date has different values.
        encoding: The code page of a text file, such as "cp1251".
        sheet: The name of a sheet in a workbook.

    Returns:
        The file's values as float64, dates ascending, without the rows that have no value. A file
        with no dates keeps its order and is labelled by position.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.

    Warns:
        DataWarning: Rows with a code for a missing value or a price of zero were skipped, or the
            file holds more than was read.
    """
    options = Options(date_order, decimal, duplicates, encoding, sheet)
    return read_with_details(path, column, options).values


def read_bars(
    path: str | os.PathLike[str],
    column: str | None = None,
    *,
    regressors: str | Sequence[str] = (),
    **options: Any,
) -> pd.DataFrame:
    """Read a series of closes with its highs and lows, for `log_returns`.

    Args:
        path: A file, as for `read_series`.
        column: The same as for `read_series`.
        regressors: The names of further columns to read.
        options: The keyword arguments of `read_series`.

    Returns:
        The columns Open, High, Low and Close, as far as the file has them; Adj Close, if the
        series is not on their scale; and the regressors.
    """
    if unknown := options.keys() - {"date_order", "decimal", "duplicates", "encoding", "sheet"}:
        raise InputError(f"read_bars has no option {min(unknown)!r}.")
    names = (regressors,) if isinstance(regressors, str) else tuple(regressors)
    reading = read_with_details(path, column, Options(**options, ranges=True, regressors=names))
    values, bars = reading.values, reading.bars
    if bars is None:
        bars = values.to_frame(CLOSE)
    elif not bars[CLOSE].equals(values):
        bars = bars.assign(**{ADJUSTED: values})
    return pd.concat([bars, reading.regressors], axis=1).rename_axis(columns=str(values.name))


def read_with_details(
    path: str | os.PathLike[str], column: str | None = None, options: Options | None = None
) -> Reading:
    """The series that `read_series` gives, with an account of how it was read."""
    if not isinstance(column, str | None):
        raise InputError(f"column must be a name, given as a string, not {column!r}.")
    with naming(path) as name:
        reading = Table(name, options or Options()).read(column)
    for message in reading.warnings:
        warn(message)
    return reading


def read_columns(
    path: str | os.PathLike[str], options: Options | None = None, column: str | None = None
) -> dict[str, Reading | InputError]:
    """Every series in a file: each column of a wide table, or each ticker's best close.

    `column` names one series, or the field to read for every ticker. A series that cannot be read
    is given as its error, so that it does not stop the others. Warnings are left in each reading.
    """
    with naming(path) as name:
        return Table(name, options or Options()).read_all(column)


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[str]:
    """Yield the path as text, and put it before the message of any InputError."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    name = os.fspath(path)
    try:
        yield name
    except InputError as error:
        message = f"{'standard input' if name == '-' else name}: {error}"
        raise InputError(message) from error.__cause__
