"""Risk measures of a result: along its data, and ahead of them."""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from vtjax.errors import InputError
from vtjax.margins import Margin
from vtjax.mle.records import Fixed
from vtjax.processes.base import Process, State, continuation
from vtjax.processes.vt import VTProcess
from vtjax.risk.dates import following
from vtjax.risk.levels import check_levels, column
from vtjax.risk.losses import sample_risk
from vtjax.risk.money import Position, Quantiles
from vtjax.risk.one_step import Filtered, to_returns
from vtjax.scale import Averages, MovingScale
from vtjax.special.tails import Tails
from vtjax.support.checks import check_simulation
from vtjax.support.precision import in_float64
from vtjax.support.programs import program
from vtjax.vtransforms import VTransform

# Paths simulated in one call. It bounds the working memory, and every count shares a program.
_BATCH = 2000
# Fewer simulated losses than this beyond the VaR say nothing of its error.
_LEAST_IN_TAIL = 10


@in_float64
def along_data(result: Fixed, levels: Sequence[float]) -> pd.DataFrame:
    data, levels = result.returns, check_levels(levels)
    filtered = Filtered(result.model, result.days)
    measures = filtered.measures(range(len(data)), levels, full=True)
    return pd.DataFrame({"return": data.to_numpy(), **measures, **filtered.scores}, data.index)


@in_float64
def forecast(
    result: Fixed,
    horizon: int,
    levels: Sequence[float],
    paths: int,
    seed: int,
    position: Position | None = None,
) -> pd.DataFrame:
    data, levels = result.returns, check_forecast(horizon, levels, paths, seed)
    filtered, n = Filtered(result.model, result.days), len(data)
    exact = filtered.measures(range(n, n + 1), levels, full=True)
    first = {name: float(values[0]) for name, values in exact.items()}
    draw, later = partial(draw_paths, filtered, horizon, paths, seed), partial(later_day, filtered)
    quantiles = partial(filtered.quantiles, range(n, n + 1))
    return forecast_table(first, draw, later, horizon, levels, result.labels, position, quantiles)


def forecast_table(
    exact: dict[str, float],
    draw: Callable[[], np.ndarray],
    later: Callable[..., list[dict[str, float]]],
    horizon: int,
    levels: Sequence[float],
    labels: pd.Index,
    position: Position | None,
    quantiles: Quantiles,
) -> pd.DataFrame:
    """Day 1 from its `exact` measures. `later` makes rows of each other day that `draw` gives."""
    rows = [first_day(exact, level) for level in levels]
    draws = draw() if horizon > 1 else np.zeros((1, 0))
    totals = np.cumsum(draws, axis=0)
    for step in range(1, horizon):
        rows += later(step + 1, draws[step], totals[step], levels)
    table = pd.DataFrame(rows)
    table.insert(1, "date", following(labels, horizon).repeat(len(levels)))
    return table.join(position.ahead(levels, totals[1:], quantiles)) if position else table


@in_float64
def simulate_ahead(result: Fixed, horizon: int, paths: int, seed: int) -> np.ndarray:
    """Returns that follow the data: a row a day and a column a path."""
    check_simulation(horizon, paths, seed)
    return draw_paths(Filtered(result.model, result.days), horizon, paths, seed)


def check_forecast(
    horizon: int, levels: Sequence[float], paths: int, seed: int
) -> tuple[float, ...]:
    check_simulation(horizon, paths, seed)
    levels = check_levels(levels)
    needed = round(_LEAST_IN_TAIL / (1 - max(levels)))
    if horizon > 1 and paths < needed:
        raise InputError(f"level {max(levels)} needs at least {needed:,} paths, not {paths:,}")
    return levels


def first_day(exact: dict[str, float], level: float) -> dict[str, float]:
    risk = {name: exact[column(name, level)] for name in ("var", "es")}
    risk |= {"var_se": 0.0, "es_se": 0.0}
    ends = [name for name in ("vivar_lower", "vivar_upper") if column(name, level) in exact]
    return {
        "horizon": 1,
        "level": level,
        **risk,
        **{f"cumulative_{name}": value for name, value in risk.items()},
        "volatility": exact["volatility"],
        **{name: exact[column(name, level)] for name in ends},
    }


def simulated_day(
    horizon: int, day: np.ndarray, total: np.ndarray, levels: Sequence[float]
) -> list[dict[str, float]]:
    return [
        {
            "horizon": horizon,
            "level": level,
            **sample_risk(day, level),
            **sample_risk(total, level, "cumulative_"),
            "volatility": float(day.std()),
        }
        for level in levels
    ]


def later_day(
    filtered: Filtered, horizon: int, day: np.ndarray, total: np.ndarray, levels: Sequence[float]
) -> list[dict[str, float]]:
    rows = simulated_day(horizon, day, total, levels)
    # Under a moving scale, two returns of a later day need not signal the same volatility.
    if isinstance(filtered.process, VTProcess) and not filtered.scale:
        parts = filtered.margin, filtered.process.vtransform
        v = np.quantile(np.asarray(_to_volatility(*parts, day)), levels)
        for row, lower, upper in zip(rows, *np.asarray(_from_volatility(*parts, v)), strict=True):
            row |= {"vivar_lower": float(lower), "vivar_upper": float(upper)}
    return rows


def draw_paths(filtered: Filtered, horizon: int, paths: int, seed: int) -> np.ndarray:
    draws, state = np.empty((horizon, paths)), filtered.state(-1)
    for first in range(0, paths, _BATCH):
        logits = _simulate(filtered.process, state, seed, first, horizon)
        x = to_returns(filtered.margin, logits)
        if filtered.scale:
            x = _scaled(filtered.scale, filtered.averages, x, seed, first)
        draws[:, first : first + _BATCH] = np.asarray(x)[:, : paths - first]
    return draws


@partial(program, static_argnums=4)
def _simulate(process: Process, state: State, seed: Array, first: Array, horizon: int) -> Array:
    keys = _keys(seed, first)
    draws = jax.vmap(lambda key: continuation(process, state, key, horizon), out_axes=1)(keys)
    return draws.bounded().logit()


@program
def _scaled(scale: MovingScale, averages: Averages, z: Array, seed: Array, first: Array) -> Array:
    return jax.vmap(partial(scale.continuation, averages), (1, 0), 1)(z, _keys(seed, first))[0]


def _keys(seed: Array, first: Array) -> Array:
    return jax.random.split(jax.random.fold_in(jax.random.key(seed), first), _BATCH)


@program
def _to_volatility(margin: Margin, vtransform: VTransform, x: Array) -> Array:
    return vtransform(margin.cdf(x))


@program
def _from_volatility(margin: Margin, vtransform: VTransform, v: Array) -> Array:
    level = vtransform.level_of(Tails.of(v))
    return margin.logit_quantile(jax.numpy.stack([level.left.logit(), level.right.logit()]))
