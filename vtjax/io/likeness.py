"""Whether new returns are of the same asset as a model's, and in the same units."""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io._screening import looks_like_prices
from vtjax.io.anomalies import nearest_split
from vtjax.io.doubts import MEMORY, Finding
from vtjax.io.places import format_label, locate

_SAME = "Use the same series and scale as the fit."
# Words that name a kind of column, not an asset.
_GENERIC = (
    r"adj(usted)?|clos(e|ing)|last|price|px|prc|settle|value|rate|log|ret(urn)?s?|daily|pct|"
    r"percent|simple|column|unnamed|series|data|[rxy]|\d{1,2}"
)
# For 2, 3, and 4 or more returns in a row: the fraction of the usual size that all of them stay
# under less than once in 2,000 times.
_TINY = (0.035, 0.06, 0.1)


def usual_size(returns: pd.Series) -> float:
    return float(returns[returns != 0].iloc[-250:].abs().median())


def disagreeing(known: pd.Series, new: pd.Series, rounding: float) -> pd.Series:
    """For each shared day with a move, whether the returns differ by more than a revision would.

    Adjusting for dividends leaves returns as they were, but for the `rounding` of the prices.
    """
    shared = known.index.intersection(new.index)
    before, after = known[shared], new[shared]
    allowed = 0.05 * usual_size(known) + 0.05 * before.abs() + rounding
    return ((before - after).abs() > allowed)[(before != 0) | (after != 0)]


def by_shared_days(known: pd.Series, new: pd.Series, differs: pd.Series) -> Iterator[Finding]:
    # One day in sixty differs between prices with and without dividends.
    share = differs.iloc[-250:].mean() if len(differs) else 0
    if share < (0.5 if differs.sum() < 2 else 0.25):
        return
    days = differs.index
    before, after = known[days], new[days]
    shared = f"On the {len(days):,} days that they share" if len(days) > 1 else "On the shared day"
    ratio = after.abs().sum() / max(before.abs().sum(), 1e-300)
    rescaled = len(days) > 1 and np.allclose(after, ratio * before, rtol=0.05, atol=0)
    if (rescaled or len(days) >= 10) and not 1 / 1.5 < ratio < 1.5:
        raise InputError(
            f"{shared}, these returns are {ratio:.3g} times the size of the model's. {_SAME}"
        )
    # The model's last price may have been taken before the close.
    if len(days) > 1 and list(days[differs]) == [known.index[-1]]:
        return
    day = days[int((before - after).abs().argmax())]
    problem = (
        f"{shared}, these returns disagree with the model's: for {format_label(day)} they give "
        f"{after[day]:.4g}, and the model has {before[day]:.4g}. Is this another asset? {_SAME}"
    )
    # A long series replaces all that a forecast depends on, which can be meant.
    if differs.sum() >= 3 and share > 0.5 and len(new) < MEMORY:
        raise InputError(problem)
    yield Finding(problem)


def by_last_price(saved: float, now: float, day: Hashable, named: bool) -> Iterator[Finding]:
    """`now` is the new data's price on the model's last day. `named`: both name the same asset."""
    change, split = np.log(now / saved), nearest_split(np.log(now / saved))
    # Adjusting for a dividend lowers past prices a little, and for a split divides them exactly.
    if -0.03 < change < 0.002 or split.error < 0.001:
        return
    problem = (
        f"The price on {format_label(day)} is {now:.6g} in the new data, and was {saved:.6g} in "
        "the model's. Is this another asset? If the prices were adjusted since, give a few more "
        "days of them, so that the returns can be compared."
    )
    if abs(change) > 0.1 and not named:
        raise InputError(problem)
    yield Finding(problem)


def same_name(first: Hashable, second: Hashable) -> bool | None:
    """Whether two series' names are of one asset, or None if either is only a word like "Close"."""

    def words(name: Hashable) -> str:
        parts = re.findall(r"[^\W_]+", str(name or "").casefold())
        return "".join(part for part in parts if not re.fullmatch(f"({_GENERIC})+", part))

    return words(first) == words(second) if words(first) and words(second) else None


def by_values(known: pd.Series, new: pd.Series, last_price: float | None) -> Iterator[Finding]:
    """Signs that values whose origin is unknown are not returns in the units of `known`."""
    moves = new[new != 0]
    if moves.empty:
        return
    values, past = moves.to_numpy(), known[known != 0].abs().to_numpy()
    sizes = np.median(past[-250:]), np.median(past[-20:])
    calm, wild = min(sizes), max(sizes)
    # A job that adds one value a day shows a run of them only together with the history.
    run = np.r_[known[known != 0].to_numpy()[-2:], values] if len(values) == 1 else values
    yield from list(_levels(values, wild, last_price)) or _levels(run, wild, last_price)
    size = np.median(np.abs(values))
    compared = f"{size / sizes[0]:.3g} times the size of the model's"
    if len(values) >= 3 and size > 25 * wild:
        raise InputError(f"These returns are {compared}. Are they in percent? {_SAME}")
    # In decimals, a return in percent is far beyond any crash. The converse needs several values.
    if sizes[0] < 0.05 and np.abs(values).max() > 20 * wild and size > 12 * wild:
        yield Finding(f"These returns are {compared}. Are they in percent? {_SAME}", 0)
    elif len(values) >= 20 and size > 6 * wild:
        yield Finding(f"These returns are {compared}. {_SAME}", 0)
    tiny = len(run) > 1 and np.abs(run).max() < calm * _TINY[min(len(run), 4) - 2]
    if tiny or (len(values) >= 10 and size < calm / (6 if len(values) >= 20 else 12)):
        yield Finding(f"These returns are {compared}. Are they decimals, not percent? {_SAME}", 0)


def by_scale(known: pd.Series, scale: float) -> Iterator[Finding]:
    """Whether `known`, of unrecorded scale, can be `scale` x log-returns as the new ones are."""
    if (size := usual_size(known)) > 0.25 * scale:
        yield Finding(
            f"These are {scale:g} x log-returns, and the model's, whose usual size is {size:.2g}, "
            f"seem to have a larger scale. {_SAME}",
            0,
        )


def by_size(new: pd.Series, usual: float) -> Iterator[Finding]:
    """The units of returns that start a history, against the `usual` size by the model."""
    if (new != 0).sum() >= 20 and not 1 / 20 < (ratio := usual_size(new) / usual) < 20:
        yield Finding(
            f"These returns are {ratio:.3g} times the size that the model expects. {_SAME}"
        )


def refuse_prices(new: pd.Series) -> None:
    if len(new) >= 50 and looks_like_prices(new.to_numpy()):
        raise InputError("these look like prices, not returns; use vtjax.log_returns first")


def splits(known: pd.Series, new: pd.Series, scale: float | None) -> Iterator[Finding]:
    """Returns that are a usual split ratio, give or take an ordinary day's move, or are absurd."""
    size = max(usual_size(known), usual_size(known[known != 0].iloc[-20:]))
    unit = scale or (100 if size > 0.1 else 1)
    moves, size = new.to_numpy() / unit, size / unit
    for i in np.flatnonzero(np.abs(moves) > max(0.3, 12 * size))[::-1]:
        split = nearest_split(moves[i])
        if scale is None and -1 < moves[i] < -0.45:
            # Returns of unknown origin may be simple ones.
            split = min(split, nearest_split(np.log1p(moves[i])))
        # Real falls of a third or a half are known, so those ratios must be met more closely.
        allowed = min(5 * size, 0.035) if abs(moves[i]) < 0.8 else max(5 * size, 0.035)
        found = f"The return {locate(new.index, int(i))}, {new.iloc[i]:.4g},"
        if split.error < allowed and abs(moves[i]) < 5:
            problem = f"{found} looks like a {split.ratio} split. If so, use adjusted prices."
        elif moves[i] > 0.6 or moves[i] < -1.25:
            problem = (
                f"{found} is {abs(moves[i]) / size:,.0f} times the usual size. Check that it is "
                "not a price, a wrong price or an unadjusted split."
            )
        else:
            continue
        # A fall of a half or less may well be real, and is pointed out only once.
        yield Finding(problem, len(new) - 1 - int(i) if abs(moves[i]) > 0.8 else None)
        return


def _levels(values: np.ndarray, size: float, last_price: float | None) -> Iterator[Finding]:
    """Prices and gross returns are positive, and close to each other or to a known level."""
    if values.min() <= 0:
        return
    count, spread = len(values), np.ptp(values) / values.mean()
    step = np.median(np.abs(np.diff(np.log(values)))) if count > 1 else np.inf
    large, huge = values.min() > 5 * size, values.min() > 12 * size

    def near(level: float | None, within: float) -> bool:
        return level is not None and bool(np.abs(np.log(values / level)).max() < within)

    shown = ", ".join(f"{value:.6g}" for value in values[:3]) + ", ..." * (count > 3)
    if near(last_price, 0.1 * min(count, 2) if huge else 0.04 if large else 0.02) and (
        large or count > 1
    ):
        kind, sure = f"prices (the model's last was {last_price:.6g})", count > (1 if huge else 3)
    elif (near(1, 0.025 if count == 2 and not huge else 0.04) and (huge or count > 1)) or (
        near(1, 0.2) and count > 4
    ):
        kind, sure = "gross returns (1 + r) or prices", count > 3 or (huge and count > 1)
    elif spread > 0 and step < (0.1 if huge else 0 if count < 3 else 0.015 if count < 5 else 0.04):
        kind, sure = "prices", huge and count > 2
    elif values.min() > 30 * size:
        kind, sure = "prices, or returns in other units", False
    else:
        return
    problem = (
        f"The new values ({shown}) look like {kind}, not the model's returns. Pass log-returns: "
        "vtjax.log_returns makes them, as the command line does without --returns."
    )
    if sure:
        raise InputError(problem)
    yield Finding(problem, 0 if huge else None)
