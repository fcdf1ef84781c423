"""Forecasts that carry the uncertainty of the parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from vtjax.bayes.record import Sampled
from vtjax.mle.sample import Days
from vtjax.model import Model
from vtjax.risk.dates import following
from vtjax.risk.forecast import check_forecast, draw_paths, first_day, later_day
from vtjax.risk.levels import column
from vtjax.risk.losses import sample_risk
from vtjax.risk.money import Position
from vtjax.risk.one_step import Filtered
from vtjax.support.checks import check_alpha, check_simulation
from vtjax.support.precision import in_float64

# The draws that the first day mixes, and those that later days simulate from.
_EXACT, _SIMULATED = 400, 100
_MEASURES = ("var", "es", "cumulative_var", "cumulative_es")
Row = dict[str, float]


@in_float64
def forecast(
    posterior: Sampled,
    horizon: int,
    levels: Sequence[float],
    paths: int,
    seed: int,
    alpha: float,
    position: Position | None,
) -> pd.DataFrame:
    levels = check_forecast(horizon, levels, paths, seed)
    check_simulation(horizon, paths * _SIMULATED, seed)
    check_alpha(alpha)
    x, available = posterior.seen.days, len(posterior.draws)
    days = _tomorrow(posterior.models(min(_EXACT, available)), x, levels)
    if horizon > 1 or position:
        models = posterior.models(min(_SIMULATED, available))
        later, totals = _later(models, x, horizon, levels, paths, seed)
        days += later
    table = pd.DataFrame([_combined(mixed, each, alpha) for mixed, each in days])
    table.insert(1, "date", following(posterior.seen.labels, horizon).repeat(len(levels)))
    return table.join(position.ahead(levels, totals)) if position else table


def _tomorrow(models: list[Model], x: Days, levels: Sequence[float]) -> list[tuple[Row, list[Row]]]:
    """For each level: the measures of the mixture of the models' forecasts, and each model's."""

    def measures(filtered: Filtered, levels: Sequence[float]) -> Row:
        # At confidence 0 the ES is minus the mean.
        found = filtered.measures(range(len(x), len(x) + 1), [*levels, 0.0], full=True)
        return {name: float(values[0]) for name, values in found.items()}

    own, laws = [], []
    for filtered in (Filtered(model, x) for model in models):
        own.append(measures(filtered, levels))
        laws.append(filtered.next_law())
    table = pd.DataFrame(own)
    variance = np.mean(table["volatility"].to_numpy() ** 2)
    if np.isfinite(variance):
        variance += np.var(table[column("es", 0.0)].to_numpy())

    # The mixture's VaR lies among the models' own, where its cdf is smooth enough to interpolate.
    each_var = table[[column("var", level) for level in levels]].to_numpy()
    losses = np.linspace(each_var.min(axis=0) - 1e-6 * x.x.std(), each_var.max(axis=0), 65).T
    tails = np.array([law.cdf(-losses) for law in laws])
    mixed_var, beyond = [], []
    for i, level in enumerate(levels):
        inverse = PchipInterpolator(-np.log(tails[:, i].mean(axis=0)), losses[i])
        mixed_var.append(float(inverse(-np.log1p(-level))))
        beyond.append(PchipInterpolator(losses[i], tails[:, i], axis=1)(mixed_var[-1]))

    # Its ES averages each model's mean loss beyond that VaR, weighted by the model's chance of it.
    chances, shortfalls = np.clip(np.transpose(beyond), 1e-12, 1 - 1e-12), []
    for model, confidence in zip(models, (1 - chances).tolist(), strict=True):
        found = measures(Filtered(model, x), confidence)
        shortfalls.append([found[column("es", level)] for level in confidence])
    mixed_es = np.average(shortfalls, axis=0, weights=chances)

    days = []
    for level, var, es in zip(levels, mixed_var, mixed_es, strict=True):
        mixed = dict(zip(_MEASURES, (var, es, var, es), strict=True), volatility=np.sqrt(variance))
        days.append((mixed, [first_day(found, level) for found in own]))
    return days


def _later(
    models: list[Model], x: Days, horizon: int, levels: Sequence[float], paths: int, seed: int
) -> tuple[list[tuple[Row, list[Row]]], np.ndarray]:
    """The same for each later day and level, from `paths` paths of each model; and their sums."""
    returns, own = np.empty((horizon, len(models), paths)), []
    for i, stream in enumerate(np.random.default_rng(seed).integers(2**63, size=len(models))):
        filtered = Filtered(models[i], x)
        returns[:, i] = draw_paths(filtered, horizon, paths, stream)
        steps = zip(range(1, horizon), returns[1:, i], returns[:, i].cumsum(0)[1:], strict=True)
        days = (later_day(filtered, t + 1, day, total, levels) for t, day, total in steps)
        own.append([row for rows in days for row in rows])
    pooled = returns.reshape(horizon, -1)
    totals = pooled.cumsum(axis=0)
    mixed = [
        sample_risk(day, level)
        | sample_risk(total, level, "cumulative_")
        | {"volatility": day.std()}
        for day, total in zip(pooled[1:], totals[1:], strict=True)
        for level in levels
    ]
    return list(zip(mixed, map(list, zip(*own, strict=True)), strict=True)), totals


def _combined(mixed: Row, each: list[Row], alpha: float) -> Row:
    """The mixture's measures with credible intervals. ViVaR's ends are posterior means."""
    table = pd.DataFrame(each)
    row = table.mean(skipna=False).to_dict() | mixed
    row |= {"horizon": each[0]["horizon"], "level": each[0]["level"]}
    for name in _MEASURES:
        values, factor, spread = table[name].to_numpy(), 1.0, np.inf
        if np.isfinite(values).all():
            # Simulation noise spreads the models' values further than the posterior does.
            spread, noise = values.std(ddof=1), np.mean(table[f"{name}_se"].to_numpy() ** 2)
            factor = np.sqrt(max(1 - noise / spread**2, 0)) if spread else 1.0
            values = values.mean() + factor * (values - values.mean())
        ends = np.quantile(values, [alpha / 2, 1 - alpha / 2], method="closest_observation")
        row |= {f"{name}_lower": ends[0], f"{name}_upper": ends[1]}
        row[f"{name}_se"] = spread / np.sqrt(len(values))
    return {str(name): value for name, value in row.items()}
