"""The series of a batch: from a frame, a mapping, a wide file or a folder."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from vtjax.errors import InputError
from vtjax.io.anomalies import likely_splits
from vtjax.io.beside import RANGE, beside_of, has_columns, with_columns
from vtjax.io.coerce import as_series
from vtjax.io.continuation import Continued, continued, extended_by_file
from vtjax.io.frames import as_frame
from vtjax.io.places import format_label
from vtjax.io.returns import beside_returns, log_returns
from vtjax.io.series import Options, Reading, read_columns
from vtjax.jobs.batch.journal import SUFFIX, journal_of
from vtjax.jobs.batch.task import caught_warnings
from vtjax.results.model import FixedResult

_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")


class Member(NamedTuple):
    """One series, or the error that stopped its reading; None if it was not asked for.

    If it follows a saved model, `returns` is that model, brought up to date.
    """

    name: str
    returns: Any
    warnings: list[str]


# Each call goes through the series afresh, so that a folder is never in memory all at once.
Members = Callable[[], Iterator[Member]]


@dataclass(frozen=True)
class Wishes:
    """What a job wants: columns `beside` the returns, only some `names`, or to follow models."""

    beside: Sequence[str] = ()
    names: Collection[str] | None = None
    saved: Mapping[str, FixedResult] | None = None

    @classmethod
    def following(cls, saved: Mapping[str, FixedResult], *, alone: bool = False) -> "Wishes":
        """With `alone`, other series are passed over."""
        columns = dict.fromkeys(name for model in saved.values() for name in model.history.columns)
        return cls(tuple(columns), saved if alone else None, saved)

    def wants(self, name: str) -> bool:
        """The names of a file's series may be the file's own, a slash, and their column's."""
        return self.names is None or name.casefold() in self._folded

    def model_of(self, name: str) -> FixedResult | None:
        if self.saved is not None and name not in self.saved:
            raise InputError("No model of this name was saved. Fit it first, without --load.")
        return None if self.saved is None else self.saved[name]

    @cached_property
    def _folded(self) -> set[str]:
        names = [name.casefold() for name in self.names or ()]
        return {*names, *(name.partition("/")[0] for name in names)}


@dataclass(frozen=True)
class FileOptions:
    """How the values in a file become returns."""

    column: str | None = None
    scale: float | None = None
    reader: Options = field(default_factory=Options)
    wishes: Wishes = field(default_factory=Wishes)

    def __post_init__(self) -> None:
        texts = {"column": self.column, "start": self.reader.start, "end": self.reader.end}
        for name, value in texts.items():
            if not isinstance(value, str | None):
                raise InputError(f"{name} must be a string, not {value!r}")
        if not isinstance(self.reader.returns, bool):
            raise InputError("returns must be True, if the files hold returns, or False")
        if self.scale is None:
            return
        if self.reader.returns:
            raise InputError("scale applies to prices, and has no effect on returns")
        if not (isinstance(self.scale, Real) and 0 < self.scale < float("inf")):
            raise InputError(f"The scale must be a positive number, not {self.scale!r}.")

    def read(self, path: str | Path) -> Mapping[str, Reading | InputError]:
        return read_columns(path, self.reader, self.column)

    def member(self, name: str, reading: Reading | InputError) -> Member:
        return _member(name, partial(self._from_reading, reading), self.wishes)

    def _from_reading(
        self, reading: Reading | InputError, saved: FixedResult | None, messages: list[str]
    ) -> Any:
        if isinstance(reading, InputError):
            raise reading
        messages += reading.warnings
        if saved is None:
            return self._to_returns(reading, reading.values, self.scale or 100, messages)
        found = Continued(saved.history, reading.values, 1, saved.scale, None)
        if not self.reader.returns:
            found = continued(saved.history, reading.values, self.scale, "its model")
        messages += [found.note] if found.note else []
        returns = self._to_returns(reading, found.prices, found.factor, messages)
        cut = self.reader.end is not None
        return saved.following(extended_by_file(found.history, returns, cut, found.scale))

    def _to_returns(
        self, reading: Reading, values: pd.Series, scale: float, messages: list[str]
    ) -> Any:
        if self.reader.returns:
            return with_columns(values, reading.regressors)
        returns = log_returns(values, scale)
        messages += [
            f"The jump at {format_label(split.date)} looks like a {split.ratio} split. "
            "If so, use adjusted prices."
            for split in likely_splits(values)[:1]
        ]
        return beside_returns(returns, values, scale, reading.bars, reading.regressors)


_READER_OPTIONS = tuple(item.name for item in fields(Options) if item.name != "regressors")
FILE_OPTIONS = ("column", "scale", *_READER_OPTIONS)


def open_members(data: Any, options: dict[str, Any], out: Path | None, wishes: Wishes) -> Members:
    """The series in `data`, as the job `wishes` to have them.

    `options` are among FILE_OPTIONS, and `out` is never read as data.
    """
    if isinstance(data, str | os.PathLike):
        given = {key: options[key] for key in _READER_OPTIONS if key in options}
        reader = Options(ranges=given.pop("ranges", True), **given).for_columns(wishes.beside)
        rest = {key: value for key, value in options.items() if key not in _READER_OPTIONS}
        return _from_path(os.fspath(data), FileOptions(**rest, reader=reader, wishes=wishes), out)
    if (frame := as_frame(data)) is not None:
        data = frame
    elif not isinstance(data, Mapping):
        raise InputError(
            "the data must be a DataFrame (of pandas or polars) or a mapping of returns, or the "
            f"path of a file or a folder, not {type(data).__name__}"
        )
    if options:
        raise InputError(f"{min(options)} applies to files; a DataFrame or mapping holds returns")
    if has_columns(data) and RANGE in data:
        raise InputError("this frame is one series with its ranges; give a mapping of such frames")

    def convert(x: Any, saved: FixedResult | None, messages: list[str]) -> Any:
        x = _without_gaps(x, messages) if isinstance(data, pd.DataFrame) else x
        return saved.update(x) if saved else x

    return lambda: (_member(_name(label), partial(convert, x), wishes) for label, x in data.items())


def _from_path(source: str, options: FileOptions, out: Path | None) -> Members:
    path = Path(source).expanduser()
    if source and source != "-" and path.is_dir():
        return partial(_read_folder, _files(path, out), options)
    readings = options.read(source)
    return lambda: (options.member(name, reading) for name, reading in readings.items())


def _files(folder: Path, out: Path | None) -> list[Path]:
    """A folder's files, less hidden ones and the outputs of batches."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file() or not path.exists())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    files = []
    for path in paths:
        if path.name.startswith((".", "~$")) or path.name.endswith(SUFFIX):
            continue
        if journal_of(path).exists():
            continue
        if out is None or out.resolve() != path.resolve():
            files.append(path)
    return files


def _read_folder(files: Collection[Path], options: FileOptions) -> Iterator[Member]:
    stems = Counter(map(_stem, files))
    for path in files:
        # A stem may also be another file's whole name: a.csv beside a.csv.txt and a.tsv.
        clashes = stems[_stem(path)] > 1 or path.with_name(_stem(path)).is_file()
        label = path.name if clashes else _stem(path)
        if not options.wishes.wants(label):
            yield Member(label, None, [])
            continue
        try:
            readings = options.read(path.absolute())
        except InputError as error:
            readings = {label: error}
        for name, reading in readings.items():
            yield options.member(label if len(readings) == 1 else f"{label}/{name}", reading)


def _stem(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path).stem


def _name(label: Hashable) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _member(name: str, load: Callable[..., Any], wishes: Wishes) -> Member:
    if not wishes.wants(name):
        return Member(name, None, [])
    with caught_warnings() as messages:
        try:
            x = load(saved := wishes.model_of(name), messages)
            if saved is None:
                returns = as_series(x, "return")
                returns.attrs = getattr(x, "attrs", {})
                x = with_columns(returns, beside_of(x, returns, wishes.beside, strict=False))
            return Member(name, x, messages)
        except InputError as error:
            return Member(name, error.with_traceback(None), messages)


def _without_gaps(column: pd.Series, messages: list[str]) -> pd.Series:
    """The rows that hold a value: the columns of a frame need not share a calendar."""
    (held,) = column.notna().to_numpy().nonzero()
    if len(held) and (gaps := held[-1] - held[0] + 1 - len(held)):
        messages.append(f"Missing returns inside the series were skipped: {gaps:,}.")
    return column.iloc[held]
