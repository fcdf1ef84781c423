"""When a series trades, learnt from its own dates. All stamps here are local and have no zone."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from vtjax.io.closures import Closures, Status, is_major_holiday

DAY = pd.Timedelta(days=1)
# Calendars change, so each part is learnt from a recent stretch.
_FOR_HOLIDAYS, _FOR_WEEK, _FOR_HOURS = 1200 * DAY, 112 * DAY, 35 * DAY
_MOST_STAMPS = 2_000_000


class Calendar(ABC):
    def __init__(self, stamps: pd.DatetimeIndex, step: pd.Timedelta) -> None:
        self.stamps, self.step = stamps, step

    @abstractmethod
    def schedule(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
        """The `Status` of each stamp after `start`, up to `end`, that is not known to be closed."""

    def keys(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Stamps in a form that is equal for the same observation."""
        return stamps

    def missing(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The stamps that there should be among these, and are not."""
        due = self.schedule(stamps[0], stamps[-1])
        sure = pd.DatetimeIndex(due.index[due == Status.OPEN])
        return sure[~self.keys(sure).isin(self.keys(stamps))]


def calendar_of(index: pd.Index) -> Calendar:
    stamps = local_stamps(index)
    step = usual_step(stamps) if len(stamps) > 1 else DAY
    if step < 0.9 * DAY:
        return Intraday(stamps, step)
    return Daily(stamps, DAY) if step < 4 * DAY or len(stamps) <= 5 else Periodic(stamps, step)


def local_stamps(index: pd.Index) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="start")
    return pd.DatetimeIndex(index).tz_localize(None)


def usual_step(stamps: pd.DatetimeIndex) -> pd.Timedelta:
    steps = (stamps[-250:][1:] - stamps[-250:][:-1]).sort_values()
    return steps[(len(steps) - 1) // 2]


class Daily(Calendar):
    """One value on each day of a working week, less holidays."""

    def keys(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return stamps.normalize()

    def missing(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        days = pd.date_range(stamps[0].normalize(), stamps[-1].normalize())
        days = days[~days.isin(stamps.normalize())]
        return days[self.status(days) == Status.OPEN]

    def schedule(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
        days = pd.date_range(start.normalize() + DAY, end.normalize())
        time = (self.stamps[-20:] - self.stamps[-20:].normalize()).value_counts().index[0]
        status = pd.Series(self.status(days), days + time)
        return status[status != Status.CLOSED]

    def status(self, days: pd.DatetimeIndex) -> np.ndarray:
        status = np.where(self._week[days.day_of_week], Status.OPEN, Status.CLOSED)
        working = status == Status.OPEN
        if working.any() and (not self._week.all() or len(self._absent)):
            status[working] = [self._closures.status(day) for day in days[working].date]
        return status

    @cached_property
    def _days(self) -> pd.DatetimeIndex:
        return self.stamps[self.stamps > self.stamps[-1] - _FOR_HOLIDAYS].normalize().unique()

    @cached_property
    def _week(self) -> np.ndarray:
        """For Monday to Sunday, whether the series usually holds that day."""
        days = self._days[(self._days > self._days[-1] - _FOR_WEEK)]
        days = self._days[-60:] if len(days) < 60 else days
        chances = np.bincount(pd.date_range(days[0], days[-1]).day_of_week, minlength=7)
        share = np.bincount(days.day_of_week, minlength=7) / np.maximum(chances, 1)
        week = share > 0.4 * share.max()
        # A weekday is not ruled out by one absence, unless Sunday has taken Friday's place.
        unsettled = (chances < 2) & (np.arange(7) < (4 if week[6] and not week[5] else 5))
        return week | unsettled

    @cached_property
    def _absent(self) -> pd.DatetimeIndex:
        days = pd.date_range(self._days[0], self._days[-1])
        return days[self._week[days.day_of_week] & ~days.isin(self._days)]

    @cached_property
    def _closures(self) -> Closures:
        held = self._days[self._week[self._days.day_of_week]]
        return Closures(set(held.date), set(self._absent.date))


class Intraday(Calendar):
    """Bars at fixed times of each trading day. The times may differ by weekday."""

    def schedule(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
        times, hours = self._hours
        count = min((end.normalize() - start.normalize()).days, _MOST_STAMPS // len(times) + 5)
        days = pd.date_range(start.normalize() - DAY, periods=count + 3)
        calendar = Daily(self.stamps, DAY)
        daily = calendar.status(days)
        status = np.minimum(hours[days.day_of_week], daily[:, None])[1:-1]
        # Markets often close early on the day before or after a holiday, and on Christmas Eve.
        holiday = (daily != Status.OPEN) & calendar._week[days.day_of_week]
        short = holiday[:-2] | holiday[2:] | ((days.month == 12) & (days.day == 24))[1:-1]
        late = np.arange(len(times)) >= len(times) / 2
        if not calendar._week.all():
            status[np.outer(short, late) & (status == Status.OPEN)] = Status.DOUBTFUL
        stamps = pd.DatetimeIndex(np.add.outer(days[1:-1].to_numpy(), times).ravel())
        found = pd.Series(status.ravel(), stamps)
        return found[(found != Status.CLOSED) & (stamps > start) & (stamps <= end)]

    @cached_property
    def _hours(self) -> tuple[np.ndarray, np.ndarray]:
        """The times of day that occur, and the status of each on each weekday."""
        stamps = self.stamps[self.stamps > self.stamps[-1] - _FOR_HOURS][-200_000:]
        stamps = _since_clocks_changed(stamps)
        row, days = pd.factorize(stamps.normalize())
        times, column = np.unique((stamps - stamps.normalize()).to_numpy(), return_inverse=True)
        held = np.zeros((len(days), len(times)), bool)
        held[row, column] = True
        # The first and last days say nothing of the times before and after the data.
        seen = np.ones_like(held)
        seen[0, : column[0]] = seen[-1, column[-1] + 1 :] = False

        def judged(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            chances = seen[rows].sum(axis=0)
            share = held[rows].sum(axis=0) / np.maximum(chances, 1)
            return (share > 0.25).astype(int) + (share > 0.7), chances

        overall = judged(np.full(len(days), True))[0]
        hours = np.empty((7, len(times)), int)
        for weekday in range(7):
            own, chances = judged(pd.DatetimeIndex(days).day_of_week == weekday)
            unlike = (chances > 0) & (own != overall)
            hours[weekday] = np.where(unlike, np.where(chances < 3, Status.DOUBTFUL, own), overall)
        if len(days) < 2:
            hours[:] = Status.DOUBTFUL
        # A time that has only just appeared or gone: the session may have changed.
        elif len(days) > 3:
            hours[:, held[-2:].any(axis=0) & (hours == Status.CLOSED).all(axis=0)] = Status.DOUBTFUL
            gone = ~held[-3:].any(axis=0) & (overall == Status.OPEN)
            hours[:, gone] = np.minimum(hours[:, gone], Status.DOUBTFUL)
        return times, hours


def _since_clocks_changed(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The stamps since both ends of the session moved by an hour, as they do in UTC."""
    days = stamps.normalize()
    ends = pd.Series((stamps - days).total_seconds(), days).groupby(level=0).agg(["min", "max"])
    shift = ends.diff()
    moved = ends.index[(shift["min"] == shift["max"]) & (shift["min"].abs() == 3600)]
    return stamps[days >= moved[-1]] if len(moved) else stamps


class Periodic(Calendar):
    """One value every so many days, weeks or months."""

    def schedule(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
        offset, regular = self._offset
        stamps = pd.date_range(start, end + self.step, freq=offset)
        # A stamp that a holiday moved, or an unfinished period, stands for the one nearest to it.
        stamps = stamps[(stamps > start + self.step / 2) & (stamps <= end)]
        sure = np.full(len(stamps), regular > 0.7)
        if regular < 1 or isinstance(offset, pd.offsets.BMonthBegin):
            # Such stamps are trading days, but too few to show which holidays move them.
            sure &= ~np.array([is_major_holiday(day) for day in stamps.date], bool)
        return pd.Series(np.where(sure, Status.OPEN, Status.DOUBTFUL), stamps)

    def missing(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        absent = stamps[:0]
        for i in np.flatnonzero(stamps[1:] - stamps[:-1] > 1.65 * self.step).tolist():
            due = self.schedule(stamps[i], stamps[i + 1] - self.step / 2)
            absent = pd.DatetimeIndex(absent.append(due.index))
        return absent

    @cached_property
    def _offset(self) -> tuple[pd.offsets.BaseOffset, float]:
        """The rule that most recent stamps follow, and the share that do."""
        recent, days = self.stamps[-60:], round(self.step / DAY)
        options: list[pd.offsets.BaseOffset] = [pd.offsets.Day(days)]
        if days % 7 == 0:
            weekday = int(np.bincount(recent.day_of_week).argmax())
            options = [pd.offsets.Week(days // 7, weekday=weekday)]
        if days >= 27:
            months = round(days / 30.4)
            kinds = "MonthEnd", "MonthBegin", "BMonthEnd", "BMonthBegin"
            options += [getattr(pd.offsets, kind)(months) for kind in kinds]
            options.append(pd.DateOffset(months=months))
        elif days > 13:
            options += [pd.offsets.SemiMonthEnd(), pd.offsets.SemiMonthBegin()]
        pairs = list(zip(recent.normalize(), recent.normalize()[1:], strict=False))
        shares = [float(np.mean([a + offset == b for a, b in pairs])) for offset in options]
        return options[int(np.argmax(shares))], max(shares)
