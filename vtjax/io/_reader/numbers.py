"""Numbers as people write them: 1,234.5, 1.234,5, $12, 0.3%, (4.5)."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from vtjax.errors import InputError
from vtjax.io._reader.grid import Cells, convert, matches, narrow, replace

_CURRENCY = (
    r"(?:[A-Z]{0,3}\p{Sc}|[A-Z]{3}"  # $, R$, CHF
    r"|zł|Kč|kr\.?|Ft|Fr\.|Rs\.?|TL|lei|\p{Cyrillic}{1,3}\.?|[円元원])"
)
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def _pattern(decimal: str, thousands: str) -> str:
    # Groups of two are India's lakhs and crores.
    mark = f"[{thousands} ']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    return rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cells: Cells) -> np.ndarray:
    """Which cells are numbers under either decimal mark."""
    return matches(_bare(cells), "|".join(_PATTERNS.values()))


def is_plain(cells: Cells) -> bool:
    """Whether every cell is a number as a program writes it."""
    return bool(matches(cells, _PLAIN).all())


def find_decimal(cells: Cells, others: Iterable[Cells], *, trust_points: bool) -> str:
    """The decimal mark of a column, from its own cells or else from the other columns.

    `trust_points` says that the file's format gives no reason to doubt a column of 1.234s.
    """
    # The first rows nearly always tell, and `parse_numbers` refuses any later one that disagrees.
    if mark := _evident_mark(_bare(cells[:1000])):
        return mark
    cells = _bare(cells)
    if mark := _evident_mark(cells):
        return mark
    marked = matches(cells, r".*[.,].*")
    if not marked.any():
        return "."
    marks = {_evident_mark(_bare(other)) for other in others} - {None}
    if len(marks) == 1:
        return str(marks.pop())
    # Thousands points would not be on every value of a series that passes through 999.
    if trust_points and matches(cells, r".*\..*").all():
        return "."
    example = cells[int(marked.argmax())].as_py()
    raise InputError(
        f"Nothing in the file tells whether the mark in {example} is for decimals or thousands. "
        "Give the decimal mark: --decimal . or --decimal ,"
    )


def parse_numbers(cells: Cells, decimal: str, place: Callable[[int], str]) -> np.ndarray:
    """The cells as floats. `place` words the position of a cell for messages."""
    bare = cells
    if decimal == "," or not is_plain(cells):
        bare = _bare(cells)
        _require(matches(bare, _PATTERNS[decimal]), cells, place, decimal)
        bare = replace(replace(bare, "[. ']" if decimal == "," else "[, ']"), ",", ".")
    values = convert(bare, "float64")
    _require(np.isfinite(values), cells, place, decimal)
    return values


def numbers_or_nan(cells: Cells, decimal: str) -> np.ndarray:
    """The cells as floats, with NaN for any that is no number."""
    values, good = np.full(len(cells), np.nan), matches(_bare(cells), _PATTERNS[decimal])
    with suppress(InputError):
        values[good] = parse_numbers(cells.filter(good), decimal, str)
    return values


def _require(good: np.ndarray, cells: Cells, place: Callable[[int], str], decimal: str) -> None:
    if not good.all():
        position = int(good.argmin())
        style = f" with the decimal mark {decimal!r}" if is_number(cells[position:][:1])[0] else ""
        raise InputError(
            f"{cells[position].as_py()[:40]!r} on {place(position)} is not a finite number{style}. "
            "Correct it, or empty the cell to skip the row."
        )


def _evident_mark(cells: Cells) -> str | None:
    point, comma = (int(matches(cells, pattern).sum()) for pattern in _PATTERNS.values())
    return None if point == comma else "." if point > comma else ","


def _bare(cells: Cells) -> Cells:
    """Cells without currency and percent signs, and with any minus in front."""
    if matches(cells, r"[-+]?[\d.,]*(?:[eE][-+]?\d+)?").all():
        return cells
    cells = replace(replace(narrow(cells), "[\u2212\u2013]", "-"), "\u2019", "'")
    cells = replace(cells, r"^\((.*)\)$|^(.*\d)-$", r"-\1\2")
    return replace(cells, rf"^([-+]?) ?(?:(?:{_CURRENCY}|%) ?)?| ?(?:{_CURRENCY}|%)$", r"\1")
