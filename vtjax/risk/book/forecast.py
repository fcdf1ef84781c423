"""A book's VaR and ES in money, where they come from, and its loss under a stress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vtjax import limits
from vtjax.errors import InputError, warn
from vtjax.io.book import matched
from vtjax.risk.book.draws import SCORES, NextDay, later_days
from vtjax.risk.book.record import Book
from vtjax.risk.dates import following
from vtjax.risk.forecast import check_forecast
from vtjax.risk.money import ceiling, growth, money_risk
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress

# The next day is cheap to simulate, so it gets this many times the paths.
FIRST_DAY_FACTOR = 10
# Legs nearly cancel if the ES is less than this share of the sum of their own.
_CANCELLING = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """`table` has a row for each day and level, and `contributions` one for each position too."""

    book: Book
    table: pd.DataFrame
    contributions: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Stressed:
    """The next day's loss, given that the price of `name` changes by the share `change`.

    `probability` is the chance of a move at least that far. `losses` has each position's mean
    loss. `table` has the VaR and ES under that condition, with a row for each level.
    """

    name: str
    change: float
    probability: float
    losses: pd.Series
    table: pd.DataFrame

    @property
    def mean_loss(self) -> float:
        return float(self.losses.sum(skipna=False))


class Tally:
    """One day's simulated losses: every total, and the positions' parts only in the tails."""

    def __init__(self, amounts: np.ndarray, paths: int, levels: Sequence[float]) -> None:
        self.amounts, self.paths, self.levels = amounts, paths, levels
        self.kept = min(math.ceil(paths * (1 - min(levels))) + 2, paths)
        self._totals: list[np.ndarray] = []
        # The paths on which the book loses most, and each position's own greatest losses.
        self._worst: list[np.ndarray] = []
        self._own: list[np.ndarray] = []

    def add(self, losses: np.ndarray) -> None:
        self._totals.append(losses.sum(axis=0))
        self._worst.append(losses)
        self._own.append(losses)
        if sum(part.shape[1] for part in self._own) >= 1.5 * self.kept:
            self._prune()

    def measures(self, level: float) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        """The book's figures, and those of each position."""
        self._prune()
        shorts, (worst,), (own,) = np.maximum(-self.amounts, 0), self._worst, self._own
        row = money_risk(-np.concatenate(self._totals), level, shorts.sum())
        tail = worst[:, worst.sum(axis=0) >= row["money_var"]]
        # On a path that passes the ceiling, all positions are cut in proportion.
        most = ceiling(row["money_var"], shorts.sum())
        parts = np.sum(tail / np.maximum(tail.sum(axis=0) / most, 1), axis=1)
        var = np.quantile(own, 1 - (1 - level) * (self.paths - 1) / (self.kept - 1), axis=1)
        counted = np.minimum(own, np.array([*map(ceiling, var, shorts)])[:, None])
        es = var + np.maximum(counted - var[:, None], 0).sum(axis=1) / (self.paths * (1 - level))
        row |= {"undiversified_var": var.sum(), "undiversified_es": es.sum()}
        row["diversification"] = es.sum() - row["money_es"]
        shares = parts / parts.sum()
        each = {"money_es": shares * row["money_es"], "share": shares}
        return row, each | {"standalone_var": var, "standalone_es": es}

    def _prune(self) -> None:
        worst, own = np.hstack(self._worst), np.hstack(self._own)
        self._worst = [worst[:, np.argpartition(worst.sum(axis=0), -self.kept)[-self.kept :]]]
        self._own = [np.partition(own, -self.kept)[:, -self.kept :].copy()]


@in_float64
def forecast(
    book: Book,
    horizon: int,
    levels: Sequence[float],
    positions: Any,
    paths: int,
    seed: int,
    progress: Progress | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `table` and the `contributions` of an `Outlook`."""
    levels, amounts = check_book_forecast(horizon, levels, paths, seed), book.amounts(positions)
    counts = [FIRST_DAY_FACTOR * paths] + [paths] * (horizon - 1)
    tallies = [Tally(amounts.to_numpy(), count, levels) for count in counts]
    held = len(amounts) * sum(tally.kept for tally in tallies)
    limits.check_limit("The number of simulated losses to keep", held, limits.MAX_SIMULATED)
    for returns in NextDay.of(book).draws(counts[0], np.random.default_rng(seed)):
        tallies[0].add(_losses(book, amounts, returns))
    done = 0
    for days in later_days(book, horizon, paths, seed) if horizon > 1 else ():
        for tally, totals in zip(tallies[1:], np.cumsum(days, axis=0)[1:], strict=True):
            tally.add(_losses(book, amounts, totals))
        if progress:
            progress("Simulating", done := done + days.shape[-1], paths)

    rows, parts = [], []
    for day, tally in enumerate(tallies, 1):
        for level in levels:
            (row, each), where = tally.measures(level), {"horizon": day, "level": level}
            rows.append(where | row)
            named = {"name": amounts.index, **where, "amount": amounts.to_numpy()}
            parts.append(pd.DataFrame(named | each))
    table = pd.DataFrame(rows)
    table.insert(1, "date", following(book.returns.index, horizon).repeat(len(levels)))
    share = table["money_es"].iloc[0] / table["undiversified_es"].iloc[0]
    if share < _CANCELLING and amounts.min() < 0 < amounts.max():
        warn(
            f"The long and short legs nearly cancel: the ES is {share:.1%} of the sum of "
            "their own. "
            "What is left depends on small differences between their models, and on the hedge "
            "holding. Backtest it, and stress a leg."
        )
    return table, pd.concat(parts, ignore_index=True)


@in_float64
def stress(
    book: Book,
    name: str,
    change: float,
    levels: Sequence[float],
    positions: Any,
    paths: int,
    seed: int,
) -> dict[str, Any]:
    """The fields of a `Stressed`."""
    levels, amounts = check_book_forecast(1, levels, paths, seed), book.amounts(positions)
    name = matched(pd.Series({str(name): 1.0}), list(book.assets), "there is no asset").index[0]
    at, law = list(book.assets).index(name), NextDay.of(book)
    move = book.scales[at] * math.log1p(check_change(change))
    if not law.quantiles[at, 0] < move < law.quantiles[at, -1]:
        ends = growth(law.quantiles[at, [0, -1]], book.scales[at])
        raise InputError(
            f"The model of {name} gives a change of {change:+.1%} in a day a chance below one in "
            f"ten billion, so it cannot say what the others would do. Choose one from "
            f"{ends[0]:+.1%} to {ends[1]:+.1%}."
        )
    pit = float(ndtr(np.interp(move, law.quantiles[at], SCORES)))
    count, totals, sums = FIRST_DAY_FACTOR * paths, [], np.zeros(len(amounts))
    short = -amounts[amounts < 0].sum()
    # So that its mean exists, another position loses at most its whole amount.
    most = np.where(amounts.index == name, np.inf, amounts.abs())
    for returns in law.draws(count, np.random.default_rng(seed), (at, pit)):
        returns[at] = move
        losses = _losses(book, amounts, returns)
        totals.append(losses.sum(axis=0))
        sums += np.minimum(losses, most[:, None]).sum(axis=1)
    rows = [
        {"level": level} | money_risk(-np.concatenate(totals), level, short) for level in levels
    ]
    return {
        "name": name,
        "change": float(change),
        "probability": pit if change < 0 else 1 - pit,
        "losses": pd.Series(sums / count, amounts.index, name="mean_loss"),
        "table": pd.DataFrame(rows),
    }


def check_book_forecast(
    horizon: int, levels: Sequence[float], paths: int, seed: int
) -> tuple[float, ...]:
    """Even the first day is simulated, so it too needs enough paths."""
    check_forecast(
        2, checked := check_forecast(horizon, levels, paths, seed), FIRST_DAY_FACTOR * paths, seed
    )
    return checked


def check_change(change: Any) -> float:
    if not (isinstance(change, Real) and -1 < float(change) < math.inf):
        raise InputError(
            "a stress is a change in price above -100%, such as -0.1 for a fall of 10%, not "
            f"{change!r}"
        )
    return float(change)


def _losses(book: Book, amounts: pd.Series, returns: np.ndarray) -> np.ndarray:
    return -amounts.to_numpy()[:, None] * growth(returns, book.scales[:, None])
