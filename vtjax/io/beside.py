"""The columns that may stand beside returns in a frame: the day's range, and regressors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io.places import format_label, locate

RETURN, RANGE = "return", "range"
# A gap in the ranges matters to a forecast for about this many days.
_RECENT = 20


def has_columns(x: Any) -> bool:
    """Whether `x` is a frame of returns with other columns beside them."""
    return isinstance(x, pd.DataFrame) and list(x.columns).count(RETURN) == 1


def with_columns(returns: pd.Series, beside: pd.DataFrame | None) -> pd.Series | pd.DataFrame:
    """`returns` in the form that a fit takes. The columns' axis keeps the name of the series."""
    if beside is None or beside.columns.empty:
        return returns
    frame = beside.set_axis(returns.index).set_axis(beside.columns.rename(returns.name), axis=1)
    frame.insert(0, RETURN, returns.to_numpy())
    frame.attrs = returns.attrs
    return frame


def beside_of(
    x: Any, returns: pd.Series, wanted: Sequence[str], *, strict: bool = True
) -> pd.DataFrame | None:
    """The columns of `x` that are `wanted`, for the days of `returns`.

    The range may be absent. So may a regressor, unless `strict`.
    """
    offered = list(x.columns.drop(RETURN)) if has_columns(x) else []
    if strict and (absent := [name for name in wanted if name not in (*offered, RANGE)]):
        raise InputError(
            f"There is no column {absent[0]!r} beside the returns. Give a frame with a column "
            f"{RETURN!r} and one for each regressor"
            + (f"; this one has {', '.join(map(str, offered))}." if offered else ".")
        )
    if not (names := [name for name in wanted if name in offered]):
        return None
    if not (x.index.is_unique and all(offered.count(name) == 1 for name in names)):
        raise InputError("A frame of returns needs a distinct label for each row and column.")
    found = pd.DataFrame({name: _numbers(x[name].loc[returns.index]) for name in names})
    if RANGE in found and (found[RANGE] < 0.9 * returns.abs()).mean() > 0.2:
        raise InputError(
            "Many ranges are smaller than their day's return, which a true range cannot be. Are "
            "both columns in the same units? vtjax.log_returns makes them from highs and lows."
        )
    return found


def joined(
    old: pd.Series,
    known: pd.DataFrame | None,
    whole: pd.Series,
    new: pd.DataFrame | None,
    wanted: Sequence[str],
) -> pd.DataFrame:
    """The `wanted` columns for `whole`, whose last days are those of `new`.

    A day keeps what was `known` of it for as long as its return is the `old` one.
    """
    found = pd.DataFrame(np.nan, whole.index, list(wanted))
    if known is not None and old.index.is_unique:
        same = np.isclose(old.reindex(whole.index), whole, rtol=1e-2, atol=0)
        found[same] = known.set_axis(old.index).reindex(whole.index, columns=list(wanted))[same]
    if new is not None:
        found.update(new.set_axis(whole.index[len(whole) - len(new) :]))
    return found


def warn_of_gaps(returns: pd.Series, beside: pd.DataFrame) -> None:
    """Say what a forecast lacks of its last days. A day with no move needs no range."""
    for name, values in beside.iloc[-_RECENT:].items():
        absent = values.isna().to_numpy()
        if name == RANGE:
            absent = absent & (returns.iloc[-_RECENT:] != 0).to_numpy()
        if absent[-1] or absent.sum() > _RECENT / 4:
            what = "usable highs and lows" if name == RANGE else f"values of {name!r}"
            instead = (
                "the range is estimated from the returns, so the forecast is about as good as one "
                "from closes alone"
                if name == RANGE
                else "the last known value is taken to drift back to its mean"
            )
            warn(
                f"The model uses {what.removeprefix('usable ')}, and there are no {what} for "
                f"{absent.sum()} of the last {len(absent)} days, the latest being "
                f"{format_label(values.index[absent][-1])}. On those days {instead}."
            )


def is_daily(index: pd.Index) -> bool:
    """Whether the labels are about a day apart. Labels that are not dates pass."""
    if isinstance(index, pd.PeriodIndex):
        return index.freqstr in ("D", "B")
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return True
    return bool(0.8 < np.median(np.diff(index.values)) / np.timedelta64(1, "D") < 3)


def _numbers(column: pd.Series) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    if (bad := (column.notna() & ~np.isfinite(values)).to_numpy()).any():
        raise InputError(
            f"The column {column.name!r} {locate(column.index, int(bad.argmax()))} is "
            f"{column[bad].tolist()[0]!r}, not a finite number. Use NaN for a missing value."
        )
    return values
