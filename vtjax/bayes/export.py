"""A posterior as ArviZ holds one. The groups are built in xarray, which every version accepts."""

import re
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array, lax

from vtjax.bayes.diagnostics import load_arviz
from vtjax.bayes.record import Sampled
from vtjax.margins import Empirical
from vtjax.margins.base import to_return, to_uniform
from vtjax.model import Model, unscaled
from vtjax.parameters import from_vector
from vtjax.scale import Beside
from vtjax.support.checks import check_count, check_simulation
from vtjax.support.precision import in_float64
from vtjax.support.programs import program

_DRAW = ("chain", "draw")


@in_float64
def to_arviz(posterior: Sampled, predictive: int | None, seed: int) -> Any:
    data, (chains, draws) = posterior.fit.data, posterior.shape
    if predictive is None and posterior.sampler == "prior":
        predictive = 25
    if predictive is not None:
        predictive = min(check_count("predictive", predictive, 0, 10**9), draws)
    check_simulation(len(data), max(chains * (predictive or 0), 1), seed)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    time = {"time": _time(data.index)}
    name = "prior" if posterior.sampler == "prior" else "posterior"
    groups: dict[str, Any] = {
        name: _parameters(posterior.draws, (chains, draws)).assign_coords(coords),
        "observed_data": xr.Dataset({"x": ("time", data.to_numpy())}, time),
    }
    if name == "posterior":
        stats = {key: (_DRAW, value) for key, value in posterior.stats.items()}
        groups["sample_stats"] = xr.Dataset(stats, coords)
        days, key = posterior.fit.days, jax.random.key(seed) if predictive is None else None
        found = _day_by_day(posterior.seen.model, posterior.vectors, days.x, days.beside, key)
        for group, values in zip(("log_likelihood", "posterior_predictive"), found, strict=False):
            groups[group] = _series(np.asarray(values), coords | time)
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


@program
def _day_by_day(
    form: Model, vectors: Array, x: Array, beside: Beside, key: Array | None
) -> tuple[Array, ...]:
    """For each draw and day, given the days before: the log-density and, with a key, a return."""

    def one(row: tuple[Array, Array]) -> tuple[Array, ...]:
        model = from_vector(form, row[0])
        z, log_sigma, _ = unscaled(model, x, beside)
        path = model.process.filter(to_uniform(model.margin, z))
        margin = 0 if isinstance(model.margin, Empirical) else model.margin.log_prob(z) - log_sigma
        if key is None:
            return (margin + path.log_density,)
        noise = jax.random.logistic(jax.random.fold_in(key, row[1]), (len(x), 2))
        u = jax.vmap(model.process.draw)(path.states, noise)[1]
        return margin + path.log_density, jnp.exp(log_sigma) * to_return(model.margin, u)

    return lax.map(one, (vectors, jnp.arange(len(vectors))))


def _series(values: np.ndarray, coords: dict[str, np.ndarray]) -> xr.Dataset:
    dims = (*_DRAW, "time")
    return xr.Dataset({"x": (dims, values.reshape([len(coords[dim]) for dim in dims]))}, coords)


def _time(index: pd.Index) -> np.ndarray:
    """Labels that netCDF can hold: it has no time zones and no periods."""
    if isinstance(index, pd.DatetimeIndex):
        return (index.tz_convert(None) if index.tz else index).to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.array([str(i) for i in index])
