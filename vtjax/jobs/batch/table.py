"""The table of a batch."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from vtjax.jobs.batch.task import Outcome

# Nullable, so that a failed series does not turn the others' counts into floats.
_DTYPES = {"integer": "Int64", "boolean": "boolean", "string": "str", "empty": "float64"}


def tabulate(outcomes: Mapping[str, Outcome | None]) -> pd.DataFrame:
    """The rows of each finished series, in order. One that failed has a row with its error."""
    rows = [
        {"series": name, **row, "warnings": " ".join(found.warnings) or None, "error": found.error}
        for name, found in outcomes.items()
        if found
        for row in found.rows or [{}]
    ]
    names = dict.fromkeys(name for row in rows for name in row if name not in ("warnings", "error"))
    table = pd.DataFrame(rows, columns=[*(names or ["series"]), "warnings", "error"], dtype=object)
    columns = {name: _typed(column) for name, column in table.items()}
    table = pd.DataFrame(columns).astype({"warnings": "str", "error": "str"})
    if "date" in table and table["date"].dtype == "str":
        # Dates in several time zones have no common type, and stay text.
        with suppress(ValueError):
            table["date"] = pd.to_datetime(table["date"], format="ISO8601")
    return table


def absent_cells(outcomes: Mapping[str, Outcome | None], table: pd.DataFrame) -> pd.DataFrame:
    """Where `table` is NaN because a series has no such figure, and not because it came out so."""
    rows = [row for found in outcomes.values() if found for row in found.rows or [{}]]
    held = [[name in row for name in table.columns] for row in rows]
    return table.isna() & ~pd.DataFrame(held, columns=table.columns, dtype=bool)


def _typed(column: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(column.dropna())
    if kind == "string":
        # The name of a file need not be valid Unicode.
        column = column.map(lambda x: x.encode(errors="backslashreplace").decode(), "ignore")
    dtype: Any = "float64" if "float" in kind else _DTYPES.get(kind, object)
    return column.astype(dtype)
