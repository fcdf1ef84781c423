"""Confidence intervals that stay inside each parameter's domain."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from vtjax.model import Model
from vtjax.parameters import parameter_domains
from vtjax.support.domains import Domain

_NORMAL = NormalDist()
# A positive parameter is not identified if the ends of its 95% interval differ by this factor.
_WIDEST = 100


def wald(model: Model, params: pd.Series, std_err: pd.Series, alpha: float) -> pd.DataFrame:
    """Symmetric in the logarithm of the distance from a bound, or in the logit between two."""
    half, domains = _NORMAL.inv_cdf(1 - alpha / 2) * std_err, parameter_domains(model)
    rows = [_around(params[name], half[name], domains[name]) for name in params.index]
    return pd.DataFrame(rows, params.index, ["lower", "upper"], float)


def percentiles(params: pd.Series, replications: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Efron's bias-corrected percentiles, which are the same on any scale."""
    rows, z = [], _NORMAL.inv_cdf(1 - alpha / 2)
    for name in params.index:
        if (values := replications[name].dropna()).empty:
            rows.append([np.nan, np.nan])
            continue
        below = np.clip(0.5 + np.sign(params[name] - values).mean() / 2, 0.1, 0.9)
        shift = 2 * _NORMAL.inv_cdf(below)
        rows.append(list(values.quantile([_NORMAL.cdf(shift - z), _NORMAL.cdf(shift + z)])))
    return pd.DataFrame(rows, params.index, ["lower", "upper"], float)


def doubtful_parameters(intervals: pd.DataFrame, missing: Mapping[str, str]) -> Iterator[str]:
    """Sentences on the parameters that have no error, and on a margin with too many."""
    for reason in dict.fromkeys(missing.values()):
        names = [name for name, why in missing.items() if why == reason]
        yield f"No standard error for {', '.join(names)}: {reason}."
    is_wide = (intervals["lower"] >= 0) & (intervals["upper"] > _WIDEST * intervals["lower"])
    loose = intervals.index[is_wide | intervals.index.isin(list(missing))]
    if names := [name for name in loose if name.startswith("margin.")]:
        yield (
            f"The data do not identify {', '.join(names)}: quite different values fit about as "
            "well. Forecasts suffer little from that, but a simpler margin may do."
        )


@np.errstate(all="ignore")
def _around(value: float, half: float, domain: Domain) -> np.ndarray:
    (lower, upper), steps = domain.ends, np.array([-half, half])
    below, above = value - lower, upper - value
    # The likelihood is smooth up to an end that can be reached, such as independence. A logarithm
    # would push that end away, and stretch the other without limit.
    if domain.closed or (math.isinf(lower) and math.isinf(upper)):
        return np.clip(value + steps, lower, upper)
    if math.isinf(upper) or math.isinf(lower):
        room = below if math.isinf(upper) else -above
        return value + room * np.expm1(steps / room)
    odds = np.divide(above, below) * np.exp(-steps * (upper - lower) / (below * above))
    return lower + (upper - lower) / (1 + odds)
