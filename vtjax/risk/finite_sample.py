"""P-values for the tail that hold with few exceptions, where the asymptotic ones run small."""

from functools import lru_cache

import numpy as np
from scipy import stats

from vtjax.risk import statistics

_DRAWS = 9999
# The most simulated days that are held in memory at once.
_DAYS_AT_ONCE = 250_000


def tail_tests(
    hits: np.ndarray, pit: np.ndarray, var: np.ndarray, level: float
) -> dict[str, float]:
    """Coverage by the binomial law, and the others by rank among simulated perfect forecasts.

    The others are NaN when there is no exception to examine.
    """
    n, count, rate = len(hits), int(hits.sum()), 1 - level
    tails = stats.binom.cdf(count, n, rate), stats.binom.sf(count - 1, n, rate)
    found = {"coverage": min(2 * float(min(tails)), 1.0)}
    null = _perfect(n, rate)
    for name, value in _statistics(hits, pit, var, rate).items():
        # Ties count against rejection, and rounding must not break them.
        found[name] = float(1 + np.sum(null[name] >= value - 1e-9)) / (1 + _DRAWS)
        if np.isnan(value) or not count:
            found[name] = np.nan
    return found


def _statistics(
    hits: np.ndarray, pit: np.ndarray, var: np.ndarray, rate: float
) -> dict[str, np.ndarray]:
    return {
        "independence": statistics.clustering(hits),
        "dq": statistics.dynamic_quantile(hits, var, rate)[0],
        "es": np.abs(statistics.shortfall(pit, rate)),
    }


@lru_cache(maxsize=16)
def _perfect(n: int, rate: float) -> dict[str, np.ndarray]:
    """The statistics of perfect forecasts, whose PITs are independent and uniform.

    Their law depends little on the path of the VaR, so one typical path serves every backtest.
    """
    rng, size = np.random.default_rng(0), max(_DAYS_AT_ONCE // n, 1)
    var, parts = np.exp(0.4 * stats.norm.ppf((np.arange(n) + 0.5) / n)), []
    for done in range(0, _DRAWS, size):
        pit = rng.uniform(size=(min(size, _DRAWS - done), n))
        parts.append(_statistics(pit < rate, pit, var, rate))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
