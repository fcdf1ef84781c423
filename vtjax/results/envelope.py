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

# What a file may hold, and the present version of its format, which is "vtjax-" and that word.
VERSIONS = {"model": 2, "posterior": 1, "portfolio": 1}


class UnknownTypeError(LookupError):
    """The file is whole, but names a family that this process does not know."""


def write_document(path: str | PathLike[str], content: dict[str, Any], kind: str) -> None:
    document = {"format": f"vtjax-{kind}", "version": VERSIONS[kind], **content}
    # Data would take a line a number.
    is_short = kind == "model" and "data" not in content
    text = json.dumps(document, allow_nan=False, indent=2 if is_short else None)
    write_file(path, MODEL, text + "\n")


def read_document(
    path: str | PathLike[str], decode: Callable[[dict[str, Any]], T], *kinds: str
) -> T:
    """Check that the file holds one of `kinds`, and `decode` it. A fault is an `InputError`."""
    try:
        raw = read_bytes(str(Path(path).expanduser().absolute()))
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error
    try:
        document = json.loads(raw, parse_constant=_refuse)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved vtjax model, or is damaged: {error}") from error
    name = document.get("format") if isinstance(document, dict) else None
    if (kind := next((kind for kind in VERSIONS if name == f"vtjax-{kind}"), None)) is None:
        raise InputError(f"{path} is JSON, but not a saved vtjax model")
    if kind not in kinds:
        raise InputError(f"{path} holds a {kind}, and this needs a {' or a '.join(kinds)}")
    version, latest = document.get("version"), VERSIONS[kind]
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {version!r}")
    if version > latest:
        raise InputError(
            f"{path} has format version {version}, and this vtjax reads up to {latest}. "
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
