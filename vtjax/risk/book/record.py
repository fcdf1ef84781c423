"""The record of a portfolio: each asset's model and data, their copula, and the amounts held."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.correlation import MovingCorrelation, Recent
from vtjax.errors import NOT_CONVERGED, InputError
from vtjax.io.book import as_positions, matched
from vtjax.io.series import listing
from vtjax.joint import JointModel
from vtjax.mle.correlation import TWINS, padded
from vtjax.mle.records import Fixed
from vtjax.risk.book import calendar
from vtjax.risk.money import check_scale
from vtjax.risk.one_step import Filtered
from vtjax.special.tails import Tails
from vtjax.support.checks import check_count
from vtjax.support.precision import in_float64
from vtjax.support.programs import program

# Days whose weight in the copula's state has fallen below this are not filtered.
_FORGOTTEN = 1e-5


@dataclass(frozen=True, eq=False)
class Assets:
    """Results that hold returns, by name, each run through its own days."""

    results: Mapping[str, Fixed]

    @cached_property
    def returns(self) -> pd.DataFrame:
        whole = {name: r.context.with_zeros(r.returns) for name, r in self.results.items()}
        return calendar.checked_panel(whole)

    @cached_property
    @in_float64
    def filtered(self) -> dict[str, Filtered]:
        return {name: Filtered(result.model, result.days) for name, result in self.results.items()}

    @cached_property
    def pits(self) -> pd.DataFrame:
        returns, columns = self.returns, {}
        for name, own in self.filtered.items():
            if np.isnan(own.scores["u_pit"]).any():
                raise InputError(f"the model of {name} gives no forecast on some of its days")
            columns[name] = pd.Series(own.scores["u_pit"], self.results[name].returns.index)
        return calendar.without_halts(
            calendar.side_by_side(columns).reindex(returns.index), returns
        )


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """`assets` maps names to results that hold returns, in the order of the `copula`'s columns.

    `positions` has the amount held of each, negative if short, all in one currency.
    """

    assets: Mapping[str, Fixed]
    copula: MovingCorrelation
    positions: pd.Series
    # The options of the assets' fits, and the warnings that those gave.
    options: Mapping[str, Any] | None = field(default=None, kw_only=True)
    remarks: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        results = self.assets.values() if isinstance(self.assets, Mapping) else [None]
        if not all(isinstance(result, Fixed) for result in results):
            raise InputError("assets must map names to results of vtjax.fit or vtjax.load")
        if not (isinstance(self.copula, MovingCorrelation) and self.copula.size == len(results)):
            raise InputError(f"copula must be a MovingCorrelation of {len(results)} assets")
        for result in results:
            check_scale(result.scale, None)
        vars(self)["positions"] = self.amounts(as_positions(self.positions))

    @property
    def model(self) -> JointModel:
        """The pure JAX model. Its columns are those of `returns`."""
        return JointModel([asset.model for asset in self.assets.values()], self.copula)

    @property
    def returns(self) -> pd.DataFrame:
        """A column for each asset, with NaN on the days on which it has no return."""
        return self.members.returns

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the forecast should know."""
        return *self.remarks, *self.cautions(), *calendar.account(self.returns)

    @property
    def failures(self) -> tuple[str, ...]:
        """The notes on fits that did not converge."""
        return tuple(remark for remark in self.remarks if NOT_CONVERGED in remark)

    @in_float64
    def correlation(self, horizon: int = 1) -> pd.DataFrame:
        """The copula's correlations on day `horizon`, if the days before it bring no surprise."""
        days = check_count("horizon", horizon, 1, limits.MAX_SIMULATED) - 1
        matrix = _correlation(self.copula, self.state, days)
        return pd.DataFrame(np.array(matrix), list(self.assets), list(self.assets))

    @cached_property
    def members(self) -> Assets:
        return Assets(self.assets)

    @cached_property
    @in_float64
    def state(self) -> Recent:
        slowest = max(self.copula.decay, self.copula.market_decay)
        recent = self.members.pits.to_numpy()[-int(np.log(_FORGOTTEN) / np.log(slowest)) - 1 :]
        return _last_state(self.copula, padded(recent))

    @property
    def scales(self) -> np.ndarray:
        return np.array([asset.scale for asset in self.assets.values()])

    def amounts(self, positions: Any = None) -> pd.Series:
        """An amount for every asset: those of the book, or those of other `positions`."""
        if positions is None:
            return self.positions
        named = matched(
            as_positions(positions), list(self.assets), "this portfolio has no model of"
        )
        return named.reindex(list(self.assets), fill_value=0.0)

    def cautions(self) -> Iterator[str]:
        yield from calendar.cautions(self.returns)
        names = np.array(list(self.assets))
        twins = names[np.argwhere(np.triu(np.abs(self.copula.target) > TWINS, 1))]
        if pairs := [f"{first} with {second}" for first, second in twins]:
            yield (
                f"Some returns are nearly the same: {listing(pairs)}. If that is one asset under "
                "two names, give it once, with the net amount."
            )


@program
def _last_state(copula: MovingCorrelation, u: Tails) -> Recent:
    return copula.filter(u)[0]


@program
def _correlation(copula: MovingCorrelation, state: Recent, days: int) -> jax.Array:
    return copula.correlation(copula.expected(state, days))
