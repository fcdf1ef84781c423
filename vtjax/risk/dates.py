"""The labels of the days that a forecast is for."""

import numpy as np
import pandas as pd

from vtjax.io.calendars import DAY, Periodic, calendar_of
from vtjax.io.closures import Status

_FURTHEST = 36_500 * DAY


def following(index: pd.Index, count: int) -> pd.Index:
    """The next `count` labels on which the series trades. From the first in doubt, they are NaT."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        steps = np.arange(1, count + 1)
        return pd.Index(index[-1] + steps if index.dtype.kind in "iu" else [None] * count)
    calendar = calendar_of(index)
    if isinstance(index, pd.PeriodIndex) and isinstance(calendar, Periodic):
        return pd.period_range(index[-1] + 1, periods=count)
    last, days = calendar.stamps[-1], 14 + 2 * count * (calendar.step / DAY)
    while True:
        due = calendar.schedule(last, last + min(days, _FURTHEST.days) * DAY)
        if len(due) >= count or days >= _FURTHEST.days:
            break
        days *= 4
    sure = np.logical_and.accumulate(due.to_numpy() == Status.OPEN)
    stamps = pd.DatetimeIndex(due.index[sure][:count])
    stamps = pd.DatetimeIndex(stamps.append(pd.DatetimeIndex([pd.NaT] * (count - len(stamps)))))
    if isinstance(index, pd.PeriodIndex):
        return stamps.to_period(index.freqstr)
    zoned = stamps.tz_localize(index.tz, ambiguous="NaT", nonexistent="NaT")
    return zoned.as_unit(index.unit)
