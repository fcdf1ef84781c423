"""What vendors write where they have no value: letters, numeric codes and prices of zero."""

import numpy as np

from vtjax.io._reader.columns import Column
from vtjax.io._reader.vocabulary import Role, words
from vtjax.io._screening import looks_like_prices


def zero_prices(values: np.ndarray, column: Column) -> np.ndarray:
    """Which values are zeros that stand for no price, as on a day when trading is suspended."""
    zeros = values == 0
    rest = values[~zeros]
    if not zeros.any() or not len(rest) or rest.min() < 0:
        return np.zeros_like(zeros)
    if column.role < Role.LAST or (column.role is Role.LAST and len(rest) < 10):
        return zeros
    if column.role is Role.ANCILLARY or not looks_like_prices(rest):
        return np.zeros_like(zeros)
    # An interest rate reaches zero too, but it stands still or passes the values just above it.
    moves = np.mean(np.diff(rest) != 0) > 0.5
    return zeros & (moves and rest.min() > 5 * np.diff(np.unique(rest)).min())


def midpoints(values: np.ndarray, column: Column) -> np.ndarray:
    """Which prices CRSP has marked, with a minus sign, as the middle of the bid and the ask."""
    negative = values < 0
    if words(column.name) not in (("prc",), ("altprc",)) or not negative.any():
        return np.zeros_like(negative)
    # Returns that kept the name of their prices are not smooth without their signs.
    sizes = np.abs(values[values != 0])
    return negative & (len(sizes) > 1 and np.median(np.abs(np.diff(np.log(sizes)))) < 0.25)
