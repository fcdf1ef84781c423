"""The returns that a fit works on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vtjax.margins.empirical import average_ranks
from vtjax.support.buckets import pad_front


class Sample:
    """Returns at unit scale, so that their units cannot change a fit."""

    def __init__(self, returns: np.ndarray) -> None:
        self.returns, self.n = returns, len(returns)
        largest = np.max(np.abs(returns))
        self.scale = float(largest * np.sqrt(np.mean((returns / largest) ** 2)))
        self.x = returns / self.scale
        self.padded = pad_front(self.x)
        self.padding = len(self.padded) - self.n

    @cached_property
    def ranks(self) -> tuple[np.ndarray, np.ndarray]:
        return average_ranks(self.x)

    def change_points(self, levels: Sequence[float]) -> list[float]:
        """The distinct points midway between the neighbouring values around each quantile."""
        values, ranks = self.ranks
        # Values that differ by rounding alone are ties, and no point lies between them.
        gaps = np.flatnonzero(np.diff(values) > 1e-12 * np.abs(values[1:]))
        wanted = np.asarray(levels) * (self.n + 1)
        below = gaps[np.minimum(np.searchsorted(ranks[gaps + 1], wanted), len(gaps) - 1)]
        return np.unique((values[below] + values[below + 1]) / 2).tolist()
