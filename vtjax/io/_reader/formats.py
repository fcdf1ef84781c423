"""The table in a file, whose format is told by its contents and not by its name."""

from vtjax.errors import InputError
from vtjax.io._reader import documents, numbers, source, text, workbooks
from vtjax.io._reader.columns import listing
from vtjax.io._reader.grid import Grid, distinct
from vtjax.io._reader.layout import Layout, find_layout
from vtjax.io._reader.profile import profile_columns


def open_table(data: bytes, encoding: str | None, sheet: str | None) -> Layout:
    if data.startswith((source.ZIP_MAGIC, workbooks.XLS_MAGIC)):
        return find_layout(_data_sheet(workbooks.read_workbook(data, sheet)))
    if sheet is not None:
        raise InputError("Only a workbook (xlsx, xls or ods) has sheets. Leave out --sheet.")
    if data.startswith(b"PAR1"):
        return find_layout(workbooks.read_parquet(data))
    data, encoding = text.to_utf8(data, encoding)
    read = documents.read_json if documents.is_json(data) else text.read_text
    return find_layout(read(data, encoding))


def _data_sheet(grids: list[Grid]) -> Grid:
    if not grids:
        raise InputError("The sheet is empty.")
    if len(grids) == 1:
        return grids[0]
    # A cover, a list of contents or a page of notes has few numbers, or no run of dates.
    days = [_count_dates(grid) for grid in grids]
    tables = (
        [grid for grid, count in zip(grids, days, strict=True) if count >= 10]
        or [grid for grid in grids if max(numbers.is_number(c).sum() for c in grid.columns) >= 10]
        or [grid for grid, count in zip(grids, days, strict=True) if count >= 2]
        or grids
    )
    if len(tables) > 1:
        names = listing([str(grid.sheet) for grid in tables])
        raise InputError(f"Several sheets hold data: {names}. Choose one with --sheet.")
    return tables[0]


def _count_dates(grid: Grid) -> int:
    """Roughly how many different dates a sheet has beside numbers."""
    try:
        profile = profile_columns(grid)
    except InputError:
        return 0
    if profile.date is None:
        return 0
    return sum(any(map(str.isdecimal, text)) for text in distinct(grid.columns[profile.date])[0])
