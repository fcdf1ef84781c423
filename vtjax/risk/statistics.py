"""Tests of a backtest. Each holds with no exceptions at all, and on very long series."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import xlogy

from vtjax.support.hac import long_run

_LJUNG_BOX_LAGS = 10
_DQ_LAGS = 4


class DieboldMariano(NamedTuple):
    """A two-sided test of equal forecasts. A positive `advantage` favours the first."""

    advantage: float
    stat: float
    pval: float


def pit_tests(pit: np.ndarray) -> dict[str, float]:
    """P-values for uniformity and independence. NaN where the series is too short for a test."""
    # statsmodels takes a second to import.
    from statsmodels.sandbox.stats.runs import runstest_1samp
    from statsmodels.tsa.stattools import acf, q_stat

    tests = {"ks": stats.kstest(pit, "uniform").pvalue, "runs": np.nan, "ljung_box": np.nan}
    if len(pit) > _LJUNG_BOX_LAGS and np.min(pit) < np.median(pit):
        tests["runs"] = runstest_1samp(pit, cutoff="median", correction=False)[1]
        tests["ljung_box"] = q_stat(acf(pit, nlags=_LJUNG_BOX_LAGS, fft=True)[1:], len(pit))[1][-1]
    return {name: float(value) for name, value in tests.items()}


def var_tests(hits: np.ndarray, pit: np.ndarray, level: float) -> dict[str, float | int | str]:
    """Coverage and independence of the exceptions `hits`, and the depth of the tail."""
    n, count, rate = len(hits), int(hits.sum()), 1 - level
    score = (count - n * rate) / np.sqrt(n * rate * level)
    coverage = _deviance(np.array([count, n - count]), n * np.array([rate, level])).sum()
    return {
        "exceptions": count,
        "expected": n * rate,
        "p_binomial": float(2 * stats.norm.sf(abs(score))),
        "p_kupiec": float(stats.chi2.sf(coverage, 1)),
        "p_independence": float(stats.chi2.sf(clustering(hits), 1)),
        "p_christoffersen": float(stats.chi2.sf(coverage + clustering(hits), 2)),
        "p_es": float(2 * stats.norm.sf(abs(shortfall(pit, rate)))),
        "traffic_light": traffic_light(count, n, rate),
    }


def clustering(hits: np.ndarray) -> np.ndarray:
    """Christoffersen's likelihood ratio. As in the next two, time runs along the last axis."""
    states = ~hits, hits
    steps = np.array([[(a[..., :-1] & b[..., 1:]).sum(axis=-1) for b in states] for a in states])
    expected = steps.sum(axis=1, keepdims=True) * steps.sum(axis=0) / max(hits.shape[-1] - 1, 1)
    return _deviance(steps, expected).sum(axis=(0, 1))


def shortfall(pit: np.ndarray, rate: float) -> np.ndarray:
    """Du and Escanciano's score, which is positive if the PITs go too deep into the tail."""
    depth = np.mean(np.maximum(rate - pit, 0), axis=-1) / rate
    return np.sqrt(pit.shape[-1]) * (depth - rate / 2) / np.sqrt(rate * (1 / 3 - rate / 4))


def dynamic_quantile(
    hits: np.ndarray, var: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Engle and Manganelli's statistic, and its degrees of freedom.

    It regresses the exceptions on a constant, the day's VaR and the last four days' exceptions.
    A regressor that does not vary adds no degree of freedom.
    """
    n = hits.shape[-1]
    if n <= 2 * _DQ_LAGS + 2 or not np.isfinite(var).all():
        return np.array(np.nan), np.array(np.nan)
    rows = np.empty((*hits.shape[:-1], _DQ_LAGS + 3, n - _DQ_LAGS))
    rows[..., 0, :] = hits[..., _DQ_LAGS:] - rate
    for lag in range(1, _DQ_LAGS + 1):
        rows[..., lag, :] = hits[..., _DQ_LAGS - lag : n - lag]
    rows[..., -2, :], rows[..., -1, :] = 1, var[_DQ_LAGS:] / (np.abs(var).mean() or 1)
    products = rows @ rows.swapaxes(-1, -2)
    sizes, axes = np.linalg.eigh(products[..., 1:, 1:])
    used = sizes > 1e-12 * sizes[..., -1:]
    explained = (products[..., :1, 1:] @ axes)[..., 0, :] ** 2 / np.where(used, sizes, np.inf)
    return explained.sum(axis=-1) / (rate * (1 - rate)), used.sum(axis=-1)


def dq_test(hits: np.ndarray, var: np.ndarray, level: float) -> float:
    """The asymptotic p-value of `dynamic_quantile`."""
    return float(stats.chi2.sf(*dynamic_quantile(hits, var, 1 - level)))


def traffic_light(exceptions: int, n: int, rate: float) -> str:
    """The Basel zones, which at 99% over 250 days are 0 to 4, 5 to 9, and 10 or more."""
    probability = stats.binom.cdf(exceptions, n, rate) if exceptions else 0
    return "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red"


def diebold_mariano(advantages: np.ndarray) -> DieboldMariano:
    """From each day's advantage, with a Newey-West variance."""
    if not np.isfinite(advantages).all():
        return DieboldMariano(np.nan, np.nan, np.nan)
    mean = float(advantages.mean())
    if not advantages.any():
        return DieboldMariano(0.0, 0.0, 1.0)
    lags = int(4 * (len(advantages) / 100) ** (2 / 9))
    error = np.sqrt(long_run((advantages - mean)[None], lags).item()) / len(advantages)
    stat = mean / error if error else np.copysign(np.inf, mean)
    return DieboldMariano(mean, float(stat), float(2 * stats.norm.sf(abs(stat))))


def _deviance(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * (xlogy(observed, observed) - xlogy(observed, expected))
