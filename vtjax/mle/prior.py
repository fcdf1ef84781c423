"""A normal prior on a likelihood's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class NormalPrior(NamedTuple):
    """`account` says in a sentence where it comes from."""

    mean: np.ndarray
    precision: np.ndarray
    account: str = ""

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-density, up to a constant, and its gradient."""
        slope = self.precision @ (self.mean - x)
        return float(slope @ (x - self.mean)) / 2, slope

    def widened(self, factors: float | Sequence[float], account: str) -> "NormalPrior":
        """With its standard deviations multiplied by `factors`."""
        return NormalPrior(self.mean, self.precision / np.outer(factors, factors), account)
