"""Making a file's prices continue a saved model: their scale, and the return that joins them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io.gaps import is_next, unpriced
from vtjax.io.history import History, ends_early
from vtjax.io.likeness import usual_size
from vtjax.io.places import format_label


class Continued(NamedTuple):
    """`prices` whose log-returns, times `factor`, follow `history`. `note` may say how."""

    history: History
    prices: pd.Series
    factor: float
    # The scale that the model should remember: the factor, unless that is a guess.
    scale: float | None
    note: str | None


def continued(history: History, prices: pd.Series, asked: float | None, source: str) -> Continued:
    """`asked` is the scale that the user gave, and `source` names the saved model."""
    if history.scale is None:
        history = replace(history, scale=_evident_scale(history, prices))
    if history.scale and asked not in (None, history.scale):
        raise InputError(f"{source} was fitted with --scale {history.scale:g}, not {asked:g}")
    scale = history.scale or asked
    prices, note = _joined_to_last_price(history, prices)
    return Continued(history, prices, scale or _assumed_scale(history), scale, note)


def _joined_to_last_price(history: History, prices: pd.Series) -> tuple[pd.Series, str | None]:
    """`prices`, after the model's last if they start on the next trading day, and a note if so."""
    known, price = history.returns, history.context.last_price
    if known is None or not (_has_local_dates(known) and _has_local_dates(prices)):
        return prices, None
    last, first = known.index[-1], prices.index[0]
    if first <= last or prices.iloc[0] <= 0:
        return prices, None
    if price is None or not is_next(known.index, first):
        if len(prices) == 1:
            raise InputError(unpriced(known, prices))
        return prices, None
    # Nothing else shows that this is the same asset, on the same basis.
    size = max(usual_size(known), usual_size(known[known != 0].iloc[-20:]))
    if abs(np.log(prices.iloc[0] / price)) * (history.scale or 100) > 15 * size:
        raise InputError(
            f"The model's last price is {price:.6g}, on {format_label(last)}, and the file starts "
            f"at {prices.iloc[0]:.6g}, on {format_label(first)}. Is this another asset, or a "
            f"split? If the move is real, give prices that go back to {format_label(last)}."
        )
    return pd.concat([pd.Series([price], [last]), prices]).rename(prices.name), (
        f"The file starts on {format_label(first)}, so that day's return is taken from the "
        f"model's last price, {price:.10g} on {format_label(last)}."
    )


def extended_by_file(
    history: History, returns: pd.Series, cut: bool, scale: float | None
) -> History:
    """`history` with a file's returns. `cut` says that the user chose where they end."""
    known = history.returns
    if known is None or not (known.index.dtype.kind == returns.index.dtype.kind == "M"):
        # With no dates to join them by, the file is the whole history.
        extended = history.extended(returns, restart=True)
    else:
        extended = history.extended(returns)
        if not cut and returns.index[-1].date() < known.index[-1].date():
            warn(ends_early(returns, known.index[-1]))
    # A scale that was only asserted is kept once the returns have borne it out.
    return extended if extended.context.doubts else replace(extended, scale=scale)


def _evident_scale(history: History, prices: pd.Series) -> float | None:
    """The scale of a model that does not record one, if it has seen returns of these prices."""
    known = history.returns
    if known is None or (prices <= 0).any():
        return None
    moves = pd.Series(np.diff(np.log(prices.to_numpy())), prices.index[1:])
    if not (_has_local_dates(known) and _has_local_dates(prices)):
        # The file may be the model's own, grown longer.
        known, moves = known.reset_index(drop=True), moves.reset_index(drop=True)
    ratios = (known[known != 0] / moves[moves != 0]).dropna().to_numpy()
    if not len(ratios) or (middle := np.median(ratios)) <= 0:
        return None
    # Simple returns, or rounded ones, come only close to a power of ten.
    for scale, tolerance, least in (
        (10.0 ** np.round(np.log10(middle)), 0.03, 1),
        (float(f"{middle:.6g}"), 1e-4, 3),
    ):
        if len(ratios) >= least and np.mean(np.abs(ratios / scale - 1) < tolerance) > 0.7:
            return float(scale)
    return None


def _assumed_scale(history: History) -> float:
    """100, with a warning, if the model's returns are of the size of returns in percent."""
    size = history.usual_size() if history.data is None else usual_size(history.data)
    problem = f"The model does not record the scale of its returns, whose usual size is {size:.2g}."
    remedy = "--scale 100 if they were in percent, or --scale 1 if they were decimals."
    if size < 0.1:
        raise InputError(f"{problem} Give {remedy}")
    warn(f"{problem} They are taken to be in percent. To settle it, give {remedy}")
    return 100.0


def _has_local_dates(series: pd.Series) -> bool:
    return isinstance(series.index, pd.DatetimeIndex) and series.index.tz is None
