"""Assets stacked under one another, and the column of tickers or codes that tells them apart."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vtjax.io._reader import vocabulary
from vtjax.io._reader.grid import distinct, matches, narrow, take
from vtjax.io._reader.layout import Layout
from vtjax.io._reader.profile import Kind
from vtjax.io._reader.vocabulary import Role

# pandas writes a column of codes as 7203.0 once it has held a missing value.
_WHOLE = r"\d+(?:\.0)?"


@dataclass(frozen=True)
class Key:
    """A column that names each row's asset."""

    position: int
    field: str
    names: list[str]
    codes: np.ndarray
    """For each row of data, its position in `names`."""
    repeats: int
    """How many dates are still repeated within an asset."""

    @property
    def is_permanent(self) -> bool:
        return self.field.casefold() in ("permno", "gvkey")

    def rows(self, name: str) -> np.ndarray:
        return np.flatnonzero(self.codes == self.names.index(name))

    def groups(self) -> dict[str, np.ndarray]:
        rows = np.split(np.argsort(self.codes, kind="stable"), np.bincount(self.codes).cumsum())
        return dict(zip(self.names, rows, strict=False))


@dataclass(frozen=True)
class Stack:
    keys: list[Key]
    """The best first."""
    is_divided: bool
    """Whether the rows cannot be one series. One asset may change its ticker."""

    def find(self, wanted: str) -> tuple[str, np.ndarray, str | None] | None:
        """The asset that "AAPL" or "AAPL Open" names, its rows, and the rest of the words."""
        spaces = [found.start() for found in re.finditer(" ", wanted + " ")]
        for form in (str.casefold, _bare_code):
            for end in reversed(spaces):
                for key in self.keys:
                    names = [name for name in key.names if form(name) == form(wanted[:end])]
                    if len(names) == 1 or wanted[:end] in names:
                        name = names[0] if len(names) == 1 else wanted[:end]
                        return name, key.rows(name), wanted[end:].strip() or None
        return None


def find_stack(layout: Layout, dates: np.ndarray | None) -> Stack:
    profile, fields = layout.profile, layout.header.fields
    candidates = profile.of_kind(Kind.TEXT, Kind.CODE, Kind.NUMBER)
    named = [p for p in candidates if profile.kinds[p] is not Kind.NUMBER]
    named = [p for p in named if vocabulary.names_assets(fields[p])]
    repeats = 0 if dates is None else int(pd.Index(dates).duplicated().sum())
    keys = [_key(layout, position, dates if repeats else None) for position in named]
    keys = [key for key in keys if all(key.names)]
    if repeats > len(layout.rows) / 10:
        others = [p for p in candidates if p not in named and _may_name(layout, p)]
        found = (_key(layout, position, dates) for position in others)
        keys += [key for key in found if _divides(layout, key, repeats)]
    keys = [key for key in keys if key.field.casefold() != "id" or len(key.names) < len(key.codes)]
    keys.sort(
        key=lambda key: (
            key.repeats,
            key.position not in named,
            len(key.names) if repeats else -len(key.names),
            not _is_text(layout, key),
        )
    )
    if not keys:
        return Stack([], False)
    if dates is None:
        return Stack(keys, 1 < len(keys[0].names) <= len(layout.rows) / 2)
    if keys[0].repeats:
        keys = [*_refined(keys, dates), *keys]
    return Stack(keys, keys[0].repeats < repeats)


def _refined(keys: list[Key], dates: np.ndarray) -> list[Key]:
    """Two columns as one key, if that tells more: Compustat numbers a company and its issues."""
    first = keys[0]
    for second in keys[1:]:
        left, right = sorted((first, second), key=lambda key: key.position)
        codes, pairs = pd.MultiIndex.from_arrays([left.codes, right.codes]).factorize()
        if (repeats := _repeats(codes, dates)) < first.repeats:
            names = [f"{left.names[i]}-{right.names[j]}" for i, j in pairs]
            return [Key(left.position, left.field, names, codes, repeats)]
    return []


def _key(layout: Layout, position: int, dates: np.ndarray | None) -> Key:
    names, codes = distinct(narrow(take(layout.grid.columns[position], layout.rows)))
    if "" in names[1:] and np.sum(codes != names.index("")) == len(names) - 1:
        # A merged cell names its asset once, in the first of its rows.
        codes = np.cumsum(codes != names.index("")) - 1
        names.remove("")
    repeats = 0 if dates is None else _repeats(codes, dates)
    return Key(position, layout.header.fields[position], names, codes, repeats)


def _repeats(codes: np.ndarray, dates: np.ndarray) -> int:
    return int(pd.MultiIndex.from_arrays([codes, dates]).duplicated().sum())


def _divides(layout: Layout, key: Key, repeats: int) -> bool:
    """Whether a column with no telling name explains nearly all the `repeats` of dates."""
    rows = len(key.codes)
    # Any numbers that vary enough would do that, but a code is there on many of the dates.
    least = 2 if _is_text(layout, key) else max(2, 0.3 * (rows - repeats))
    return key.repeats < repeats / 10 and rows / len(key.names) >= least and all(key.names)


def _is_text(layout: Layout, key: Key) -> bool:
    return layout.profile.kinds[key.position] is Kind.TEXT


def _may_name(layout: Layout, position: int) -> bool:
    """Whether a column with no telling name could hold tickers or codes."""
    if layout.profile.kinds[position] is not Kind.NUMBER:
        return True
    field = layout.header.fields[position]
    return bool(
        vocabulary.role(field) is Role.UNKNOWN
        and not vocabulary.names_times(field)
        and len(layout.profile.of_kind(Kind.NUMBER)) > 1
        and matches(take(layout.grid.columns[position], layout.rows[:1000]), _WHOLE).all()
    )


def _bare_code(name: str) -> str:
    """A numeric code without its exchange or its leading zeros, which spreadsheets drop."""
    found = re.fullmatch(r"(?:[a-z]{2}\.?)?0*(\d{3,}|(?<=0)\d+)(?:\.[a-z]+|\.0)?", name.casefold())
    return (found[1] if found else name.casefold()).lstrip("0")
