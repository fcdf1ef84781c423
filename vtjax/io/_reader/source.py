"""The bytes behind a path, `-` or `example:NAME`."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from vtjax import limits
from vtjax.errors import InputError

EXAMPLES = ("sp500", "nasdaq", "wti", "crude", "vix")

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
ZIP_MAGIC = b"PK\x03\x04"


def read_bytes(source: str) -> bytes:
    """The contents of `source`, decompressed."""
    try:
        data = _read_standard_input() if source == "-" else _read_file(_locate(source))
    except OSError as error:
        raise InputError(f"{error.strerror or error}.") from error
    try:
        return _decompress(data)
    except _DAMAGE as error:
        raise InputError(f"The compressed file cannot be opened ({error}).") from error


def _locate(source: str) -> Path:
    if source.startswith(("http://", "https://")):
        raise InputError("vtjax reads local files only. Download it, or pipe it in as -.")
    if not source.startswith("example:"):
        return Path(source).expanduser()
    name = source.removeprefix("example:").lower()
    if name not in EXAMPLES:
        raise InputError(f"There is no such example. Choose from {', '.join(EXAMPLES)}.")
    # Importing arch takes seconds, and only its folder is needed.
    spec = find_spec("arch")
    if spec is None or spec.origin is None:
        raise InputError("The examples come with the arch package, which is not installed.")
    return Path(spec.origin).parent / "data" / name / f"{name}.csv.gz"


def _read_file(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    with path.open("rb") as stream:
        return _read_limited(stream)


def _read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped in.")
    return _read_limited(sys.stdin.buffer)


def _read_limited(stream: Any) -> bytes:
    data = io.BytesIO()
    while block := stream.read(1 << 24):
        data.write(block)
        _check_size(data.tell())
    return data.getvalue()


def _decompress(data: bytes) -> bytes:
    for magic, opener in _OPENERS.items():
        if data.startswith(magic):
            with opener(io.BytesIO(data)) as stream:
                return _read_limited(stream)
    if not data.startswith(ZIP_MAGIC):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
        names = [name for name in names if not name.endswith("/")]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return data
        if len(names) != 1:
            raise InputError(f"The archive holds {len(names)} files. Unpack the one to read.")
        return archive.read(names[0])


def _check_size(size: int) -> None:
    limits.check_limit("The size in bytes", size, limits.MAX_FILE_SIZE)
