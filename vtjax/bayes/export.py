"""A posterior as ArviZ holds one. The groups are built in xarray, which every version accepts."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtjax.bayes.diagnostics import load_arviz
from vtjax.bayes.record import Sampled
from vtjax.bayes.target import pointwise
from vtjax.support.checks import check_count, check_simulation
from vtjax.support.precision import in_float64

_DRAW = ("chain", "draw")


@in_float64
def to_arviz(posterior: Sampled, predictive: int, seed: int) -> Any:
    data, (chains, draws) = posterior.fit.data, posterior._draws.k.shape
    predictive = min(check_count("predictive", predictive, 0, 10**9), draws)
    check_simulation(len(data), max(chains * predictive, 1), seed)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    time = {"time": _time(data.index)}
    name = "prior" if posterior.sampler == "prior" else "posterior"
    groups: dict[str, Any] = {
        name: _parameters(posterior.draws, (chains, draws)).assign_coords(coords),
        "observed_data": xr.Dataset({"x": ("time", data.to_numpy())}, time),
    }
    if name == "posterior":
        stats = {key: (_DRAW, value) for key, value in posterior._draws.stats.items()}
        groups["sample_stats"] = xr.Dataset(stats, coords)
        groups["log_likelihood"] = _series(_log_likelihood(posterior), coords | time)
    if predictive:
        kept = np.arange(predictive) * draws // predictive
        rows = np.add.outer(draws * np.arange(chains), kept).ravel()
        series = posterior._simulate(rows, len(data), seed)
        groups[f"{name}_predictive"] = _series(series, coords | time | {"draw": kept})
    for group in groups.values():
        group.attrs.update(inference_library="vtjax", sampler=posterior.sampler)

    arviz = load_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _parameters(table: pd.DataFrame, shape: tuple[int, int]) -> xr.Dataset:
    """Kendall's tau gets the dimension `lag`. The parameters of a lag depend on its family."""
    taus = [name for name in table if re.fullmatch(r"lag\d+\.tau", str(name))]
    others = table.drop(columns=taus)
    dataset = xr.Dataset({name: (_DRAW, others[name].to_numpy().reshape(shape)) for name in others})
    if not taus:
        return dataset
    dataset["tau"] = ((*_DRAW, "lag"), table[taus].to_numpy().reshape(*shape, -1))
    return dataset.assign_coords(lag=np.arange(1, len(taus) + 1))


def _log_likelihood(posterior: Sampled) -> np.ndarray:
    margin = posterior._likelihood.margin
    terms = np.asarray(pointwise(posterior._observed, *posterior._flat))[:, margin.sample.padding :]
    return terms - (np.log(margin.sample.scale) if margin.family else 0)


def _series(values: np.ndarray, coords: dict[str, np.ndarray]) -> xr.Dataset:
    dims = (*_DRAW, "time")
    return xr.Dataset({"x": (dims, values.reshape([len(coords[dim]) for dim in dims]))}, coords)


def _time(index: pd.Index) -> np.ndarray:
    """Labels that netCDF can hold: it has no time zones and no periods."""
    if isinstance(index, pd.DatetimeIndex):
        return (index.tz_convert(None) if index.tz else index).to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.array([str(i) for i in index])
