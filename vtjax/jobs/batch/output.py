"""The files of a batch, kept current while it runs."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vtjax.errors import InputError
from vtjax.io.atomic import is_special
from vtjax.io.destination import TABLE, Location, check_destination
from vtjax.io.tables import column_names, write_table
from vtjax.jobs.batch.journal import Journal, journal_of
from vtjax.jobs.batch.table import absent_cells, tabulate
from vtjax.jobs.batch.task import Outcome

# After writing the table, rest this many times as long. The cost then stays linear in the series.
_REST = 20


class Output:
    """The table at `path` and the journal beside it. With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._due = path, 0.0
        # A pipe or a device takes the table once, and has no folder for a journal.
        self._journal = Journal(journal_of(path)) if path and not is_special(path) else None

    @property
    def resumable(self) -> bool:
        return self._journal is not None

    def recall(self, name: str, key: str) -> Outcome | None:
        return self._journal.find(name, key) if self._journal else None

    def record(self, name: str, key: str, outcome: Outcome) -> None:
        if self._journal and outcome.final:
            self._journal.add(name, key, outcome)

    def refresh(self, outcomes: Mapping[str, Outcome | None], *, now: bool = False) -> None:
        """Write the table so far, unless that was done a moment ago."""
        start = time.monotonic()
        if self._journal and (now or start >= self._due):
            self.write(outcomes)
            self._due = start + (1 + _REST) * (time.monotonic() - start)

    def write(self, outcomes: Mapping[str, Outcome | None]) -> None:
        if self._path:
            table = tabulate(outcomes)
            write_table(self._path, table, absent_cells(outcomes, table))


def output_path(out: Any, data: Any) -> Path | None:
    """`out` as a path, once it is known to take a table and to be none of the files of `data`."""
    if out is None:
        return None
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a file, not {type(out).__name__}")
    path, inputs = Path(out).expanduser(), list[Location]()
    if isinstance(data, str | os.PathLike):
        inputs.append(os.fspath(data))
        # A folder may hold the table of an earlier run, which is not data.
        with suppress(OSError):
            if (folder := Path(data).expanduser()).is_dir() and not _is_table(path):
                inputs += folder.iterdir()
    check_destination(out, TABLE, dict.fromkeys(inputs, "its own data"))
    return path


def _is_table(path: Path) -> bool:
    names = column_names(path)
    return names[:1] == ["series"] and names[-2:] == ["warnings", "error"]
