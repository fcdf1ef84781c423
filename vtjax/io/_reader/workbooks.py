"""Workbooks and Parquet files as grids."""

import io
import zipfile
from datetime import date, time
from typing import Any

import pyarrow as pa  # type: ignore[import-untyped]

from vtjax import limits
from vtjax.errors import InputError
from vtjax.io._reader.grid import Grid, as_cells, trim

XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def read_workbook(data: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet or, without a name, every visible sheet that is not empty."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        pages = [p for p in book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet]
        if sheet is None:
            chosen = [p.name for p in pages if p.visible == calamine.SheetVisibleEnum.Visible]
        else:
            chosen = [
                p.name for p in pages if p.name.strip().casefold() == sheet.strip().casefold()
            ]
        cells = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in chosen]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # Some damage makes the parser panic, and what that raises is no Exception.
        raise InputError(
            f"The file cannot be opened as a workbook ({error}). It may be damaged or have a "
            "password. Save it as xlsx or CSV with none."
        ) from error
    if sheet is not None and not chosen:
        raise InputError(f"There is no sheet {sheet!r}. It has {', '.join(book.sheet_names)}.")
    grids = [
        Grid([_as_column(column) for column in zip(*rows, strict=True)], _format(data), sheet=name)
        for name, rows in zip(chosen, cells, strict=True)
    ]
    return [grid for grid in grids if grid.columns]


def read_parquet(data: bytes) -> Grid:
    import pyarrow.parquet  # type: ignore[import-untyped]

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        limits.check_limit("The number of rows", file.metadata.num_rows, limits.MAX_LENGTH)
        table = file.read()
        columns = [
            pa.chunked_array([as_cells([name]), *column.cast(pa.string()).chunks])
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not pa.types.is_nested(column.type) and not _is_row_number(name, column)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"The file cannot be opened as Parquet ({error}).") from error
    if not columns:
        raise InputError("The file has no columns of numbers.")
    return Grid([trim(column.fill_null("")).combine_chunks() for column in columns], "parquet")


def _is_row_number(name: str, column: Any) -> bool:
    return name.startswith("__index_level_") and pa.types.is_integer(column.type)


def _format(data: bytes) -> str:
    if data.startswith(XLS_MAGIC):
        return "xls"
    names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    return "ods" if "content.xml" in names else "xlsb" if "xl/workbook.bin" in names else "xlsx"


def _as_column(values: tuple[Any, ...]) -> Any:
    return trim(as_cells([_as_text(value) for value in values]))


def _as_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    # Every number is stored as a float, also a code or a stamp.
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
