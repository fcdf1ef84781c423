"""JSON as a grid: the table of prices that lies somewhere in a vendor's answer."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

from vtjax.errors import InputError
from vtjax.io._reader import dates, numbers, vocabulary
from vtjax.io._reader.grid import Grid, as_cells, matches, trim

_HEADERS = ("columns", "column_names", "fields")


class _Table(NamedTuple):
    path: tuple[str, ...]
    """The keys that lead to it."""
    fields: tuple[str, ...]
    columns: list[list[Any]]


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|(-?[\d.eE+-]+|null|NaN)\s*,))', data))


def read_json(data: bytes, encoding: str) -> Grid:
    try:
        document = _parse(data.decode())
        _refuse_own_files(document)
        tables = list(_tables(document, ()))
    except RecursionError:
        raise InputError("The JSON is nested too deeply to be a table.") from None
    tables = [table for table in tables if table.columns]
    by_size = sorted(tables, key=lambda t: (len(t.columns[0]), len(t.columns)), reverse=True)
    largest = next(filter(_has_numbers, by_size), None)
    if largest is None:
        raise InputError(f"The file is JSON with no table of numbers in it.{_message(document)}")
    shape = (largest.fields, len(largest.path))
    table = _combine([t for t in tables if (t.fields, len(t.path)) == shape])
    columns = [
        trim(as_cells([field, *map(_as_text, _local_days(field, column, document))]))
        for field, column in zip(table.fields, table.columns, strict=True)
        if not _numbers_rows(field, column)
    ]
    return Grid(columns, "json", encoding=encoding)


def _parse(text: str) -> Any:
    """One document, or a list of those that follow one another, as in JSON Lines."""
    # Numbers stay as they are written, like those of any other file.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    space = re.compile(r"[\s\x1a]*")
    text, documents, end = text.strip(), [], 0
    while end < len(text):
        try:
            document, end = decoder.raw_decode(text, end)
        except json.JSONDecodeError as error:
            raise InputError(
                f"The JSON is damaged or cut short on line {error.lineno} ({error.msg})."
            ) from error
        documents.append(document)
        end = gap.end() if (gap := space.match(text, end)) else end
    return documents[0] if len(documents) == 1 else documents


def _refuse_own_files(document: Any) -> None:
    first = document[0] if isinstance(document, list) and document else document
    form = first.get("format") if isinstance(first, dict) else None
    if form in ("vtjax-model", "vtjax-posterior", "vtjax-portfolio"):
        raise InputError(
            "This is a saved model, not a file of prices or returns. Give it with --load "
            "(in Python, to vtjax.load)."
        )
    if form == "vtjax-batch":
        raise InputError("This is the journal of a batch, not a file of prices or returns.")


def _tables(node: Any, path: tuple[str, ...]) -> Iterator[_Table]:
    """Everything in a document that can be seen as a table."""
    if isinstance(node, list) and node:
        yield from _list_tables(node, path)
    elif isinstance(node, dict) and node:
        yield from _dict_tables(node, path)


def _list_tables(items: list[Any], path: tuple[str, ...]) -> Iterator[_Table]:
    if _is_flat(items):
        if not path:
            yield _Table(path, ("",), [items])
    elif all(map(_is_flat, items)):
        columns = [list(column) for column in zip_longest(*items)]
        yield _Table(path, ("",) * len(columns), columns)
    else:
        records = [item for item in items if isinstance(item, dict)]
        yield _records(records, path)
        for i, item in enumerate(items):
            if not isinstance(item, dict):
                yield from _tables(item, (*path, str(i + 1)))
            elif any(isinstance(value, list | dict) and len(value) > 1 for value in item.values()):
                names = (
                    v for k, v in item.items() if isinstance(v, str) and vocabulary.names_assets(k)
                )
                name = next(names, str(i + 1))
                yield from _nested(item, (*path, name))


def _nested(record: dict[str, Any], path: tuple[str, ...]) -> Iterator[_Table]:
    """The tables within a record, which is searched only if it has a list or is keyed by dates."""
    inner = [value for value in record.values() if isinstance(value, dict)]
    if any(isinstance(value, list) for value in record.values()) or any(len(v) > 9 for v in inner):
        yield from _dict_tables(record, path)


def _dict_tables(node: dict[str, Any], path: tuple[str, ...]) -> Iterator[_Table]:
    values = list(node.values())
    are_records = all(isinstance(value, dict) and value for value in values)
    outer, inner = _labels_rows(node), _labels_rows(values[0]) if are_records else 0
    if inner > outer and all(_is_flat(list(value.values())) for value in values):
        keys = list(dict.fromkeys(key for value in values for key in value))
        yield _Table(
            path, ("index", *node), [keys, *([v.get(key) for key in keys] for v in values)]
        )
    elif outer and (are_records or _is_flat(values)):
        table = _records(values if are_records else [{"": value} for value in values], path)
        yield _Table(path, ("index", *table.fields), [list(node), *table.columns])
    else:
        yield from _parallel_lists(node, path)
        for key, value in node.items():
            for table in _tables(value, (*path, key)):
                yield _named(table, node) if table.path == (*path, key) else table


def _records(records: list[dict[str, Any]], path: tuple[str, ...]) -> _Table:
    flat = [dict(_leaves(record)) for record in records]
    fields = tuple(dict.fromkeys(field for record in flat for field in record))
    return _Table(path, fields, [[record.get(field) for record in flat] for field in fields])


def _leaves(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            if len(value) == 1 and _is_flat(list(value.values())):
                yield prefix + key, next(iter(value.values()))
            elif len(value) < 20:
                yield from _leaves(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            yield prefix + key, value


def _parallel_lists(node: dict[str, Any], path: tuple[str, ...]) -> Iterator[_Table]:
    """Lists of one length as columns, at whatever depth: Yahoo's closes lie below its dates."""
    own = {len(value) for key, value in node.items() if key not in _HEADERS and _is_flat(value)}
    for length in own:
        fields, columns = zip(*(x for x in _lists(node) if len(x[1]) == length), strict=True)
        yield _Table((*path, ""), fields, list(columns))


def _lists(node: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    for key, value in node.items():
        if _is_flat(value):
            if key not in _HEADERS:
                yield key, value
        else:
            only = value[0] if isinstance(value, list) and len(value) == 1 else value
            yield from _lists(only) if isinstance(only, dict) else ()


def _named(table: _Table, parent: dict[str, Any]) -> _Table:
    """Bare rows, with the names and the index that are listed beside them."""
    if any(table.fields) or not table.columns:
        return table
    fields, columns = table.fields, table.columns
    for names in map(parent.get, _HEADERS):
        if isinstance(names, list) and len(names) == len(columns):
            fields = tuple(map(_field_name, names))
    if _is_flat(index := parent.get("index", 0)) and len(index) == len(columns[0]):
        fields, columns = ("index", *fields), [index, *columns]
    return _Table(table.path, fields, columns)


def _field_name(name: Any) -> str:
    if isinstance(name, list):
        return " ".join(map(_as_text, name))
    return _as_text(name.get("name") if isinstance(name, dict) else name)


def _combine(tables: list[_Table]) -> _Table:
    """Tables of one shape as one: a column for each list of pairs, and otherwise stacked."""
    first = tables[0]
    varying = [i for i in range(len(first.path)) if len({t.path[i] for t in tables}) > 1]
    names = [" ".join(table.path[i] for i in varying) for table in tables]
    if len(first.fields) == 2 and not first.fields[1] and first.path:
        names = names if varying else [first.path[-1]]
        if all(table.columns[0] == first.columns[0] for table in tables):
            values = [table.columns[1] for table in tables]
            return _Table((), (first.fields[0] or "index", *names), [first.columns[0], *values])
    if len(tables) == 1:
        return first
    columns = [[x for t in tables for x in t.columns[i]] for i in range(len(first.fields))]
    # Pages of one answer have numbers for names.
    if all(name == str(i) for i, name in enumerate(names, 1)):
        return _Table((), first.fields, columns)
    symbols = [name for name, table in zip(names, tables, strict=True) for _ in table.columns[0]]
    return _Table((), (*first.fields, "symbol"), [*columns, symbols])


def _is_flat(node: Any) -> bool:
    return (
        isinstance(node, list) and bool(node) and not any(isinstance(x, list | dict) for x in node)
    )


def _labels_rows(node: dict[str, Any]) -> float:
    """How surely the keys label rows: dates do, and so may numbers, the more of them the surer."""
    keys = [key for key, _ in zip(node, range(20), strict=False)]
    if not all(re.search(r"\d", key) for key in keys):
        return 0
    if matches(as_cells(keys), rf"{dates.DATE}|-?\d{{8,}}(?:\.0)?|0").mean() > 0.75 and keys != [
        "0"
    ]:
        return float("inf")
    return len(node) if all(key.isdecimal() for key in keys) else 0


def _numbers_rows(field: str, column: list[Any]) -> bool:
    """Whether a column is the index that pandas gives a frame which has none of its own."""
    return field == "index" and "0" in column and all(len(str(x)) < 8 for x in column)


def _has_numbers(table: _Table) -> bool:
    ends = [_as_text(x) for column in table.columns for x in column[:50] + column[-50:]]
    return bool(numbers.is_number(as_cells(ends)).any())


def _local_days(field: str, column: list[Any], document: Any) -> list[Any]:
    """Yahoo's stamps in the exchange's own time: in UTC, Sydney opens on the day before."""
    if field == "timestamp":
        with suppress(LookupError, TypeError, ValueError):
            meta = document["chart"]["result"][0]["meta"]
            times = pd.to_datetime([int(x) for x in column], unit="s", utc=True)
            local = times.tz_convert(meta["exchangeTimezoneName"])
            is_daily = meta.get("dataGranularity", "").endswith(("d", "wk", "mo"))
            return list(local.strftime("%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M:%S%z"))
    return column


def _as_text(value: Any) -> str:
    return "" if value is None else str(value)


def _message(document: Any) -> str:
    """What a vendor's refusal says, such as that too many calls were made."""
    texts = [str(x) for _, x in _leaves(document)] if isinstance(document, dict) else []
    longest = max(texts, key=len, default="")
    return f" It says: {longest[:200]!r}" if " " in longest else ""
