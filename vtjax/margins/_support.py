"""What the families share: the pieces of their coordinates."""

import math

import numpy as np

from vtjax.support.domains import Coordinate

LOC = Coordinate("loc", -10, 10)
# The floor stops a density from closing in on tied values.
LOG_SCALE = Coordinate("scale", -12, 4, centre=-0.2)


def spread_of(x: np.ndarray) -> float:
    """A normal scale from the mean absolute deviation, which survives outliers and ties."""
    return max(math.sqrt(math.pi / 2) * float(np.mean(np.abs(x - np.median(x)))), 1e-5)
