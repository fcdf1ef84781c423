"""The names and amounts in a file of positions."""

import csv
import io
import json
import re
from collections.abc import Sequence

from vtjax.errors import InputError, warn
from vtjax.io._reader import documents, source, text, workbooks
from vtjax.io._reader.amounts import check_one_currency, parse_amounts
from vtjax.io._reader.columns import listing

# Each in the order of preference.
_NAMES = ("name", "ticker", "symbol", "asset", "series", "instrument", "security")
_AMOUNTS = ("amount", "market value", "value", "exposure", "notional", "position")
_SIDES = {"short", "s", "sell", "sold"}
_THOUSANDS = re.compile(r"\d{3}(\.\d*)?\)?")

Rows = list[list[str]]


def read_book(data: bytes) -> list[tuple[str, float]]:
    cells, separator, unit = _cells(data)
    rows = {f"on {unit} {i}": _trimmed(row) for i, row in enumerate(cells, 1)}
    rows = {place: row for place, row in rows.items() if row and not row[0].startswith("#")}
    if not rows:
        raise InputError("The file is empty.")
    top = next((place for place, row in rows.items() if _find(row, _AMOUNTS) is not None), None)
    header = list(_NAMES[:1] + _AMOUNTS[:1])
    if top or not re.search(r"\d", "".join(next(iter(rows.values()))[1:2])):
        # Any lines above the header are a title.
        start = list(rows).index(top) if top else 0
        header, rows = list(rows.values())[start], dict(list(rows.items())[start + 1 :])
    name, amount = columns_of(header, list(rows.values()))
    table = [_fitted(row, place, header, amount, separator) for place, row in rows.items()]
    for row, place in zip(table, rows, strict=True):
        if not row[name]:
            raise InputError(f"There is no name {place}.")
    places = [f"for {row[name]} {place}" for row, place in zip(table, rows, strict=True)]
    amounts = parse_amounts([row[amount] for row in table], places, separator) if table else []
    return list(zip((row[name] for row in table), amounts, strict=True))


def columns_of(header: Sequence[str], rows: Rows) -> tuple[int, int]:
    """The places of the names and the amounts, if no other column changes what they mean."""
    name, amount = _find(header, _NAMES), _find(header, _AMOUNTS)
    if name is None or amount is None:
        raise InputError(
            f"Positions need the columns name and amount, and these have {listing(list(header))}. "
            "An amount is a sum of money, not a number of shares or a weight."
        )
    others = [i for i, title in enumerate(header) if title and i not in (name, amount)]
    for i in others:
        values = {row[i].casefold() for row in rows if i < len(row) and row[i]}
        if header[i].casefold() in ("currency", "ccy"):
            check_one_currency({value.upper() for value in values})
        if values & _SIDES and len(values) <= 2:
            raise InputError(
                f"The column {header[i]!r} seems to mark short positions. Remove it, and give "
                "those a negative amount."
            )
    if others:
        warn(
            f"The positions are those in the columns {header[name]!r} and {header[amount]!r}. "
            f"Not read: {listing([header[i] for i in others])}."
        )
    return name, amount


def _find(header: Sequence[str], words: Sequence[str]) -> int | None:
    titles = [re.sub(r"\s*\(.{1,3}\)$", "", title).casefold().replace("_", " ") for title in header]
    return next((titles.index(word) for word in words if word in titles), None)


def _trimmed(row: Sequence[str]) -> list[str]:
    cells = [cell.strip(" \t\xa0\u200b\ufeff\x1a") for cell in row]
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _fitted(
    row: list[str], place: str, header: list[str], at: int, separator: str | None
) -> list[str]:
    """`row` at the header's width. Without quotes, the commas of 1,250,000 make more fields."""
    end = at + 1 + max(len(row) - len(header), 0)
    if not all(separator == "," and _THOUSANDS.fullmatch(cell) for cell in row[at + 1 : end]):
        raise InputError(f"There are {len(row)} fields {place}, where {len(header)} are expected.")
    if separator == "," and row[end : end + 1] == ["000"]:
        raise InputError(f"The amount {place} seems to hold commas. Put it in quotes.")
    row = [*row[:at], ",".join(row[at:end]), *row[end:]] if at < len(row) else row
    return row + [""] * (len(header) - len(row))


def _cells(data: bytes) -> tuple[Rows, str | None, str]:
    """The rows, the separator of a text file, and what a row is called."""
    if data.startswith((source.ZIP_MAGIC, workbooks.XLS_MAGIC, b"PAR1")):
        is_parquet = data.startswith(b"PAR1")
        grids = (
            [workbooks.read_parquet(data)] if is_parquet else workbooks.read_workbook(data, None)
        )
        sheets = [[grid.row(i) for i in range(len(grid))] for grid in grids]
        books = [rows for rows in sheets if any(_find(row, _AMOUNTS) is not None for row in rows)]
        if len(books) > 1:
            raise InputError("Several sheets hold positions. Save the one to use by itself.")
        return (books or sheets or [[]])[0], None, "row"
    data = text.to_utf8(data, None)[0]
    if documents.is_json(data):
        return _from_json(data), None, "row"
    text.check_is_table(data)
    content = data.decode()
    separator = next(
        (mark for mark in "\t;|" if content.count(mark) >= len(content.strip().splitlines()) / 2),
        ",",
    )
    try:
        rows = csv.reader(
            io.StringIO(content, None), delimiter=separator, skipinitialspace=True, strict=True
        )
        return list(rows), separator, "line"
    except csv.Error as error:
        raise InputError(f"The text is not a table ({error}). Look for a stray quote.") from error


def _from_json(data: bytes) -> Rows:
    """An object of amounts by name, or a list of records."""
    try:
        document = json.loads(data, object_pairs_hook=tuple)
        if isinstance(document, tuple):
            return [["name", "amount"], *([name, str(value)] for name, value in document)]
        records = list(map(dict, document))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"The JSON is not a list of positions ({error}).") from error
    keys = list(dict.fromkeys(key for record in records for key in record))
    return [keys, *([str(record.get(key, "")) for key in keys] for record in records)]
