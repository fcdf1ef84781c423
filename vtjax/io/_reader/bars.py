"""Which columns are the highs and lows that go with a close."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from vtjax.io._reader import vocabulary

OPEN, HIGH, LOW, CLOSE, ADJUSTED = "Open", "High", "Low", "Close", "Adj Close"


def holds(high: Any, low: Any, price: Any) -> Any:
    """Whether each bar holds its price, up to rounding."""
    return (low <= price * (1 + 1e-4)) & (price * (1 - 1e-4) <= high)


def best_bars(columns: Sequence[tuple[str, np.ndarray]], subject: str) -> pd.DataFrame | None:
    """High, Low, Close and any Open, from labelled columns, all on one scale if they allow it.

    A table may have adjusted and raw prices, bids and asks, or a year's high beside the day's. The
    choice is the narrowest bar among those that hold their close most often.
    """
    found: dict[str | None, list[np.ndarray]] = {}
    for part in "open", "high", "low", "close":
        every = [column for column in columns if vocabulary.bar_part(column[0]) == part]
        own = [column for column in every if vocabulary.subject(column[0]) == subject]
        found[part] = [np.where(values > 0, values, np.nan) for _, values in (own or every)[:4]]
    if not (bars := list(product(found["high"], found["low"], found["close"]))):
        return None
    held = [holds(*bar).mean() for bar in bars]
    bars = [bar for bar, share in zip(bars, held, strict=True) if share >= max(held) - 0.05]
    high, low, close = min(bars, key=lambda bar: np.nansum(np.abs(np.log(bar[0] / bar[1]))))
    opens = sorted(found["open"], key=lambda values: -holds(high, low, values).mean())
    chosen = dict(zip([OPEN], opens, strict=False)) | {HIGH: high, LOW: low, CLOSE: close}
    return pd.DataFrame(chosen)
