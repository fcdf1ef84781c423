"""The returns that a fit works on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd

from vtjax.io.beside import RANGE, is_daily
from vtjax.margins.empirical import average_ranks
from vtjax.scale import Beside
from vtjax.support.buckets import pad_front


@dataclass(frozen=True, eq=False)
class Days:
    """Returns, and what else is known of each day, as plain arrays. It slices as they do."""

    x: np.ndarray
    beside: Beside = field(default_factory=Beside)
    regressor_names: tuple[str, ...] = ()
    is_daily: bool = True

    @classmethod
    def of(cls, returns: pd.Series, beside: pd.DataFrame | None = None) -> "Days":
        """From the columns that `vtjax.io.beside` chooses. Undated returns pass for daily."""
        columns = {} if beside is None else {str(k): v.to_numpy(float) for k, v in beside.items()}
        ranges = columns.pop(RANGE, None)
        known = Beside(ranges, np.column_stack(list(columns.values())) if columns else None)
        return cls(returns.to_numpy(), known, tuple(columns), is_daily(returns.index))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, days: Any) -> "Days":
        x, beside = jax.tree.map(lambda rows: rows[days], (self.x, self.beside))
        return replace(self, x=x, beside=beside)


def as_days(x: Days | np.ndarray) -> Days:
    return x if isinstance(x, Days) else Days(x)


class Sample:
    """Returns at unit scale, so that their units cannot change a fit."""

    def __init__(self, days: Days | np.ndarray) -> None:
        self.days = as_days(days)
        self.returns = returns = self.days.x
        self.n = len(returns)
        largest = np.max(np.abs(returns))
        self.scale = float(largest * np.sqrt(np.mean((returns / largest) ** 2)))
        self.x = returns / self.scale
        self.padded = pad_front(self.x)
        self.padding = len(self.padded) - self.n

    @cached_property
    def ranks(self) -> tuple[np.ndarray, np.ndarray]:
        return average_ranks(self.x)

    def change_points(self, levels: Sequence[float]) -> list[float]:
        """The distinct points midway between the neighbouring values around each quantile."""
        values, ranks = self.ranks
        # Values that differ by rounding alone are ties, and no point lies between them.
        gaps = np.flatnonzero(np.diff(values) > 1e-12 * np.abs(values[1:]))
        wanted = np.asarray(levels) * (self.n + 1)
        below = gaps[np.minimum(np.searchsorted(ranks[gaps + 1], wanted), len(gaps) - 1)]
        return np.unique((values[below] + values[below + 1]) / 2).tolist()
