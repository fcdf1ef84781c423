"""Days that are missing between a model's returns and new ones, or among the new ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io.calendars import Calendar, calendar_of, local_stamps, usual_step
from vtjax.io.doubts import LEAST, MEMORY, Finding
from vtjax.io.origin import Origin
from vtjax.io.places import format_label

# Markets have shut without notice for a few days, but hardly ever for more.
_LONGEST_CLOSURE = 6


def preceding(known: pd.Series, new: pd.Series, origin: Origin | None) -> pd.Series:
    """The returns of `known` that end before the first of `new` begins."""
    if origin is None or origin.prices is None:
        return known[known.index < new.index[0]]
    dates = origin.prices.index
    return known[known.index <= dates[dates < new.index[0]][-1]]


def gaps(
    known: pd.Series, new: pd.Series, origin: Origin | None, all_zeros_listed: bool
) -> Iterator[Finding]:
    """What is absent from dated returns `new` that continue `known`. Both include their zeros."""
    _check_frequency(known.index, new.index)
    last = known.index[-1]
    replaced = known.iloc[len(preceding(known, new, origin)) :]
    lost = replaced.index[(replaced != 0) & ~replaced.index.isin(new.index)]
    if len(lost := lost[lost < new.index[-1]]):
        yield Finding(
            f"The new data lack {_listed(lost)}, which the model had and now loses. Fill them in."
        )
    later = new.index[new.index > last]
    if later.empty:
        return
    if origin is not None and origin.prices is not None:
        prices = origin.prices
        if problem := unpriced(known, prices[prices.index < new.index[0]]):
            yield _refused(problem, len(new))
            return
        # A day that has a price and no return is a zero that the caller dropped.
        unchanged = prices.index[prices.diff() == 0]
        later = later.union(unchanged[(unchanged > last) & (unchanged < later[-1])])
    if len(known) < LEAST:
        return
    calendar = calendar_of(known.index)
    stamps = local_stamps(known.index[-1:].append(later))
    missing = calendar.missing(stamps)
    if zone := getattr(known.index, "tz", None):
        # An hour does not exist when the clocks go forward.
        missing = missing[missing.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").notna()]
    if missing.empty:
        return
    place = stamps.searchsorted(missing)
    runs = np.bincount(place)
    missing = missing[runs[place] > (_habitual(calendar) if all_zeros_listed else 0)]
    if missing.empty:
        return
    problem = (
        f"Returns are missing for {_listed(missing)}, when this series usually trades; the "
        f"model's data end on {format_label(last)}."
    )
    if len(later) >= len(new) and (missing < stamps[1]).sum() > _LONGEST_CLOSURE:
        remedy = "Give data that go back to that date, which will show it if trading had stopped."
        yield _refused(f"{problem} {remedy}", len(new))
    else:
        lasting = len(missing) > _LONGEST_CLOSURE
        age = int((stamps > missing[-1]).sum()) - 1 if lasting else None
        yield Finding(f"{problem} Unless the market was closed, fill them in.", age)


def is_next(index: pd.Index, label: pd.Timestamp) -> bool:
    """Whether `label` is the first time after `index` at which the series can have traded."""
    if len(index) < LEAST:
        return False
    calendar, stamp = calendar_of(index), local_stamps(pd.DatetimeIndex([label]))
    due = calendar.keys(pd.DatetimeIndex(calendar.schedule(calendar.stamps[-1], stamp[0]).index))
    return len(due) == 1 and due[0] == calendar.keys(stamp)[0]


def unpriced(known: pd.Series, prices: pd.Series) -> str | None:
    """The returns after `known` that are missing if new ones start from the last of `prices`."""
    last = known.index[-1]
    absent = prices.index[(prices.diff() != 0) & (prices.index > last)]
    if absent.empty:
        return None
    stamps = local_stamps(absent)
    if prices.index[0] > last and len(known) >= LEAST:
        ends = local_stamps(known.index[-1:].append(absent[:1]))
        stamps = calendar_of(known.index).missing(ends).union(stamps)
    return (
        f"Returns are missing for {_listed(stamps)}: the model's data end on {format_label(last)}, "
        f"and the new returns start from the price of {format_label(prices.index[-1])}. Use prices "
        f"that go back to {format_label(last)} or earlier."
    )


def _check_frequency(known: pd.Index, new: pd.Index) -> None:
    if len(known) < LEAST or len(new) < 4:
        return
    before, after = usual_step(local_stamps(known)), usual_step(local_stamps(new))
    if after < before / 3 or (len(new) > 5 and after > 4 * before):
        raise InputError(
            f"The new returns are {_span(after)} apart, and the model's {_span(before)}. "
            "Use data of the same frequency as the fit."
        )


def _refused(problem: str, following: int) -> Finding:
    """Refuse, unless so many returns follow the gap that a forecast hardly depends on it."""
    if following < MEMORY:
        raise InputError(problem)
    return Finding(problem)


def _habitual(calendar: Calendar) -> int:
    """The longest gap that the history often has, as when its zero returns were removed."""
    recent = calendar.stamps[-500:]
    runs = np.sort(np.bincount(recent.searchsorted(calendar.missing(recent))))[::-1]
    often = max(3, len(recent) // 100)
    return int(runs[often]) if len(runs) > often else 0


def _listed(labels: pd.Index) -> str:
    names = [format_label(label) for label in (labels if len(labels) <= 5 else labels[[0, -1]])]
    if len(labels) > 5:
        return f"{len(labels):,} dates from {names[0]} to {names[1]}"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _span(step: pd.Timedelta) -> str:
    seconds = step.total_seconds()
    units = ("day", 86_400), ("hour", 3600), ("minute", 60)
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("second", 1))
    return f"{seconds / size:.3g} {unit}{'s' * (seconds != size)}"
