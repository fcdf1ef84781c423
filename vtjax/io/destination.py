"""Where a result may be written, and what the name of its file promises."""

import bz2
import gzip
import io
import lzma
import os
import stat
import sys
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from vtjax.errors import InputError
from vtjax.io.atomic import check_writable, is_special, write_atomically

Location = str | os.PathLike[str]


class Content(NamedTuple):
    """A kind of result, and the format that each extension gives it. The first is the default."""

    name: str
    formats: Mapping[str, str]
    advice: str


TABLE = Content(
    "a table",
    {
        ".csv": "csv",
        ".txt": "csv",
        ".tsv": "tsv",
        ".tab": "tsv",
        ".xlsx": "xlsx",
        ".parquet": "parquet",
        ".parq": "parquet",
        ".pq": "parquet",
        ".json": "json",
        ".jsonl": "jsonl",
        ".ndjson": "jsonl",
    },
    ".csv, .tsv, .xlsx, .parquet, .json or .jsonl",
)
MODEL = Content("a model", {".json": "json", ".txt": "json"}, ".json")
PAGE = Content("the report", {".html": "html", ".htm": "html"}, ".html")


def _zipped(data: bytes, member: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member.encode(errors="replace").decode(), data)
    return packed.getvalue()


_COMPRESSORS: dict[str, Callable[[bytes, str], bytes]] = {
    ".gz": lambda data, _: gzip.compress(data, mtime=0),
    ".bz2": lambda data, _: bz2.compress(data),
    ".xz": lambda data, _: lzma.compress(data),
    ".zip": _zipped,
}
# Extensions that name a format. Any other, as in var.2024-01-31 or sp500.model, promises nothing.
_FORMAT_NAMES = (
    "xls xlsb xlsm xlt xltm xltx xlam ods fods ots numbers gsheet sxc wk1 dif slk psv "
    "pdf ps eps doc docx docm odt rtf pages ppt pptx odp epub md markdown rst tex ipynb "
    "xml xhtml mht mhtml yaml yml toml ini json5 geojson bson msgpack cbor pb sql py js "
    "feather ftr arrow ipc orc avro h5 hdf hdf5 nc cdf netcdf zarr npy npz mat pkl pickle joblib "
    "pt pth onnx safetensors rds rda rdata fst dta sav zsav por sas7bdat xpt arff wf1 jld2 "
    "db sqlite sqlite3 duckdb mdb accdb dbf png jpg jpeg gif svg bmp tif tiff webp "
    "tar tgz tbz2 txz 7z rar zst zstd lz lz4 lzma br snappy z gzip bzip2 gpg"
)
_PROMISES = {
    *(f".{name}" for name in _FORMAT_NAMES.split()),
    *TABLE.formats,
    *PAGE.formats,
    *_COMPRESSORS,
}


def format_of(path: Location, content: Content) -> str:
    """The format that the name asks for, beneath any compression."""
    name = Path(path).name.lower()
    if _extension(name) in _COMPRESSORS:
        name = name.removesuffix(_extension(name))
    extension = _extension(name)
    if extension in _PROMISES and extension not in content.formats:
        raise InputError(
            f"Cannot write {os.fspath(path)}: vtjax does not write {content.name} as {extension}. "
            f"End the name in {content.advice}."
        )
    return content.formats.get(extension, next(iter(content.formats.values())))


def write_file(path: Location, content: Content, data: str | bytes) -> None:
    """Write `data`, which is in the format of `path`, compressed if the name says so."""
    format_of(path, content)
    payload = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    if compress := _COMPRESSORS.get(_extension(Path(path).name)):
        payload = compress(payload, Path(path).stem)
    write_atomically(path, payload)


def check_destination(path: Location, content: Content, protected: Mapping[Location, str]) -> None:
    """Refuse, before the work, a path that cannot or must not take `content`.

    `protected` says what each file that must survive is. The text "-" is standard input.
    """
    for other, role in protected.items():
        if same_file(path, other):
            name = "standard input" if other == "-" else os.fspath(other)
            raise InputError(
                f"Cannot write {os.fspath(path)}: {content.name} would overwrite {role}, {name}. "
                "Choose another name."
            )
    format_of(path, content)
    check_writable(path)


def same_file(path: Location, other: Location) -> bool:
    """Whether both lead to one regular file, or will once it is written."""
    target = Path(path).expanduser()
    try:
        found = os.fstat(sys.stdin.fileno()) if other == "-" else Path(other).expanduser().stat()
        # Two results may follow each other down one stream.
        streams = other != "-" and is_special(path) and is_special(other)
        return (
            stat.S_ISREG(found.st_mode) and os.path.samestat(found, target.stat()) and not streams
        )
    except (OSError, ValueError, AttributeError):
        return other != "-" and _spelling(path) == _spelling(other)


def _spelling(path: Location) -> str:
    return os.path.normcase(os.path.realpath(Path(path).expanduser()))


def _extension(name: str) -> str:
    _, dot, last = name.rpartition(".")
    return dot and f".{last.lower()}"
