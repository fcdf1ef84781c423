"""A file as columns of text, and the operations on such columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from dataclasses import replace as with_fields
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]

Cells: TypeAlias = Any
"""An Arrow array of strings."""

_MISSING = r"(?i)[\p{Pd}.?*]*|n[./]?[acdv]\.?|nan|nat|null|none|nil|missing|<na>|k\.a\.|#[\pL/].*"
# CRSP and SAS give the reason as a letter.
_MARKED = r"\.?[A-Z]|(?i:suspended|halted|closed|(?:bank )?holiday)|停牌"
_PADDING = " \t\r\n\"'\xa0\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Grid:
    """Every cell of a file, trimmed. Row i is line i + 1 of a text file."""

    columns: list[Cells]
    format: str
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ragged: dict[int, int] = field(default_factory=dict)
    """The number of fields in each row that has too few, or too many to be kept."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() for column in self.columns]

    def part(self, start: int, stop: int) -> "Grid":
        return with_fields(self, columns=[column[start:stop] for column in self.columns])

    @property
    def first_number(self) -> int:
        """The number that users know row 0 by. Where it only holds the names, they count from 1."""
        return 0 if self.format in ("parquet", "json") else 1

    @property
    def unit(self) -> str:
        return "line" if self.format == "text" else "row"

    def place(self, index: int) -> str:
        """How a message refers to a row."""
        return f"{self.unit} {index + self.first_number}"


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, pa.string())


def stack(columns: Sequence[Cells]) -> Cells:
    return pa.concat_arrays(columns)


def glue(columns: Sequence[Cells], separator: str) -> Cells:
    return pc.binary_join_element_wise(*columns, separator)


def trim(cells: Cells) -> Cells:
    """Cells without spaces, invisible marks, stray quotes or Excel's ="..." around them."""
    cells = pc.utf8_trim(cells, _PADDING)
    if not pc.any(pc.starts_with(cells, "=")).as_py():
        return cells
    return pc.utf8_trim(replace(cells, r'^="|^=+$|^=(-?[\d.,]+)$', r"\1"), _PADDING)


def choose(which: np.ndarray, cells: Cells, others: Cells) -> Cells:
    return pc.if_else(which, cells, others)


def pad(cells: Cells, width: int) -> Cells:
    return pc.utf8_lpad(cells, width, "0")


def take(cells: Cells, rows: np.ndarray) -> Cells:
    """The cells at `rows`, which ascend. A run of rows is not copied."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return cells.slice(rows[0], len(rows))
    return cells.take(rows)


def matches(cells: Cells, pattern: str) -> np.ndarray:
    """Which cells match an RE2 pattern from end to end."""
    if pc.all(pc.string_is_ascii(cells)).as_py():
        # The class of all letters takes far longer to compile than a file takes to match.
        pattern = re.sub(r"(\[[^][]*)?\\pL", _ascii_letters, pattern)
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$")
    return found.to_numpy(zero_copy_only=False)


def _ascii_letters(found: re.Match[str]) -> str:
    return f"{found[1]}[:alpha:]" if found[1] else "[[:alpha:]]"


def is_missing(cells: Cells) -> np.ndarray:
    return matches(cells, _MISSING)


def is_marked(cells: Cells) -> np.ndarray:
    """Which cells would, among numbers, be a code that says why there is no value."""
    return matches(cells, _MARKED)


def replace(cells: Cells, pattern: str, replacement: str = "") -> Cells:
    return pc.replace_substring_regex(cells, pattern, replacement)


def extract(cells: Cells, pattern: str) -> list[Cells]:
    """The pattern's named groups, as one column each; empty where it does not match."""
    return [group.fill_null("") for group in pc.extract_regex(cells, pattern).flatten()]


def narrow(cells: Cells) -> Cells:
    """Cells with full-width digits and special spaces made plain."""
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    return pc.utf8_normalize(cells, "NFKC")


def convert(cells: Cells, dtype: str) -> np.ndarray:
    """Plainly written cells as a NumPy array. Raises ValueError if any is not."""
    return cells.cast(pa.from_numpy_dtype(np.dtype(dtype))).to_numpy(zero_copy_only=False)


def distinct(cells: Cells) -> tuple[list[str], np.ndarray]:
    """The different texts, and the position of each cell among them."""
    texts = pc.unique(cells)
    return texts.to_pylist(), pc.index_in(cells, texts).to_numpy(zero_copy_only=False)
