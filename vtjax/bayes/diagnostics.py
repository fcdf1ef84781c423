"""Whether draws can be trusted, by ArviZ: R-hat, the bulk ESS and Pareto smoothing."""

import warnings
from typing import Any

import numpy as np


def load_arviz() -> Any:
    with warnings.catch_warnings():
        # ArviZ 0.23 announces its successor on import.
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


@np.errstate(invalid="ignore", divide="ignore")
def rhat(draws: np.ndarray) -> float:
    """Of draws by chain. ArviZ needs two chains, so a single one is compared with itself."""
    return float(load_arviz().rhat(draws if len(draws) > 1 else np.vstack([draws, draws])))


def ess_bulk(draws: np.ndarray) -> float:
    """NaN for draws that never move, which ArviZ counts as independent."""
    return float(load_arviz().ess(draws, method="bulk")) if np.ptp(draws) else np.nan


@np.errstate(all="ignore")
def pareto_smoothed(log_ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Importance weights whose largest follow a fitted generalized Pareto law, and its shape."""
    if hasattr(arviz := load_arviz(), "psislw"):
        smoothed, shape = arviz.psislw(log_ratios)
    else:
        from arviz_stats.base import array_stats

        smoothed, shape = array_stats.psislw(-log_ratios)
    if not np.isfinite(shape):
        smoothed, shape = log_ratios, np.inf
    weights = np.exp(smoothed - smoothed.max())
    return weights / weights.sum(), float(shape)
