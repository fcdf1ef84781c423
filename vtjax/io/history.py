"""Joining new returns to those that a model has seen, and checking that they belong there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io import likeness
from vtjax.io.anomalies import halt
from vtjax.io.beside import beside_of, joined, warn_of_gaps
from vtjax.io.calendars import calendar_of, local_stamps
from vtjax.io.coerce import as_series
from vtjax.io.doubts import LEAST, MEMORY, REMINDERS, Finding
from vtjax.io.gaps import gaps, preceding
from vtjax.io.origin import Origin, origin_of
from vtjax.io.places import format_label


@dataclass(frozen=True, eq=False)
class Context:
    """What a model knows of its series besides the returns that it uses."""

    zeros: pd.Series | None = None
    """Dropped zero returns. Their days are trading days all the same."""
    all_zeros_listed: bool = True
    last_price: float | None = None
    doubts: tuple[Finding, ...] = ()
    """Warnings about returns that the model now holds."""
    beside: pd.DataFrame | None = None
    """The ranges and regressors that the model uses, with a row for each of its returns."""

    def with_zeros(self, data: pd.Series) -> pd.Series:
        """`data` with the dropped zeros back in their places."""
        if self.zeros is None:
            return data
        whole = pd.concat([data, self.zeros]).rename(data.name)
        return whole.sort_index() if _is_ordered(data.index) else whole


@dataclass(frozen=True, eq=False)
class History:
    """The returns that a model has seen, and all that new ones are checked against."""

    data: pd.Series | None
    scale: float | None
    keep_zeros: bool
    context: Context
    usual_size: Callable[[], float]
    """The median size of a return by the model, for when there are no data to show it."""
    columns: tuple[str, ...] = ()
    """What the model uses beside the returns."""

    @property
    def returns(self) -> pd.Series | None:
        """All of them, zeros included, and with dates as dates even if they were given as text."""
        return None if self.data is None else _with_dates(self.context.with_zeros(self.data))

    def extended(self, x: Any, *, restart: bool = False) -> "History":
        """This history up to the first date of `x`, then `x`; with no dates, all and then `x`.

        With `restart`, `x` is the whole history, and the old one serves only to check it.
        """
        given = as_series([x] if isinstance(x, Real) else x, "return")
        if self.data is None or (self.data <= 0).any():
            likeness.refuse_prices(given)
        origin, known = origin_of(x, given), self.returns
        last_price = _last_price(given, origin)
        if origin and self.scale and not np.isclose(origin.scale, self.scale):
            raise InputError(
                f"These are {origin.scale:g} x log-returns, {origin.scale / self.scale:.3g} times "
                f"the size of the model's. Use log_returns(prices, scale={self.scale:g})."
            )
        if known is None:
            whole, added = given, len(given)
            findings = list(likeness.by_size(given, self.usual_size())) if len(given) >= 20 else []
        elif is_dated(known) and not restart:
            new, origin = _aligned(known, given, origin)
            whole = pd.concat([preceding(known, new, origin), new]).rename(known.name)
            added = int((new.index > known.index[-1]).sum())
            findings = list(self._dated_findings(known, new, origin))
        else:
            findings = list(self._undated_findings(known, given, origin, restart))
            whole, added = given if restart else _appended(known, given), len(given)
        data = whole if self.keep_zeros else whole[whole != 0]
        if data.empty:
            raise InputError("every return is zero")
        # A doubt ends when the returns that it is about are replaced, or have grown old.
        earlier = [
            Finding(message, age + added)
            for message, age in self.context.doubts
            if age is not None and len(given) - added <= age < REMINDERS - added and not restart
        ]
        reminders = [f"In an earlier update: {doubt.message}" for doubt in earlier[:1]]
        for message in [finding.message for finding in findings] or reminders:
            warn(message)
        if halted := halt(whole):
            warn(halted)
        beside = None
        if self.columns:
            added_beside = beside_of(x, given, self.columns, strict=False)
            old = whole[:0] if known is None else known
            beside = joined(old, self.context.beside, whole, added_beside, self.columns)
            warn_of_gaps(whole, beside)
        context = Context(
            _dropped(whole, self.keep_zeros),
            self.context.all_zeros_listed or len(whole) == len(given),
            last_price,
            (*earlier, *(finding for finding in findings if finding.age is not None)),
            beside,
        )
        return replace(self, data=data, context=context)

    def _dated_findings(
        self, known: pd.Series, new: pd.Series, origin: Origin | None
    ) -> Iterator[Finding]:
        last, prices = known.index[-1], origin and origin.prices
        differs = likeness.disagreeing(known, new, _rounding(origin))
        # Returns that are in doubt are no standard for others, and are judged again if they recur.
        ages = [doubt.age for doubt in self.context.doubts if doubt.age is not None]
        trusted = known.iloc[: max(1, len(known) - max(ages) - REMINDERS)] if ages else known
        differs = differs[differs.index.isin(trusted.index)]
        other_asset = list(likeness.by_shared_days(known, new, differs))
        if (~differs).sum() < 2 and not other_asset:
            named, saved = likeness.same_name(known.name, new.name), self.context.last_price
            if saved and prices is not None and last in prices.index and not ages:
                if prices[last] != saved:
                    other_asset += likeness.by_last_price(saved, prices[last], last, bool(named))
                    other_asset += _by_name(known, new)
            else:
                other_asset += _by_name(known, new)
        yield from other_asset[:1]
        fresh = new[(new.index > trusted.index[-1]) | new.index.isin(differs.index[differs])]
        yield from self._value_findings(trusted, fresh, origin)
        yield from gaps(known, new, origin, self.context.all_zeros_listed)
        # To give the history again up to some day is the way to ask for that day's forecast.
        if known.index[1:2].max() < new.index[0] and new.index[-1] < last:
            yield Finding(ends_early(new, last))

    def _undated_findings(
        self, known: pd.Series, new: pd.Series, origin: Origin | None, restart: bool
    ) -> Iterator[Finding]:
        recent = known[known != 0].to_numpy()[-5:]
        repeated = len(set(recent)) == 5 and _holds(new[new != 0].to_numpy(), recent[-3:])
        if not repeated:
            yield from _by_name(known, new)
        yield from self._value_findings(known, new[~new.isin(known)], origin)
        if restart and len(new) < min(MEMORY, len(known)):
            yield Finding(
                f"With no dates to join them by, the {len(new):,} new returns replace the model's "
                f"{len(known):,}, and the forecast rests on them alone. Give the whole history, "
                "or dates both in the fit and here."
            )
        elif restart and len(new) >= len(known) and not repeated:
            yield Finding(
                "These returns replace the model's, and do not include its last ones. "
                "Is this another asset?"
            )
        elif repeated and not restart:
            yield Finding(
                "These returns include the model's last ones. With no dates they are added after "
                "them, and so count twice. Pass only the new returns."
            )
        elif not restart and known.index.dtype.kind in "iu" and new.index.dtype.kind in "iu":
            first, last = new.index[0], known.index[-1]
            if last + 1 < first and (np.diff(known.index) == 1).all() and last < 10**7:
                yield Finding(
                    f"The model's returns end at position {last}, and the new ones start at "
                    f"{first}. Those between are missing."
                )

    def _value_findings(
        self, known: pd.Series, fresh: pd.Series, origin: Origin | None
    ) -> Iterator[Finding]:
        if (known != 0).sum() < LEAST:
            return
        units: list[Finding] = []
        if origin and not self.scale:
            units += likeness.by_scale(known, origin.scale)
        if not (origin and self.scale):
            units += likeness.by_values(known, fresh, self.context.last_price)
        scale = origin.scale if origin else self.scale
        yield from units[:1] or likeness.splits(known, fresh, scale)


def scale_and_context(x: Any, keep_zeros: bool) -> tuple[float | None, Context]:
    """What a model fitted to the returns `x` should remember of them."""
    returns = as_series(x, "return")
    origin = origin_of(x, returns)
    context = Context(_dropped(returns, keep_zeros), last_price=_last_price(returns, origin))
    return origin.scale if origin else None, context


def _last_price(returns: pd.Series, origin: Origin | None) -> float | None:
    if origin is None or origin.prices is None:
        return None
    return float(origin.prices.iloc[1:].loc[returns.index[-1]])


def _dropped(returns: pd.Series, keep_zeros: bool) -> pd.Series | None:
    """The zeros to remember. Labels with no order can place only those at the end."""
    zero = returns.to_numpy() == 0
    if not _is_ordered(returns.index):
        zero = np.logical_and.accumulate(zero[::-1])[::-1]
    return returns[zero] if zero.any() and not keep_zeros else None


def _is_ordered(index: pd.Index) -> bool:
    return index.is_monotonic_increasing and index.is_unique


def is_dated(series: pd.Series) -> bool:
    return isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex)


def ends_early(new: pd.Series, last: Any) -> str:
    return (
        f"The new data end on {format_label(new.index[-1])}, before the model's last day, "
        f"{format_label(last)}. The model's later returns are dropped, so the forecast is for a "
        "day that has passed. Are the data out of date?"
    )


def _with_dates(series: pd.Series) -> pd.Series:
    if series.index.inferred_type not in ("date", "datetime", "string"):
        return series
    try:
        return series.set_axis(pd.to_datetime(series.index, format="ISO8601"))
    except ValueError:
        return series


def _aligned(
    known: pd.Series, new: pd.Series, origin: Origin | None
) -> tuple[pd.Series, Origin | None]:
    """`new` and its prices with dates like those of `known`, and its label for a shared day."""
    if not is_dated(new := _with_dates(new)):
        raise InputError("the model's returns have dates, so new ones need them too")
    try:
        _ = known.index[-1:] < new.index[0]
    except (TypeError, ValueError) as error:
        raise InputError(f"the new dates cannot be compared with the model's: {error}") from error
    calendar = calendar_of(known.index)
    days = calendar.keys(calendar.stamps)

    def relabelled(series: pd.Series) -> pd.Series:
        if not (isinstance(known.index, pd.DatetimeIndex) and days.is_unique):
            return series
        index = pd.DatetimeIndex(series.index)
        # One vendor stamps a day at midnight, and another at the close.
        keys = calendar.keys(local_stamps(index))
        index = index.tz_convert(known.index.tz) if index.tz else index
        at = days.get_indexer(keys)
        if keys.is_unique and not index.isin(known.index).any():
            index = index.where(at < 0, known.index[at])
        return series.set_axis(index.rename(known.index.name))

    if origin and origin.prices is not None:
        origin = Origin(origin.scale, relabelled(_with_dates(origin.prices)))
    return relabelled(new), origin


def _appended(known: pd.Series, new: pd.Series) -> pd.Series:
    last = known.index[-1] if known.index.dtype.kind in "iu" else len(known) - 1
    return pd.concat([known, new.set_axis(last + 1 + np.arange(len(new)))]).rename(known.name)


def _by_name(known: pd.Series, new: pd.Series) -> Iterator[Finding]:
    if likeness.same_name(known.name, new.name) is False:
        yield Finding(
            f"The new series is named {new.name!r}, and the model's {known.name!r}. "
            "Is this another asset?"
        )


def _holds(values: np.ndarray, run: np.ndarray) -> bool:
    """Whether `run` occurs in `values`."""
    if len(values) < len(run):
        return False
    windows = np.lib.stride_tricks.sliding_window_view(values, len(run))
    return bool(np.isclose(windows, run, rtol=1e-2, atol=0).all(axis=1).any())


def _rounding(origin: Origin | None) -> float:
    """How far the rounding of its prices, if they are known, can move a recent return."""
    if origin is None or origin.prices is None:
        return 0.0
    prices = origin.prices.to_numpy()[-250:]
    # Prices with fewer than two decimals are round by chance, or move by whole ticks.
    digits = next((k for k in range(2, 7) if np.allclose(prices, prices.round(k), 0, 1e-9)), 7)
    return float(origin.scale * 2 * 10.0**-digits / np.median(prices))
