"""The envelope of a saved file: strict JSON, with a format name and a version."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from vtjax import limits
from vtjax.errors import InputError
from vtjax.io.atomic import write_atomically

T = TypeVar("T")

FORMAT = "vtjax-model"
VERSION = 2


def write_document(path: str | PathLike[str], content: dict[str, Any]) -> None:
    document = {"format": FORMAT, "version": VERSION, **content}
    # Data would take a line a number.
    text = json.dumps(document, allow_nan=False, indent=None if "data" in content else 2)
    write_atomically(path, text + "\n")


def read_document(path: str | PathLike[str], decode: Callable[[dict[str, Any]], T]) -> T:
    """Check the envelope and `decode` what it holds. Any fault becomes an `InputError`."""
    try:
        file = Path(path).expanduser()
        if file.stat().st_size > limits.MAX_FILE_SIZE:
            raise InputError(f"{path} is larger than {limits.MAX_FILE_SIZE:,} bytes")
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        document = json.loads(raw, parse_constant=_refuse)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved vtjax model, or is damaged: {error}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is JSON, but not a saved vtjax model")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {version!r}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this vtjax reads up to {VERSION}. "
            "Upgrade vtjax to open it"
        )
    try:
        return decode(document)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no valid {error}") from error
    except (
        ValueError,
        TypeError,
        AttributeError,
        IndexError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"it holds {constant}")
