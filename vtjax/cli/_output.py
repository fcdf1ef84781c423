"""What commands print: results on standard output, everything else on standard error."""

import io
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtjax.errors import ConvergenceWarning, DataWarning, InputError
from vtjax.support.text import printable

if TYPE_CHECKING:
    import pandas as pd

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON. NaN and infinities become null, arrays lists, and dates ISO text."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def note(message: str) -> None:
    """Print one line on standard error."""
    print(printable(" ".join(message.splitlines())), file=sys.stderr)


def check_outputs(
    *inputs: str | Path | None,
    load: Path | None = None,
    save: Path | None = None,
    out: Path | None = None,
    page: Path | None = None,
) -> None:
    """Refuse, before the work, a model, table or page that cannot or must not be written."""
    from vtjax.io.destination import MODEL, PAGE, TABLE, Location, check_destination

    protected: dict[Location, str] = {file: "its own data" for file in inputs if file}
    if save:
        # The daily job saves its model over the one that it loaded.
        check_destination(save, MODEL, protected)
        protected[save] = "the model of --save"
    if load:
        protected[load] = "the saved model"
    for path, content in (out, TABLE), (page, PAGE):
        if path:
            check_destination(path, content, protected)


def write_table(path: Path, table: "pd.DataFrame") -> None:
    from vtjax.io import tables

    tables.write_table(path, table)
    note(f"Wrote {len(table):,} rows to {path}.")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show warnings and bad input as single lines, and end quietly on Ctrl-C or a closed pipe."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may not exist in the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"Warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.showwarning = show
            try:
                yield
            finally:
                sys.stdout.flush()
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        from vtjax.io.places import format_label

        # pandas' missing date is the one date that differs from itself.
        return format_label(value).replace(" ", "T") if value == value else None
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if hasattr(value, "items"):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
