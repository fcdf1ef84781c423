"""One-step forecasts along a series, from programs that all similar models share.

The process works on logits, in programs that know nothing of the margin, because they are the
slow ones to compile and a backtest's margin may change.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from vtjax.margins import Margin
from vtjax.mle.sample import Days, as_days
from vtjax.model import Model
from vtjax.predictive import Predictive, expectation, standard_deviation
from vtjax.processes.base import Process, State, each_point
from vtjax.processes.vt import VTProcess
from vtjax.risk.levels import column
from vtjax.scale import Averages, Beside, MovingScale
from vtjax.special.tails import Tails
from vtjax.support.buckets import pad_front
from vtjax.support.programs import program
from vtjax.support.rows import map_rows

# Days whose quadrature nodes are held at once.
_DAYS = 256


class Filtered:
    """A model run through the returns `x`. Day len(x) is the first still to come."""

    def __init__(self, model: Model, days: Days | np.ndarray) -> None:
        self.margin, self.process = model.margin.shared_form(), model.process.shared_form()
        days, self.scale = as_days(days), model.scale
        # Any values serve for the day to come, since nothing of a day reaches its own forecast.
        padded, beside = jax.tree.map(
            lambda rows: pad_front(np.concatenate([rows, np.ones((1, *rows.shape[1:]))])),
            (days.x, days.beside),
        )
        padding = len(padded) - len(days) - 1
        log_sigma, self.averages = np.zeros_like(padded), None
        if self.scale:
            log_sigma, self.averages = jax.device_get(_scales(self.scale, padded, beside, padding))
        self.sigma = np.exp(log_sigma[padding:])
        log_margin, logits = _to_uniform(self.margin, padded * np.exp(-log_sigma))
        results = np.asarray(log_margin) - log_sigma, *_filter(self.process, logits, padding)
        results = jax.tree.map(lambda rows: np.asarray(rows)[padding:], results)
        log_margin, log_copula, u_pit, v_pit, self.states = results
        self.scores = {
            "u_pit": u_pit[:-1],
            "v_pit": v_pit[:-1],
            "log_score": (log_margin + log_copula)[:-1],
        }

    def state(self, day: int | np.ndarray) -> State:
        return jax.tree.map(lambda rows: rows[day], self.states)

    def next_law(self) -> Predictive:
        # A copy, so that the states of all earlier days can be freed.
        state = jax.tree.map(np.copy, self.state(-1))
        return Predictive(self.margin, self.process, state, self.scale, self.averages)

    def measures(
        self, days: range, levels: Sequence[float], *, full: bool
    ) -> dict[str, np.ndarray]:
        """VaR and ES on each of `days`; with `full`, volatility and ViVaR as well."""
        # Confidence 0 leaves the whole distribution in the tail.
        confidence = np.array([*levels, 0.0] if full else levels)
        parts = []
        for some in (days[first : first + _DAYS] for first in range(0, len(days), _DAYS)):
            rows = self.state(np.repeat(some, len(confidence))), np.tile(confidence, len(some))
            parts.append(map_rows(_summaries, self.margin, map_rows(_points, self.process, rows)))
        table = np.concatenate(parts).reshape(len(days), len(confidence), -1)
        table *= self.sigma[days, None, None]
        names = ["var", "es", "vivar_lower", "vivar_upper"][: table.shape[-1] - 1 if full else 2]
        found = {"volatility": table[:, -1, 0]} if full else {}
        for i, level in enumerate(levels):
            found |= {column(name, level): table[:, i, 1 + j] for j, name in enumerate(names)}
        return found

    def quantiles(self, days: range, logits: np.ndarray) -> np.ndarray:
        """A row for each of `days`: its quantiles at the probabilities that have these `logits`."""
        levels = map_rows(_quantiles, (self.process, logits), self.state(np.array(days)))
        return map_rows(to_returns, self.margin, levels) * self.sigma[days, None]


@program
def to_returns(margin: Margin, logits: Array) -> Array:
    return margin.logit_quantile(logits)


def _quantiles(shared: tuple[Process, Array], state: State) -> Array:
    process, logits = shared
    return each_point(process.quantile, state, Tails.from_logit(logits)).bounded().logit()


@program
def _scales(scale: MovingScale, x: Array, beside: Beside, padding: Array) -> tuple[Array, Averages]:
    """log sigma on each day, and the averages before the last."""
    _, each = scale.filter(x, beside, padding)
    return scale.log_sigma(each), jax.tree.map(lambda rows: rows[-1], each)


@program
def _to_uniform(margin: Margin, x: Array) -> tuple[Array, Array]:
    return margin.log_prob(x), margin.logit_cdf(x)


@program
def _filter(process: Process, logits: Array, padding: Array) -> tuple[Any, ...]:
    path = process.filter(Tails.from_logit(logits), padding)
    # Without a volatility process, the symmetric v-transform of the PIT tests the same thing.
    v_pit = (
        jnp.abs(path.pit.p - path.pit.q) if path.volatility_pit is None else path.volatility_pit.p
    )
    return path.log_density, path.pit.p, v_pit, path.states


def _points(process: Process, row: tuple[State, Array]) -> tuple[Array, Array]:
    """For a state and a level: the logits of the tail's nodes, its end and any ViVaR; weights."""
    state, level = row[0], Tails.of(row[1])
    tail = level.complement()
    ends: tuple[Tails, ...] = ()
    if isinstance(process, VTProcess):
        quantile, nodes, weights, ends = process.lower_tail_and_vivars(state, tail, level)
    else:
        quantile, nodes, weights = process.lower_tail(state, tail)
    points = jax.tree.map(lambda *parts: jnp.hstack(parts), nodes, quantile, *ends)
    return points.bounded().logit(), weights


def _summaries(margin: Margin, row: tuple[Array, Array]) -> Array:
    """From a row of `_points`: the standard deviation, VaR, ES, and the ends of any ViVaR."""
    logits, weights = row
    x, ends = jnp.split(margin.logit_quantile(logits), [len(weights)])
    return jnp.hstack(
        [standard_deviation(x, weights), -ends[0], -expectation(x, weights), ends[1:]]
    )
