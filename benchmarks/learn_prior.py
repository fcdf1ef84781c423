"""Learn the default model's prior from `markets/`: python -m benchmarks.learn_prior.

The method is empirical Bayes. Each series gives its first and its last 2000 returns. A round of EM
finds each window's posterior mode and covariance under the present prior, and takes their mean and
total covariance as the next prior.

Only part of what sets a window apart lasts into the next years, so a narrower prior forecasts
better, and the standard deviations are then multiplied by `NARROWER`. Those factors were chosen by
log score on `markets/`. The script rewrites vtjax/models/market_prior.json.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import closes, markets
from vtjax.mle.posterior_mode import coordinate_covariance, find_mode
from vtjax.mle.prior import NormalPrior
from vtjax.mle.sample import Days, Sample
from vtjax.models import market_prior
from vtjax.models.table import spec_for
from vtjax.support.precision import in_float64

WINDOW, ROUNDS = 2000, 6
# For the margin's skew, tail weight and median, and for all else.
NARROWER = 0.5, 0.75
# The data settle the margin's scale, and one outlier would set it at odds with any prior.
LEFT_OUT = "johnsonsu.scale"


@in_float64
def empirical_bayes(series: list[Any], **options: Any) -> dict[str, Any]:
    spec: Any = spec_for({"model": "scaled-dvine", **options})
    windows = [part for x in series for part in (x[:WINDOW], x[-WINDOW:])]
    days = [Days.of(closes(x), x[["range"]] if x.ndim == 2 else None) for x in windows]
    likelihoods = [spec.likelihood(Sample(window)) for window in days]
    # A window with too few ranges has fewer coordinates.
    size = max(len(likelihood.coordinates) for likelihood in likelihoods)
    likelihoods = [found for found in likelihoods if len(found.coordinates) == size]
    coordinates = likelihoods[0].coordinates
    mean = np.array([coordinate.centre for coordinate in coordinates])
    covariance = np.diag([coordinate.spread**2 for coordinate in coordinates])
    modes = np.tile(mean, (len(likelihoods), 1))
    for _ in range(ROUNDS):
        prior = NormalPrior(mean, np.linalg.inv(covariance))
        found = [find_mode(*each, prior, 5e-3) for each in zip(likelihoods, modes, strict=True)]
        modes = np.array([solution.optimum.x for solution in found])
        mean = modes.mean(axis=0)
        covariance = np.cov(modes.T) + np.mean([*map(coordinate_covariance, found)], axis=0)
    names = market_prior.keys_of(likelihoods[0])
    factors = np.where([name.startswith("johnsonsu.") for name in names], *NARROWER)
    covariance = (covariance + covariance.T) / 2 * np.outer(factors, factors)
    kept = [i for i, name in enumerate(names) if name != LEFT_OUT]
    return {
        "series": len(series),
        "names": [names[i] for i in kept],
        "mean": mean[kept].round(5).tolist(),
        "covariance": covariance[np.ix_(kept, kept)].round(8).tolist(),
    }


def learn(series: Iterable[Any], **options: Any) -> dict[str, Any]:
    series = list(series)
    return {
        "closes": empirical_bayes([closes(x) for x in series], **options),
        "ranges": empirical_bayes([x for x in series if x.ndim == 2], **options),
    }


if __name__ == "__main__":
    text = json.dumps(learn(markets().values()), separators=(", ", ": "))
    Path(market_prior.__file__).with_suffix(".json").write_text(text.replace("], ", "],\n") + "\n")
