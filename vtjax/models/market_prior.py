"""The prior that was learned from daily market returns. `benchmarks/learn_prior.py` makes it."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from vtjax.mle.likelihood import Likelihood
from vtjax.mle.prior import NormalPrior


@cache
def learned() -> dict[str, Any]:
    """For "closes" and for "ranges": the names, mean and covariance of the coordinates."""
    return json.loads(files("vtjax.models").joinpath("market_prior.json").read_text())


def keys_of(likelihood: Likelihood) -> list[str]:
    """The name under which the file may know each coordinate."""
    family = likelihood.margin.family
    assert family
    own = [f"{family.name}.{coordinate.name}" for coordinate in family.coordinates]
    return own + [coordinate.name for coordinate in likelihood.coordinates[len(own) :]]


def market_prior(likelihood: Likelihood, uses_ranges: bool) -> NormalPrior:
    """A coordinate that the file lacks, as of another margin, keeps its own centre and spread."""
    known, keys = learned()["ranges" if uses_ranges else "closes"], keys_of(likelihood)
    mean = np.array([coordinate.centre for coordinate in likelihood.coordinates], float)
    covariance = np.diag([float(coordinate.spread) ** 2 for coordinate in likelihood.coordinates])
    here = np.array([i for i, key in enumerate(keys) if key in known["names"]], int)
    there = np.array([known["names"].index(keys[i]) for i in here], int)
    mean[here] = np.array(known["mean"])[there]
    covariance[np.ix_(here, here)] = np.array(known["covariance"])[np.ix_(there, there)]
    account = f"The prior was learned from the daily returns of {known['series']} markets."
    return NormalPrior(mean, np.linalg.inv(covariance), account)
