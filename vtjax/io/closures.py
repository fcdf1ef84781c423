"""The holidays that a series keeps, learnt from the days that it holds."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from datetime import date, timedelta
from enum import IntEnum
from functools import cache

# Tried first. A few months of data fit many exchanges, and these are the likely ones.
_MAJOR = ("XNYS", "XLON", "XETR", "XECB")
_NEW_YEAR, _CHRISTMAS, _GOOD_FRIDAY = ("date", 1, 1), ("date", 12, 25), ("easter", -2)
_COMMON_DATES = ((1, 1), (5, 1), (7, 4), (12, 24), (12, 25), (12, 26), (12, 31))
# Holidays so widespread that one absence is evidence. Any other rule needs two.
_COMMON = {_GOOD_FRIDAY, ("easter", 1), *(("date", *day) for day in _COMMON_DATES)}


class Status(IntEnum):
    CLOSED = 0
    DOUBTFUL = 1
    OPEN = 2


class Closures:
    """Whether a series trades on a day of its usual week.

    The evidence is the days of that week that it `held` and those that were `absent`. An exchange
    whose calendar matches them supplies holidays that follow no simple rule. The other absences
    give rules of the series' own, such as "each 26 December".
    """

    def __init__(self, held: set[date], absent: set[date]) -> None:
        self._held, self._absent = held, absent
        self._markets = _matching_markets(held, absent)
        self._evidence: dict[Hashable, list[bool]] = defaultdict(list)
        for day in sorted(held | absent):
            if day in held or self._by_market(day) is Status.OPEN:
                for rule in _rules(day):
                    self._evidence[rule].append(day in absent)

    def status(self, day: date) -> Status:
        if day in self._held:
            return Status.OPEN
        return min(self._by_market(day), *map(self._by_rule, _rules(day)))

    def _by_market(self, day: date) -> Status:
        closed = [day in _holidays(market, day.year) for market in self._markets]
        if not any(closed):
            return Status.OPEN
        return Status.CLOSED if all(closed) else Status.DOUBTFUL

    def _by_rule(self, rule: tuple) -> Status:
        kept = self._evidence.get(rule, [])[-3:]
        common = rule in _COMMON or rule[0] == "moved"
        if len(kept) >= (1 if common else 2) and all(kept):
            return Status.CLOSED
        if kept or self._markets:
            sometimes = any(kept[-1:] if self._markets else kept)
            return Status.DOUBTFUL if common and sometimes else Status.OPEN
        return self._unseen(rule)

    def _unseen(self, rule: tuple) -> Status:
        """The status under a rule whose day the history never reached."""
        if rule[0] == "moved":
            usual = self._evidence.get(("date", *rule[1:3]), [False])[-1]
            return Status.DOUBTFUL if usual else Status.OPEN
        if rule not in (_NEW_YEAR, _CHRISTMAS, _GOOD_FRIDAY):
            return Status.OPEN
        others = [self._evidence.get(other, [None])[-1] for other in (_NEW_YEAR, _CHRISTMAS)]
        return Status.OPEN if False in others and rule != _NEW_YEAR else Status.DOUBTFUL


def is_major_holiday(day: date) -> bool:
    return any(day in _holidays(market, day.year) for market in _MAJOR)


@cache
def _rules(day: date) -> tuple[tuple, ...]:
    """Each recurring description of a day."""
    from dateutil.easter import easter

    weekday = day.weekday()
    rules: list[tuple] = [
        ("date", day.month, day.day),
        ("nth", day.month, weekday, (day.day - 1) // 7),
    ]
    if (day + timedelta(7)).month != day.month:
        rules.append(("last", day.month, weekday))
    if -48 <= (offset := (day - easter(day.year)).days) <= 60:
        rules.append(("easter", offset))
    # A holiday at a weekend may move to the Friday or the Monday; after Christmas, to the Tuesday.
    shifts = {4: (1,), 0: (-1, -2), 1: (-2,) if day.month == 12 else ()}.get(weekday, ())
    for shift in shifts:
        other = day + timedelta(shift)
        if (other.month, other.day) in _COMMON_DATES:
            rules.append(("moved", other.month, other.day, shift))
    return tuple(rules)


def _matching_markets(held: set[date], absent: set[date]) -> list[str]:
    """The exchanges that best explain the absences, and were hardly ever shut on a day held."""
    if not absent:
        return []
    years = {day.year for day in held}

    def best(markets: Iterable[str], least: int) -> tuple[int, list[str]]:
        scores = defaultdict(list)
        for market in markets:
            closed = {day for year in years for day in _holidays(market, year)}
            right, wrong = len(closed & absent), len(closed & held)
            if right >= max(least, min(5, len(absent) / 2), 10 * wrong):
                scores[right - wrong].append(market)
        return max(scores.items(), default=(0, []))

    score, markets = best(_MAJOR, 1)
    if score < 0.9 * len(absent):
        from holidays import list_supported_financial

        other_score, others = best(list_supported_financial(include_aliases=False), 3)
        if other_score > score + 1:
            return others
    return markets


@cache
def _holidays(market: str, year: int) -> frozenset[date]:
    from holidays import financial_holidays

    # Some calendars warn of years for which they have only the fixed holidays.
    with warnings.catch_warnings(action="ignore"):
        return frozenset(financial_holidays(market, years=year))
