"""Writing a table in the format that the name of its file promises.

In every format text stays text, and an infinity or a NaN is visible. An empty cell is a value that
does not exist.
"""

import io
import json
import math
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io._reader.source import read_bytes
from vtjax.io.atomic import is_special
from vtjax.io.destination import TABLE, Location, format_of, write_file
from vtjax.io.places import format_label

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384
# What XML cannot hold, and text that a spreadsheet would take for the escape of such a character.
_ESCAPED_IN_SHEETS = re.compile(
    r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"
)


def write_table(path: Location, table: pd.DataFrame, absent: pd.DataFrame | None = None) -> None:
    """Write the columns of `table`. `absent` marks the NaNs that only stand for an empty cell."""
    check_shape(path, *table.shape)
    empty = table.isna()
    empty.loc[:, [dtype.kind == "f" for dtype in table.dtypes]] = False
    if absent is not None:
        empty |= absent
    write_file(path, TABLE, _ENCODERS[format_of(path, TABLE)](table, empty))


def check_shape(path: Location, rows: int, columns: int) -> None:
    if format_of(path, TABLE) == "xlsx" and (rows > _SHEET_ROWS or columns > _SHEET_COLUMNS):
        raise InputError(
            f"Cannot write {path}: a sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} "
            f"columns, and the table has {rows:,} and {columns:,}. Use .csv or .parquet."
        )


def column_names(path: Path) -> list[str]:
    """The header of a table that `write_table` wrote. It is empty if there is no such table."""
    if is_special(path) or not path.is_file():
        return []
    readers: dict[str, Callable[[io.BytesIO], Any]] = {
        "csv": partial(pd.read_csv, nrows=0),
        "tsv": partial(pd.read_csv, sep="\t", nrows=0),
        "xlsx": partial(pd.read_excel, engine="openpyxl", nrows=0),
        "parquet": pd.read_parquet,
        "json": pd.read_json,
        "jsonl": partial(pd.read_json, lines=True, nrows=1),
    }
    try:
        data = io.BytesIO(read_bytes(str(path.absolute())))
        return list(readers[format_of(path, TABLE)](data).columns)
    except Exception:  # each format's library has errors of its own
        return []


def _delimited(table: pd.DataFrame, empty: pd.DataFrame, separator: str) -> str:
    shown, header = table.copy(), [_inert(str(name)) for name in table]
    texts = list(header)
    for name, column in table.items():
        if column.dtype.kind == "O":
            shown[name] = column = column.astype(object).map(_inert)
            texts += [cell for cell in column if isinstance(cell, str)]
        if empty[name].any():
            plain = column.astype(str) if column.dtype.kind == "M" else column
            shown[name] = plain.astype(object).mask(empty[name], "")
    # Only the characters that end a line get quoted, and a bare CR would start a new row.
    ending = "\r\n" if any("\r" in text for text in texts) else "\n"
    return shown.to_csv(
        sep=separator, header=header, index=False, na_rep="NaN", lineterminator=ending
    )


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _workbook(table: pd.DataFrame, empty: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("vtjax")
    sheet.freeze_panes = "A2"
    for i, (name, column) in enumerate(table.items(), 1):
        # A date in too narrow a column shows as ####.
        width = max(len(str(name)) + 2, 20 if column.dtype.kind in "MO" else 12)
        sheet.column_dimensions[get_column_letter(i)].width = width

    def cell(value: Any) -> Any:
        if isinstance(value, datetime) and value.year >= 1900:
            # A sheet has no time zones, so it gets the time on the series' own clock.
            moment = pd.Timestamp(value).tz_localize(None)
            return moment.date() if moment == moment.normalize() else moment
        if isinstance(value, float) and math.isnan(value):
            return "#NUM!"
        if not isinstance(value := _json_value(value), str):
            return value
        text = WriteOnlyCell(sheet, _ESCAPED_IN_SHEETS.sub(lambda m: f"_x{ord(m[0]):04X}_", value))
        text.data_type = "s"
        text.quotePrefix = _inert(value) != value
        return text

    sheet.append([cell(str(name)) for name in table])
    for row in _rows(table, empty):
        sheet.append([cell(value) for value in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _parquet(table: pd.DataFrame, empty: pd.DataFrame) -> bytes:
    import pyarrow as pa  # type: ignore[import-untyped]
    from pyarrow import parquet

    table = table.infer_objects()
    mixed = {name: "str" for name, dtype in table.dtypes.items() if dtype == "object"}
    columns = pa.Table.from_pandas(table.astype(mixed), preserve_index=False)
    for i, (name, column) in enumerate(table.items()):
        if column.dtype.kind == "f" and column.hasnans:
            # from_pandas has made every NaN a null.
            exact = pa.array(column.to_numpy(), mask=empty[name].to_numpy())
            columns = columns.set_column(i, str(name), exact)
    parquet.write_table(columns, file := io.BytesIO())
    return file.getvalue()


def _json_objects(table: pd.DataFrame, empty: pd.DataFrame) -> Iterator[str]:
    names = [str(name) for name in table]
    for row in _rows(table, empty):
        yield json.dumps(dict(zip(names, map(_json_value, row), strict=True)), allow_nan=False)


def _json_value(value: Any) -> Any:
    """JSON has no dates, infinities or NaN, so they are spelled out."""
    if isinstance(value, date):
        return format_label(value).replace(" ", "T")
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else str(value)
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else str(value)


def _rows(table: pd.DataFrame, empty: pd.DataFrame) -> Iterator[list[Any]]:
    for values, gaps in zip(table.astype(object).to_numpy(), empty.to_numpy(), strict=True):
        yield [None if gap else value for value, gap in zip(values, gaps, strict=True)]


_ENCODERS: dict[str, Callable[[pd.DataFrame, pd.DataFrame], str | bytes]] = {
    "csv": partial(_delimited, separator=","),
    "tsv": partial(_delimited, separator="\t"),
    "xlsx": _workbook,
    "parquet": _parquet,
    "json": lambda *table: "[\n" + ",\n".join(_json_objects(*table)) + "\n]\n",
    "jsonl": lambda *table: "".join(f"{row}\n" for row in _json_objects(*table)),
}
