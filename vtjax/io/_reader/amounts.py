"""Amounts of money as people type them: 1,250,000, 1.250.000,50, $500 and (500)."""

import re
import unicodedata
from collections.abc import Sequence

from vtjax.errors import InputError
from vtjax.io._reader.grid import as_cells, trim
from vtjax.io._reader.numbers import numbers_or_nan

_FORMS = "Write it like 1250000 or 1,250,000, and a short position like -500 or (500)."


def parse_amounts(
    texts: Sequence[str], places: Sequence[str], separator: str | None
) -> list[float]:
    """`separator` is that of a text file, and None where the numbers come from typed cells."""
    # A currency's sign may stand outside the brackets, as Excel's accounting format has it.
    cells = trim(as_cells([re.sub(r"^([^\d(]*)\((.*)\)$", r"(\1\2)", t.strip()) for t in texts]))
    point, comma = (numbers_or_nan(cells, mark).tolist() for mark in ".,")
    for text, place, *values in zip(texts, places, point, comma, strict=True):
        if not text.strip():
            raise InputError(f"There is no amount {place}. Write 0 to hold none.")
        if "%" in text or all(value != value for value in values):
            raise InputError(f"The amount {text[:40]!r} {place} is not a sum of money. {_FORMS}")
    signs = {c for text in texts for c in text if unicodedata.category(c) == "Sc"}
    codes = {code for text in texts for code in re.findall("[A-Z]{3}|[A-Z]{1,2}(?=[$])", text)}
    check_one_currency(signs if len(signs) > 1 else codes)
    if (
        len(readings := [r for r in (point, comma) if all(x == x for x in r)]) == 1
        or point == comma
    ):
        return readings[0]
    if not readings:
        first, second = (
            next(t for t, x in zip(texts, r, strict=True) if x != x) for r in (point, comma)
        )
        raise InputError(
            f"The amounts {first!r} and {second!r} have different decimal marks. {_FORMS}"
        )
    # Each mark is followed by three digits. The separator shows which is usual for thousands.
    thousands = {";": ".", ",": ",", None: ",."}.get(separator, ",")
    for text, place in zip(texts, places, strict=True):
        if {*text} & {*",."} - {*thousands}:
            raise InputError(
                f"Nothing tells whether the mark in {text} {place} is for decimals or for "
                "thousands. Write the amount without it."
            )
    return comma if separator == ";" else point


def check_one_currency(currencies: set[str]) -> None:
    if len(currencies) > 1:
        raise InputError(
            f"The amounts are in {' and '.join(sorted(currencies))}. All amounts and prices must "
            "be in one currency, so convert them first."
        )
