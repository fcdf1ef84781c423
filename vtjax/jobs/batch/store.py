"""A folder of saved models, with a file for each series of a batch."""

import hashlib
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from vtjax.errors import InputError
from vtjax.io.atomic import check_writable
from vtjax.io.destination import MODEL, check_destination
from vtjax.results.load import load_as
from vtjax.results.model import FixedResult


class Store:
    """The folder to save to, which is made if need be. It may not be that of the `data`."""

    def __init__(self, folder: Any, data: Any) -> None:
        self._folder, self._names = _as_folder(folder), dict[str, str]()
        self._protected = {os.fspath(data): "its own data"} if _is_path(data) else {}
        if _is_path(data) and self._folder.resolve() == Path(data).expanduser().resolve():
            raise InputError(f"Cannot save models to {folder}, which holds the data.")
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        check_writable(self._folder / "model.json")

    def save(self, name: str, result: FixedResult) -> None:
        check_destination(path := self._path(name), MODEL, self._protected)
        result.save(path)

    def digest(self, name: str) -> str:
        """A rerun may skip a series only while its file is as that run left it."""
        if self._names.setdefault(name.casefold(), name) != name:
            raise InputError(
                f"the names {self._names[name.casefold()]!r} and {name!r} differ only in case, so "
                "on some systems their models would share a file"
            )
        path = self._path(name)
        return hashlib.sha256(path.read_bytes() if path.is_file() else b"").hexdigest()

    def _path(self, name: str) -> Path:
        return self._folder / f"{quote(name, ' ^=&+,', errors='surrogateescape')}.json"


def load_models(folder: Any) -> dict[str, FixedResult]:
    if not (paths := sorted(_as_folder(folder).glob("*.json"))):
        raise InputError(f"{folder} is not a folder of models, as batch --save writes.")
    return {unquote(p.stem, errors="surrogateescape"): load_as(p, "model") for p in paths}


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_folder(folder: Any) -> Path:
    if not _is_path(folder):
        raise InputError(f"save and load take the path of a folder, not {type(folder).__name__}")
    return Path(folder).expanduser()
