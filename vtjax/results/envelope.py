"""The envelope of a saved file: strict JSON, with a format name and a version."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from vtjax.errors import InputError
from vtjax.io.destination import MODEL, write_file
from vtjax.io.series import read_bytes

T = TypeVar("T")

FORMAT = "vtjax-model"
VERSION = 2


class UnknownTypeError(LookupError):
    """The file is whole, but names a family that this process does not know."""


def write_document(path: str | PathLike[str], content: dict[str, Any]) -> None:
    document = {"format": FORMAT, "version": VERSION, **content}
    # Data would take a line a number.
    text = json.dumps(document, allow_nan=False, indent=None if "data" in content else 2)
    write_file(path, MODEL, text + "\n")


def read_document(path: str | PathLike[str], decode: Callable[[dict[str, Any]], T]) -> T:
    """Check the envelope and `decode` what it holds. Any fault becomes an `InputError`."""
    try:
        raw = read_bytes(str(Path(path).expanduser().absolute()))
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error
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
    except UnknownTypeError as error:
        raise InputError(f"{path} {error}") from None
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
