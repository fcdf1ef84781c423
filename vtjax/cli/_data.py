"""The options that say which data a command works on.

A command takes them all through one parameter:

    @with_groups
    def fit(data: Data, keep_zeros: KeepZeros = False, as_json: Json = False) -> None:
        x = load_returns(data)

With `data: Data | None`, FILE may be left out, and `data` is then None.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vtjax.cli._output import note
from vtjax.errors import warn

if TYPE_CHECKING:
    import pandas as pd

    from vtjax.io.anomalies import Split
    from vtjax.io.series import Reading

_FILE = typer.Argument(
    metavar="FILE",
    help="A CSV, TSV, JSON or Parquet file, a workbook, - for standard input, or example:sp500.",
    show_default=False,
)
File = Annotated[str, _FILE]
OptionalFile = Annotated[str | None, _FILE]
Column = Annotated[
    str | None,
    typer.Option(
        "--column", metavar="NAME", help="The column, ticker or code to read. [default: the close]"
    ),
]
Start = Annotated[
    str | None, typer.Option("--start", metavar="DATE", help="The first date to use (yyyy-mm-dd).")
]
End = Annotated[
    str | None, typer.Option("--end", metavar="DATE", help="The last date to use, inclusive.")
]
Returns = Annotated[
    bool, typer.Option("--returns", help="The values are returns: use them as they are.")
]
Scale = Annotated[
    float | None,
    typer.Option("--scale", help="Multiply the log-returns of prices by this. [default: 100]"),
]
KeepZeros = Annotated[
    bool,
    typer.Option("--keep-zeros", help="Keep returns of exactly zero instead of dropping them."),
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="How to read 01/02/03, if the file does not settle it."),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="MARK", help="The decimal mark, . or , if the file does not settle it."
    ),
]
Duplicates = Annotated[
    Literal["first", "last"] | None,
    typer.Option("--duplicates", help="Which row to keep when a date has different values."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The file's code page, such as cp1251."),
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")
]
NoRange = Annotated[bool, typer.Option("--no-range", help="Ignore the file's highs and lows.")]


@dataclass(frozen=True)
class Data:
    """A file and how to read it, as given on the command line."""

    file: File
    column: Column = None
    start: Start = None
    end: End = None
    returns: Returns = False
    scale: Scale = None
    date_order: DateOrder = None
    decimal: Decimal = None
    duplicates: Duplicates = None
    encoding: Encoding = None
    sheet: Sheet = None
    no_range: NoRange = False


def load_returns(
    data: Data,
    beside: Sequence[str] = (),
    reading: "Reading | None" = None,
    values: "pd.Series | None" = None,
) -> Any:
    """The returns that the options describe, zeros included. Says how the file was read.

    They come in a frame if the file has any of the columns that a model wants `beside` them.
    A caller that has the `reading` already may give `values` to use in place of its own.
    """
    from vtjax.io.anomalies import likely_splits
    from vtjax.io.beside import RANGE
    from vtjax.io.returns import beside_returns

    reading = reading or read(data, beside)
    values = reading.values if values is None else values
    returns = to_returns(data, values)
    returns = beside_returns(returns, values, _scale(data), reading.bars, reading.regressors)
    note(_account(data, reading, RANGE in getattr(returns, "columns", ())))
    splits = [] if data.returns else likely_splits(reading.values)
    if splits:
        more = f" (the first of {len(splits)})" if len(splits) > 1 else ""
        warn(f"The jump {describe_split(splits[0])}{more}. If so, use adjusted prices.")
    return returns


def read(data: Data, beside: Sequence[str] = ()) -> "Reading":
    """The file's values from --start to --end."""
    from vtjax.io.series import Options, read_with_details

    shared = {field.name for field in fields(Options)} & {field.name for field in fields(Data)}
    options = Options(**{name: getattr(data, name) for name in shared}, ranges=not data.no_range)
    return read_with_details(data.file, data.column, options.for_columns(beside))


def is_saved_model(file: str) -> bool:
    """Whether FILE is a saved model, and not a vendor's JSON."""
    try:
        return file.lower().endswith(".json") and b'"vtjax-' in Path(file).expanduser().read_bytes()
    except OSError:
        return False


def to_returns(data: Data, values: "pd.Series") -> "pd.Series":
    """The values as they are with --returns, and otherwise their scaled log-returns."""
    from vtjax.io.returns import log_returns

    if not data.returns:
        return log_returns(values, _scale(data))
    if data.scale is not None:
        warn("--scale has no effect with --returns.")
    return values


def describe_returns(data: Data) -> str:
    return "returns as given" if data.returns else f"{_scale(data):g} x log-returns"


def describe_span(values: "pd.Series") -> str:
    from vtjax.io.places import format_label

    if values.index.dtype.kind != "M":
        return "no dates, taken as oldest first"
    return f"{format_label(values.index[0])} to {format_label(values.index[-1])}"


def describe_split(split: "Split") -> str:
    from vtjax.io.places import format_label

    return (
        f"from {split.before:.6g} to {split.after:.6g} at {format_label(split.date)} "
        f"looks like a {split.ratio} split"
    )


def _scale(data: Data) -> float:
    return 100 if data.scale is None else data.scale


def _account(data: Data, reading: "Reading", has_ranges: bool) -> str:
    values = reading.values
    skipped = ", ".join(f"{len(lines):,} {reason}" for reason, lines in reading.skipped.items())
    sheet = f"sheet {reading.sheet!r} of " if reading.sheet else ""
    return (
        f"Read {len(values):,} values from column {values.name!r} of {sheet}"
        f"{'standard input' if data.file == '-' else data.file} ({describe_span(values)}); "
        f"using {describe_returns(data)}{', and the highs and lows' * has_ranges}."
        + (f" Rows skipped: {skipped}." if skipped else "")
    )
