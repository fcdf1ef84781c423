"""The covariance of a sum of autocorrelated terms."""

import numpy as np


def long_run(terms: np.ndarray, lags: int) -> np.ndarray:
    """Newey and West's estimate for each row of `terms`: the outer product of moving sums."""
    totals = np.cumsum(np.pad(terms, [(0, 0), (lags + 1, lags)]), axis=1)
    sums = totals[:, lags + 1 :] - totals[:, : -lags - 1]
    return sums @ sums.T / (lags + 1)
