"""Signs that a series of returns is something else, or will mislead a model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vtjax.io.places import locate

# Merck's fall of 27% on withdrawing Vioxx, the worst day in 23 long real series, measures 19.
_OUTLIER_SIGMAS = 21
# Percent returns rounded to two decimals, which is harmless, tie with a chance of about 0.004.
_TIE_CHANCE = 0.005
# A daily price limit also repeats a return, but ordinary days then come close to it.
_CODE_GAP = 3


def looks_like_prices(values: np.ndarray) -> bool:
    """Whether the values are positive and wander by steps that are small against their level.

    Returns fail the second test even when their signs or sizes are strongly dependent.
    """
    positive = values[values > 0]
    # Not all of them: oil has closed below zero.
    if len(positive) < max(10, 0.99 * len(values)):
        return False
    logs = np.log(positive)
    return _median_step(logs) < 0.1 and _roughness(logs) < min(1.0, max(0.2, 40 / len(logs)))


def looks_like_noise(prices: np.ndarray) -> bool:
    """Whether positive values jump about a fixed level, as prices do not."""
    logs = np.log(prices)
    # Ranks, so that one wrong price does not make a smooth series look rough.
    ranks = np.searchsorted(np.sort(logs[:5000]), logs[:5000])
    return len(logs) >= 50 and _median_step(logs) > 0 and _roughness(ranks) > 1.3


def suspicions(returns: pd.Series, any_series: bool = False) -> Iterator[str]:
    """A message for each feature of the returns that the user should know about."""
    values = returns.to_numpy()
    values = values / np.abs(values).max()
    wild = _unknown_code(returns) or _outlier(values, returns)
    unlike_returns = () if any_series else (_one_sign(values), _wandering(values))
    return filter(None, (*unlike_returns, _ties(values), wild))


def _median_step(values: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(values))))


def _roughness(values: np.ndarray) -> float:
    """Von Neumann's ratio: 2 for white noise, and about 6 / n for a random walk."""
    variance = values.var()
    return float(np.mean(np.diff(values) ** 2) / variance) if variance > 0 else 2.0


def _one_sign(values: np.ndarray) -> str | None:
    if values.min() < 0 < values.max():
        return None
    return (
        f"No return is {'negative' if values.max() > 0 else 'positive'}. If these are prices, "
        "gross returns (1 + r) or absolute returns, pass signed log-returns instead."
    )


def _wandering(values: np.ndarray) -> str | None:
    if _roughness(values) > 0.02:
        return None
    return (
        "Each value is almost the same as the one before. If these are levels, such as a spread "
        "or cumulative returns, pass their differences instead."
    )


def _ties(values: np.ndarray) -> str | None:
    counts = np.unique(values[values != 0], return_counts=True)[1]
    n = int(counts.sum())
    if len(counts) > 0.8 * n or np.sum(counts * (counts - 1.0)) <= _TIE_CHANCE * n * (n - 1):
        return None
    return (
        f"The {n:,} non-zero returns take only {len(counts):,} different values, as when prices "
        "move on a coarse tick. The model is continuous, so it may mistake ties for dependence. "
        "Use prices with more digits, or returns over longer periods."
    )


def _unknown_code(returns: pd.Series) -> str | None:
    """Many copies of a wild value hide one another from `_outlier`."""
    values = returns.to_numpy()
    position = int(np.abs(values).argmax())
    code = values[position]
    copies = values == code
    rest = np.abs(values[~copies & (values != 0)])
    # The quantile looks past a real crash or two.
    if copies.sum() < 3 or len(rest) < 30 or abs(code) < _CODE_GAP * np.quantile(rest, 0.995):
        return None
    return (
        f"{copies.sum():,} returns are exactly {code:.7g}, far from the rest, and will shape the "
        f"fitted tails. The first is {locate(returns.index, position)}. If that is a code for a "
        "missing value, remove them."
    )


def _outlier(values: np.ndarray, returns: pd.Series) -> str | None:
    if len(values) < 30:
        return None
    distances = np.abs(values - np.median(values))
    ranked = np.sort(distances)
    # One wrong price makes two wild returns, which must not hide each other.
    sigma = np.sqrt(np.mean(ranked[:-3] ** 2))
    # A long, heavy-tailed series reaches any number of sigmas, but it gets there gradually.
    if sigma == 0 or ranked[-1] < max(_OUTLIER_SIGMAS * sigma, 3 * ranked[-10]):
        return None
    position = int(distances.argmax())
    return (
        f"The return {locate(returns.index, position)}, {returns.iloc[position]:.4g}, is "
        f"{ranked[-1] / sigma:.0f} standard deviations from the rest and will shape the fitted "
        "tails. Check that it is not a wrong price or an unadjusted split."
    )
