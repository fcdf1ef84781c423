"""Putting assets that trade on different days side by side, and saying what that involved."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io.places import format_label
from vtjax.io.series import listing

_LEAST_SHARED = 30
_SHORT = 250


def by_day(values: pd.Series) -> pd.Series:
    """Daily values without their time of day, which differs between markets and vendors."""
    index = values.index
    if index.inferred_type in ("date", "datetime", "string"):
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except ValueError:
            return values
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return values
    days = index.tz_localize(None).normalize()
    return values.set_axis(
        days if days.is_unique else index.tz_convert(None) if index.tz else index
    )


def side_by_side(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row for each day on which any asset has a value, with NaN for those that have none."""
    return pd.concat({name: by_day(x) for name, x in columns.items()}, axis=1, sort=True)


def checked_panel(returns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The returns `side_by_side`, if their labels show which of them belong together."""
    indexes = {name: by_day(x).index for name, x in returns.items()}
    undated = [name for name, index in indexes.items() if index.dtype.kind != "M"]
    if undated and (len(undated) < len(indexes) or len({i[-1] for i in indexes.values()}) > 1):
        raise InputError(
            f"There are no dates for {listing(undated)}, so nothing shows which returns fell on "
            "the same day. Give dates, or series of the same length that end on the same day."
        )
    if not undated:
        steps = pd.Series({name: i.to_series().diff().median() for name, i in indexes.items()})
        if steps.max() > 2.5 * steps.min():
            raise InputError(
                f"The returns of {steps.idxmax()} cover longer periods than those of "
                f"{steps.idxmin()}. All assets need the same frequency."
            )
    panel = side_by_side(returns)
    shared = panel[panel.count(axis=1) > 1].count()
    if len(returns) > 1 and shared.min() < _LEAST_SHARED:
        raise InputError(
            f"{shared.idxmin()} shares only {shared.min()} days with the other assets, and a "
            f"correlation needs {_LEAST_SHARED}. Check its dates."
        )
    return panel


def without_halts(pits: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """A price that stands still for a second day says nothing of how it moves with the others."""
    return pits.mask((returns == 0) & (returns.ffill().shift() == 0))


def cautions(panel: pd.DataFrame) -> Iterator[str]:
    """What may make a forecast from these returns wrong."""
    ends = pd.Series({name: x.last_valid_index() for name, x in panel.items()})
    for end, names in ends.groupby(ends).groups.items():
        if end != panel.index[-1]:
            yield (
                f"The prices of {listing(list(names))} end on {format_label(end)}, and the others "
                f"on {format_label(panel.index[-1])}. The forecast takes the next return of each "
                "for that of one day, so it leaves out any move since its last price."
            )
    counts = panel.count()
    if short := [f"{name} ({n})" for name, n in counts.items() if n < min(_SHORT, counts.max())]:
        yield (
            f"There are under {_SHORT} returns of {listing(short)}. The model and the "
            "correlations of such an asset are rough."
        )


def account(panel: pd.DataFrame) -> Iterator[str]:
    """How the days that not all assets share were used."""
    seen = panel.notna()
    inside = seen.cummax() & seen[::-1].cummax()[::-1]
    if late := list(panel.columns[~inside.iloc[min(5, len(panel) - 1)]]):
        yield (
            f"The history of {listing(late)} starts later than the first asset's. Each model uses "
            "all of its asset's days, and each correlation the days that both assets have."
        )
    if days := int(np.sum((gaps := inside & ~seen).any(axis=1))):
        yield (
            f"On {days:,} of {len(panel):,} days some asset has no price, most often "
            f"{gaps.sum().idxmax()}. Such a day counts for the others, and its next return "
            "spans it."
        )
    stuck = (seen & without_halts(panel, panel).isna()).sum()
    if names := [f"{name} ({n} days)" for name, n in stuck.items() if n >= 10]:
        yield (
            "Days on which a price stayed still are left out of the correlations: "
            f"{listing(names)}."
        )
