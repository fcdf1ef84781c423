"""Dates written as one number: 20240131, 31012024, 1871.01, epoch stamps, spreadsheet serials."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtjax.io._reader.dates import ORDERS, parse_dates
from vtjax.io._reader.grid import Cells, choose, convert, matches, pad, replace

_YEAR = r"(?:1[789]|20)\d\d"
_MONTH = _YEAR + r"(?:0[1-9]|1[0-2])"
_DAY = _MONTH + r"[0-3]\d"
_MINUTE = _DAY + r"[0-2]\d[0-5]\d"
_WHOLE = r"(?:\.0*)?"
_GROUPED = r"\d{1,3}(?:[,. ']\d{3})+"
_EXCEL_EPOCH = 25569
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")


class Stamp(NamedTuple):
    name: str
    pattern: str
    code: str = ""
    """A strptime format, for the forms that spell out the date with its year first."""
    digits: int = 0
    """The length of the forms whose order of day, month and year is open."""


_MONTHS = Stamp("yyyymm", _MONTH + _WHOLE, "%Y%m")
_POINTED = Stamp("yyyy.mm", _YEAR + r"[.,](?:0[1-9]|1[0-2]?)", "%Y.%m")
_EPOCH = Stamp("epoch", r"-?\d{8,19}(?:\.\d*)?|0")
_SERIAL = Stamp("spreadsheet serial", r"[1-6]\d{4}(?:[.,]\d*)?")
# A spreadsheet drops the leading zeros of these two.
_EIGHT = Stamp("eight digits", r"\d{7,8}" + _WHOLE, digits=8)
_SIX = Stamp("six digits", r"\d{3,6}" + _WHOLE, digits=6)
# Where forms overlap the earlier wins: as epoch milliseconds, 202401311530 is in 1976.
_UNMISTAKABLE = (
    Stamp("yyyymmdd", _DAY + _WHOLE, "%Y%m%d"),
    Stamp("yyyymmddhh", r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d", "%Y%m%d%H"),
    Stamp("yyyymmddhhmm", _MINUTE, "%Y%m%d%H%M"),
    Stamp("yyyymmddhhmmss", _MINUTE + r"[0-5]\d", "%Y%m%d%H%M%S"),
    Stamp("yyyymmddhhmmssfff", _MINUTE + r"[0-5]\d{4}", "%Y%m%d%H%M%S%f"),
    _EIGHT,
)
_STAMPS = (*_UNMISTAKABLE, _MONTHS, _POINTED, _EPOCH, _SERIAL, _SIX)


def ungroup(cells: Cells) -> Cells:
    """Cells without the marks that a spreadsheet puts between thousands, as in 20,240,131."""
    if matches(cells[:300], _GROUPED).mean() < 0.5:
        return cells
    return choose(matches(cells, _GROUPED), replace(cells, r"\D"), cells)


def find_stamp(cells: Cells) -> Stamp | None:
    """The form of date that nearly all these numbers could have, if there is one."""
    stamp = next((stamp for stamp in _STAMPS if _share(cells, stamp) > 0.75), None)
    if stamp in (_MONTHS, _SERIAL):
        # 200110 and 40110 are also days, and only a longer run tells.
        fields = _fields(cells, _SIX)["ymd"]
        months = np.unique(fields[fields > 0] // 100)
        is_daily = stamp is _SERIAL and (fields > 0).all() and len(fields) >= 20 and len(months) > 1
        if is_daily or _share(cells, _SIX) > _share(cells, stamp):
            return _SIX
    return stamp


def may_be_prices(stamp: Stamp) -> bool:
    return stamp in (_SERIAL, _SIX)


def is_unmistakable(cells: Cells, stamp: Stamp) -> bool:
    """Whether so many numbers could not have this form by chance, whatever their name."""
    spelt = stamp in (_MONTHS, _POINTED) and len(np.unique(_ordinals(cells, stamp))) >= 12
    return spelt or stamp in _UNMISTAKABLE


def runs_like_dates(cells: Cells, stamp: Stamp, *, least: int, bare: bool = False) -> bool:
    """Whether numbers that might be prices or volumes move as dates do.

    `least` different values are needed. A `bare` column leads a table with no header.
    """
    values = _ordinals(cells[:300], stamp)
    steps = np.diff(values)
    steps = steps[steps != 0]
    if len(np.unique(values)) < max(least, 8 if stamp is _SIX else 2):
        return False
    is_ordered = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
    if stamp is _EPOCH:
        on_the_hour = np.all(values / 1000.0 ** _powers(values) % 1800 == 0)
        return bool(is_ordered or (on_the_hour and len(steps) >= 7))
    if stamp is _SERIAL and not bare:
        # Serials have the size of prices, so they must also move by a day, a week or a month.
        return is_ordered and np.median(np.abs(steps[:20])) in (1, 7, 30, 30.5, 31)
    # Row numbers from 10101 on can be read as dates too.
    return is_ordered and not (stamp is _SIX and np.all(np.abs(np.diff(_numbers(cells))) == 1))


def parse_stamps(
    cells: Cells, stamp: Stamp, order: str | None, place: Callable[[int], str]
) -> tuple[np.ndarray, str]:
    """Cells that match the stamp's pattern as datetime64[us], and words for their form.

    Days that do not exist are NaT.
    """
    if stamp is _MONTHS and order and _share(cells, _SIX) == 1:
        # Within one year yyyymm looks like yymmdd, and it has no order to be asked for.
        stamp = _SIX if len(np.unique(_numbers(cells) // 100)) == 1 else stamp
    if stamp.digits:
        padded = pad(replace(cells, r"\.0*$"), stamp.digits)
        return parse_dates(replace(padded, r"^(..)(..)", r"\1/\2/"), order, place)
    if stamp is _EPOCH:
        return _parse_epochs(cells)
    if stamp is _SERIAL:
        seconds = np.round((_numbers(cells) - _EXCEL_EPOCH) * 86400)
        return seconds.astype("datetime64[s]").astype("datetime64[us]"), stamp.name
    if stamp is _POINTED:
        # As a number, October is 1871.1.
        cells = replace(replace(cells, ",", "."), r"\.1$", ".10")
    texts = replace(cells, r"\.0*$").to_pandas()
    found = pd.to_datetime(texts, format=stamp.code, errors="coerce")
    return found.to_numpy("datetime64[us]"), stamp.name


def _parse_epochs(cells: Cells) -> tuple[np.ndarray, str]:
    values = _numbers(cells)
    powers = _powers(values)
    seconds = np.abs(values) / 1000.0**powers
    # A vendor may change its unit within a file, but around 1970 size does not tell the unit.
    if not np.all((seconds > 3e8) & (seconds < 5e9)):
        powers = np.full_like(powers, np.quantile(powers, 0.75, method="higher"))
        seconds = np.abs(values) / 1000.0**powers
    is_stray = seconds >= 1e10
    if not np.any((seconds >= 1e7) & (seconds < 1e8)):
        is_stray |= seconds < 1e7
    found = np.round(np.where(is_stray, 0, values) * 1000.0 ** (2 - powers))
    found = np.where(is_stray, np.datetime64("NaT", "us"), found.astype("datetime64[us]"))
    return found, "epoch " + " and ".join(_UNITS[power] for power in np.unique(powers))


def _powers(epochs: np.ndarray) -> np.ndarray:
    """Each stamp's position in _UNITS, going by its size."""
    return np.searchsorted([1e10, 1e13, 1e16], np.abs(epochs), side="right")


def _numbers(cells: Cells) -> np.ndarray:
    return convert(replace(cells, ",", "."), "float64")


def _share(cells: Cells, stamp: Stamp) -> float:
    if stamp.digits:
        return max(float(np.mean(days > 0)) for days in _fields(cells, stamp).values())
    # Epoch seconds have eight digits only up to 1973.
    if stamp is _EPOCH and matches(cells, r"\d{9,}(?:\.\d*)?|-\d{9,}").mean() < 0.5:
        return 0
    return float(matches(cells, stamp.pattern).mean())


def _ordinals(cells: Cells, stamp: Stamp) -> np.ndarray:
    """Numbers that are in the order of the dates, for the cells that have the stamp's form."""
    if not stamp.digits:
        return _numbers(cells.filter(matches(cells, stamp.pattern)))
    days = max(
        _fields(cells, stamp).values(),
        key=lambda days: (np.sum(days > 0), abs(np.sign(np.diff(days)).sum())),
    )
    return days[days > 0]


def _fields(cells: Cells, stamp: Stamp) -> dict[str, np.ndarray]:
    """Under each order, the cells as numbers of the form yymmdd, or 0 where they are no date."""
    fits = matches(cells, stamp.pattern)
    values = np.zeros(len(cells), int)
    values[fits] = _numbers(cells.filter(fits))
    head, tail = np.divmod(values, 10 ** (stamp.digits - 4))
    readings = {}
    for order in ORDERS:
        part = dict(zip(order, (*np.divmod(head, 100), tail), strict=True))
        valid = (part["m"] >= 1) & (part["m"] <= 12) & (part["d"] >= 1) & (part["d"] <= 31)
        if stamp is _EIGHT:
            valid &= (part["y"] >= 1800) & (part["y"] < 2100)
        readings[order] = valid * (part["y"] * 10000 + part["m"] * 100 + part["d"])
    return readings
