"""The file from which a batch resumes: JSON Lines, one finished series a line."""

import json
import os
from pathlib import Path
from typing import Any

from vtjax.errors import InputError
from vtjax.io.atomic import check_writable, write_atomically
from vtjax.jobs.batch.task import Outcome

FORMAT = "vtjax-batch"
VERSION = 1
SUFFIX = ".resume.jsonl"


def journal_of(out: Path) -> Path:
    return out.with_name(out.name + SUFFIX)


class Journal:
    """The latest outcome of each series, under the key of its data and options."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self._path = path
        self._records: dict[str, tuple[str, Outcome]] = {}
        self._tidy = False
        try:
            with path.open("rb") as stream:
                if header := stream.readline(1000):
                    self._check_header(header)
                for line in stream:
                    self._records.update(_decode(line))
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error

    def find(self, name: str, key: str) -> Outcome | None:
        known, outcome = self._records.get(name, (None, None))
        return outcome if known == key else None

    def add(self, name: str, key: str, outcome: Outcome) -> None:
        """Record an outcome. It is on disk when this returns."""
        if not self._tidy:
            # Drops superseded lines, and one that a killed run left unfinished.
            header = json.dumps({"format": FORMAT, "version": VERSION}) + "\n"
            lines = (_encode(series, *record) for series, record in self._records.items())
            write_atomically(self._path, header + "".join(lines))
            self._tidy = True
        self._records[name] = key, outcome
        try:
            with self._path.open("ab") as stream:
                stream.write(_encode(name, key, outcome).encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from error

    def _check_header(self, line: bytes) -> None:
        header = _parse(line)
        if header.get("format") != FORMAT or type(header.get("version")) is not int:
            raise InputError(
                f"{self._path} is not the record of a batch, or is damaged. "
                "Move or delete it to start afresh"
            )
        if header["version"] > VERSION:
            raise InputError(
                f"{self._path} has format version {header['version']}, and this vtjax reads up "
                f"to {VERSION}. Upgrade vtjax, or delete the file to start afresh"
            )


def _encode(name: str, key: str, outcome: Outcome) -> str:
    found = {"rows": outcome.rows, "warnings": outcome.warnings, "error": outcome.error}
    return json.dumps({"series": name, "key": key, **found}) + "\n"


def _decode(line: bytes) -> dict[str, tuple[str, Outcome]]:
    """The line's record, or none if it is damaged: that series is then done again."""
    match _parse(line):
        case {
            "series": str(name),
            "key": str(key),
            "rows": list(rows),
            "warnings": list(messages),
            "error": str() | None as error,
        } if bool(rows) == (error is None) and all(isinstance(row, dict) for row in rows):
            return {name: (key, Outcome(rows, list(map(str, messages)), error))}
    return {}


def _parse(line: bytes) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}
