"""When dropped zero returns make a comparison of densities unfair.

Prices move in ticks, so dropping the zeros leaves a hole in the returns around 0. A margin with a
shape for each side fits that hole and GARCH cannot. That raises the likelihood by up to the share
of zeros on each day, and says nothing about risk.
"""

from collections.abc import Iterable

import pandas as pd

from vtjax.margins.table import MARGINS
from vtjax.margins.two_sided import TwoSided
from vtjax.mle.records import Fixed

# Fewer zeros are worth at most two thousandths of log score, far less than a backtest can detect.
_LEAST_SHARE, _LEAST_COUNT = 0.002, 3


def hole(zeros_dropped: int, kept: int, margins: Iterable[str]) -> float:
    """The share of the returns that were dropped, or 0 if none of `margins` gains by it."""
    share = zeros_dropped / (zeros_dropped + kept)
    enough = zeros_dropped >= _LEAST_COUNT and share >= _LEAST_SHARE
    return share if enough and any(map(fits_hole, margins)) else 0.0


def fits_hole(margin: str) -> bool:
    """Whether the margin of this name can have a dip at zero."""
    return margin == "empirical" or (margin in MARGINS and issubclass(MARGINS[margin], TwoSided))


def with_zeros(result: Fixed) -> pd.Series:
    """The returns that `result` was given, before their zeros were dropped."""
    return result.returns.reindex(result.labels, fill_value=0.0)


def explanation(share: float) -> str:
    return (
        f"{share:.1%} of the returns were zero and were dropped. That leaves a hole at 0, which "
        "flatters the likelihood and log score of a two-sided margin."
    )
