"""Delimited text as a grid: its encoding, its separator and its fields."""

import codecs
import csv
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.csv  # type: ignore[import-untyped]

from vtjax.errors import InputError
from vtjax.io._reader import numbers, vocabulary
from vtjax.io._reader.grid import Grid, as_cells, matches, trim

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp932", "gb18030", "cp949", "cp950"),
    *("mac-roman", "cp850", "latin-1"),
)
_NO_SEPARATOR = "\x1f"
# A date and numbers with only spaces between them, where any comma is a decimal mark.
_SPACED_ROW = re.compile(r" *\d+[-/.]\d+[-/.]\d+( +[\d:]{5,8})?( +[-+]?\d[\d.]*(,\d+)?)+ *")
_SAMPLE_BYTES = 1 << 20
_SAMPLE_LINES = 400


def read_text(data: bytes, encoding: str) -> Grid:
    """The grid in UTF-8 `data`, which came from a file in `encoding`."""
    check_is_table(data)
    lines = [line.decode(errors="ignore") for line in data[:_SAMPLE_BYTES].splitlines()]
    separator = _find_separator(lines[:_SAMPLE_LINES])
    delimiter = separator or _NO_SEPARATOR
    if separator == " ":
        data = _spaces_to_tabs(data)
        lines = [line.decode(errors="ignore") for line in data[:_SAMPLE_BYTES].splitlines()]
        delimiter = "\t"
    width = _usual_width(lines[:_SAMPLE_LINES], delimiter)[0]
    columns, ragged = _split(data, delimiter, width)
    grid = Grid(columns, "text", separator, encoding, ragged=ragged)
    if b'"' in data and len(grid) != data.count(b"\n") + (not data.endswith(b"\n")):
        _check_quotes(grid)
    return grid


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _find_encoding(data)
    if encoding == "utf-8" and data.isascii():
        return data, encoding
    try:
        return data.decode(encoding).encode(), encoding
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}.") from None
    except UnicodeError as error:
        raise InputError(f"The text is not valid {encoding}. Give its --encoding.") from error


def _find_encoding(data: bytes) -> str:
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"

    # Digits are the same in every code page, so a wrong choice can garble only names.
    def known_words(page: str) -> int:
        return vocabulary.count_known(head.decode(page, "replace"))

    ranked = sorted(_CODE_PAGES, key=known_words, reverse=True)
    return next(page for page in ranked if _decodes(data, page))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def check_is_table(data: bytes) -> None:
    head = data[:4096].lstrip().lower()
    if not head:
        raise InputError("The file is empty.")
    if head.startswith((b"<!doctype", b"<html", b"<?xml", b"<table")):
        kind = "a web page or XML, as a failed download often is"
    elif b"\0" in head or head.startswith(b"%pdf"):
        kind = "not text"
    else:
        return
    raise InputError(f"The file is {kind}. vtjax reads CSV, TSV, JSON, workbooks and Parquet.")


def _find_separator(lines: list[str]) -> str | None:
    for separator in "\t;|":
        if _divides(lines, separator):
            return separator
    if _is_one_column(lines):
        return None
    if np.mean([bool(_SPACED_ROW.fullmatch(line)) for line in lines]) > 0.5:
        return " "
    if _divides(lines, ","):
        return ","
    return " " if _divides([line.strip() for line in lines], " ") else None


def _divides(lines: list[str], separator: str) -> bool:
    width, share = _usual_width(lines, separator)
    return width > 1 and share > 0.5


def _usual_width(lines: list[str], separator: str) -> tuple[int, float]:
    """The commonest number of fields in the lines of data, and the share that have several."""
    # Titles and notes are mostly words, and in a short file they could outvote the data.
    numeric = [line for line in lines if re.search(r"(?:^|[\t;|,])\W*\d|\d\W*$", line)]
    widths = Counter(len(_fields(line, separator)) for line in numeric or lines)
    return max(widths, key=lambda w: (widths[w], w)), 1 - widths[1] / widths.total()


def _is_one_column(lines: list[str]) -> bool:
    """Whether each line is one number, in which commas and spaces do not separate fields."""
    lines = [line for line in lines if line.strip()]
    whole = numbers.is_number(trim(as_cells(lines)))
    if whole.mean() < 0.6:
        return False
    first = int(whole.argmax())
    if first > 0:
        return "," not in lines[first - 1] or len(_fields(lines[first - 1], ",")) == 1
    # With no header to tell, "7,101" after "6,99" or "20240131,101" is a key and a value.
    keys = [line.partition(",")[0] for line in lines if "," in line]
    if len(keys) < 2 or not all(key.isdecimal() for key in keys):
        return True
    steps = np.diff([float(key) for key in keys])
    return not (np.all(steps == 1) or min(map(len, keys)) >= 8)


def _spaces_to_tabs(data: bytes) -> bytes:
    data = re.sub(rb"(?m)^ +| +(?=\r?$)", b"", data)
    data = re.sub(rb'("[^"\n]*")| +', lambda found: found[1] or b"\t", data)
    return re.sub(rb"(?i)\b(adj\.?)\t(close)", rb"\1 \2", data)


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"The text is not a table ({error}).") from error


def _split(data: bytes, separator: str, width: int) -> tuple[list[Any], dict[int, int]]:
    """The columns, and the length of each row that does not have `width` fields."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            # With threads, Arrow cannot tell the number of a row that it sets aside.
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                ignore_empty_lines=False,
                newlines_in_values=b'"' in data,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException as error:
        raise InputError("The text is not a table. Look for a quote that is not closed.") from error

    columns, ragged = table.columns, {}
    if odd:
        rows = {number: _fields(line, separator) for number, line in odd.items()}
        for number, row in rows.items():
            if len(row) < width or any(cell.strip() for cell in row[width:]):
                ragged[number] = len(row)
        regular = np.delete(np.arange(len(table) + len(rows)), list(rows))
        order = np.argsort(np.concatenate([regular, list(rows)]), kind="stable")
        for position, column in enumerate(columns):
            extra = as_cells(
                [row[position] if position < len(row) else "" for row in rows.values()]
            )
            columns[position] = pa.chunked_array([*column.chunks, extra]).take(order)
    return [trim(column).combine_chunks() for column in columns], ragged


def _check_quotes(grid: Grid) -> None:
    """Refuse a quote that is left open, since it swallows the rows that follow."""
    for column in grid.columns:
        swallowing = matches(column, r"(?s).*[\r\n].*\d[,;|\t\r\n].*\d.*")
        if swallowing.any():
            place = grid.place(int(swallowing.argmax()))
            raise InputError(f"A quote that opens on {place} is not closed there.")
