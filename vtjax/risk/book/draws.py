"""Simulated returns of a book, in batches with an asset a row and a path a column.

On the next day each return is a fixed function of its PIT, so that is read from a table. Later
days run every asset's model along every path, which costs some thirty times as much.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import jax
import numpy as np
from jax import Array
from scipy import special

from vtjax.correlation import MovingCorrelation, Recent
from vtjax.joint import returns_at
from vtjax.predictive import Predictive
from vtjax.risk.book.record import Book
from vtjax.special.tails import Tails
from vtjax.support.programs import program

# The normal scores at which a table holds each asset's quantiles, and the logits of their levels.
SCORES = np.linspace(-6.5, 6.5, 261)
LOGITS = special.log_ndtr(SCORES) - special.log_ndtr(-SCORES)
# Paths of later days in one call, and the most values that they may hold.
_BATCHES, _MOST_VALUES = (2000, 400, 50), 2e7


@dataclass(frozen=True)
class NextDay:
    """The joint law of one day's returns. `quantiles` has a row for each asset, at `LOGITS`."""

    correlation: np.ndarray
    df: float | None
    quantiles: np.ndarray

    @classmethod
    def of(cls, book: Book) -> "NextDay":
        ends = ((own, len(own.sigma)) for own in book.members.filtered.values())
        rows = [own.quantiles(range(end - 1, end), LOGITS)[0] for own, end in ends]
        return cls(book.correlation().to_numpy(), book.copula.df, np.array(rows))  # type: ignore[arg-type]

    def draws(
        self, paths: int, rng: np.random.Generator, given: tuple[int, float] | None = None
    ) -> Iterator[np.ndarray]:
        """`given` is the number of an asset and its PIT, on which the draws are conditioned."""
        count, df = len(self.quantiles), self.df
        step = max(2**16 // count, 2000)
        for first in range(0, paths, step):
            size = min(step, paths - first)
            y = self._factor @ rng.standard_normal((count, size))
            if given is None:
                yield self._returns(y * np.sqrt(df / rng.chisquare(df, size)) if df else y)
                continue
            known = special.stdtrit(df, given[1]) if df else special.ndtri(given[1])
            slopes = self.correlation[:, given[0], None]
            spreads = np.sqrt((df + known**2) / rng.chisquare(df + 1, size)) if df else 1
            yield self._returns(slopes * known + spreads * (y - slopes * y[given[0]]))

    @cached_property
    def _factor(self) -> np.ndarray:
        return np.linalg.cholesky(self.correlation)

    def _returns(self, y: np.ndarray) -> np.ndarray:
        if self.df:
            # This bounded function of a t variate is smooth enough in its normal score.
            y = _read(_scores_of_t(self.df)[None], (1 + y / np.sqrt(self.df + y * y)) / 2)
        return _read(self.quantiles, (y - SCORES[0]) / np.ptp(SCORES))


def later_days(book: Book, horizon: int, paths: int, seed: int) -> Iterator[np.ndarray]:
    """Returns from the next day on, with the day as a first axis."""
    size = next((n for n in _BATCHES if n * horizon * len(book.assets) <= _MOST_VALUES), 10)
    laws = [own.next_law() for own in book.members.filtered.values()]
    for first in range(0, paths, size):
        p, q = map(np.asarray, _pits(book.copula, book.state, seed, first, size, horizon))
        each = (_paths(law, Tails(p[i], q[i]), seed, first, i) for i, law in enumerate(laws))
        yield np.stack(list(each), axis=1)[..., : paths - first]


@lru_cache(4)
def _scores_of_t(df: float) -> np.ndarray:
    shares = np.linspace(-1, 0, 4097)[1:]
    lower = np.append(
        -np.inf, special.ndtri(special.stdtr(df, shares * np.sqrt(df / (1 - shares**2))))
    )
    return np.clip(np.append(lower, -lower[-2::-1]), SCORES[0], SCORES[-1])


def _read(tables: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Interpolate each row of `tables`, at `shares` of the way along it."""
    width = tables.shape[1]
    places = np.clip(shares * (width - 1), 0, width - 1 - 1e-9)
    cells = places.astype(np.intp)
    places -= cells
    cells += width * np.arange(len(tables))[:, None]
    left = tables.take(cells)
    return left + places * (tables.take(cells + 1) - left)


def _keys(seed: Array, first: Array, stream: Array | int, size: int) -> Array:
    key = jax.random.fold_in(jax.random.fold_in(jax.random.key(seed), first), stream)
    return jax.random.split(key, size)


@partial(program, static_argnums=(4, 5))
def _pits(
    copula: MovingCorrelation, state: Recent, seed: Array, first: Array, size: int, horizon: int
) -> Tails:
    pits = jax.vmap(lambda key: copula.continuation(state, key, horizon))(
        _keys(seed, first, 0, size)
    )
    return Tails(pits.p.T, pits.q.T)


@program
def _paths(law: Predictive, pits: Tails, seed: Array, first: Array, asset: Array) -> Array:
    keys = _keys(seed, first, asset + 1, pits.p.shape[1])
    return jax.vmap(returns_at, (None, 1, 0), 1)(law, pits, keys)
