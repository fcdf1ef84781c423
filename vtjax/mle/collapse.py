"""Refusing a margin that has collapsed on a spike of tied returns.

A continuous density gains without limit by closing in on a repeated value, so the optimiser
converges there, to a margin whose tails have nothing to do with the data.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.margins.base import Margin, quantiles

# A spike holds this share of the returns, within this fraction of their mean deviation.
_SPIKE_SHARE, _SPIKE_WIDTH = 0.1, 0.01
# At each probability, the factor by which the fitted distance from the median may miss the data's.
_PROBABILITIES = np.array([0.001, 0.01, 0.05, 0.95, 0.99, 0.999])
_FACTORS = np.array([5, 2, 1.5, 1.5, 2, 5])


Fitted = Margin | Callable[[np.ndarray], ArrayLike]


def refuse_collapse(margin: Fitted, x: np.ndarray) -> None:
    if reason := collapse(margin, x):
        raise InputError(reason)


def collapse(margin: Fitted, x: np.ndarray) -> str | None:
    """What is wrong, if `x` has a spike and `margin`, or a quantile function, misses its tails."""
    ordered, median = np.sort(x), np.median(x)
    count = max(round(_SPIKE_SHARE * len(x)), 10)
    widths = ordered[count - 1 :] - ordered[: max(len(x) - count + 1, 0)]
    tolerance = _SPIKE_WIDTH * np.mean(np.abs(x - median))
    if not np.any(widths <= tolerance):
        return None
    quantile = partial(quantiles, margin) if isinstance(margin, Margin) else margin
    fitted, seen = np.asarray(quantile(_PROBABILITIES)), np.quantile(x, _PROBABILITIES)
    ours, theirs = np.abs(fitted - median), np.abs(seen - median)
    missed = (theirs > tolerance) & ~((theirs / _FACTORS < ours) & (ours < theirs * _FACTORS))
    if not missed.any():
        return None
    tie, i = ordered[widths.argmin() + count // 2], min(np.flatnonzero(missed), key=_FACTORS.item)
    remedy = (
        "Drop the zeros (leave out keep_zeros, or --keep-zeros)"
        if tie == 0
        else "Use prices with more digits, returns over longer periods, or the empirical margin"
    )
    return (
        f"the fit is degenerate: it has collapsed on the "
        f"{np.mean(np.abs(x - tie) <= tolerance):.0%} of returns that are tied at {tie:.3g}, and "
        f"puts the {100 * _PROBABILITIES[i]:g}% quantile at {fitted[i]:.3g} where the data have "
        f"{seen[i]:.3g}. {remedy}"
    )
