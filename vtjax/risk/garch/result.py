"""A baseline fitted to a whole series."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from vtjax.errors import ConvergenceWarning, warn
from vtjax.io.history import scale_and_context
from vtjax.io.returns import prepare_returns
from vtjax.risk.forecast import check_forecast, forecast_table, simulated_day
from vtjax.risk.garch.filter import GarchFit
from vtjax.risk.garch.fitter import GarchFitter
from vtjax.risk.levels import check_levels
from vtjax.risk.money import Position
from vtjax.support.precision import in_float64


@dataclass(frozen=True, eq=False, repr=False)
class GarchResult:
    """It shares the names of a `FitResult`. `scale` is the factor on the log-returns, if known."""

    fit: GarchFit
    data: pd.Series
    # The labels of `data`, and of the zero returns that were dropped from it.
    labels: pd.Index
    scale: float | None = None

    @property
    def model_name(self) -> str:
        return self.fit.form.name

    @property
    def title(self) -> str:
        return self.fit.title

    @property
    def margin_name(self) -> str:
        return self.fit.margin_name

    @property
    def order(self) -> int:
        return max(self.fit.form.p, self.fit.form.q)

    @property
    def loglikelihood(self) -> float:
        return self.fit.loglikelihood

    @property
    def num_params(self) -> int:
        return len(self.fit.params)

    @property
    def converged(self) -> bool:
        return self.fit.failure is None

    @in_float64
    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        paths: int = 20_000,
        seed: int = 0,
        position: float | None = None,
        scale: float | None = None,
    ) -> pd.DataFrame:
        """VaR, ES and volatility after the data: a row for each day and level."""
        x, levels = self.data.to_numpy(), check_forecast(horizon, levels, paths, seed)
        draw = partial(self.fit.draw_paths, x, horizon, paths, seed)
        exact = self.fit.next_day(x, levels)
        quantiles = self.fit.daily_quantiles(x, range(len(x), len(x) + 1))
        money = Position.of(position, self.scale, scale), quantiles
        return forecast_table(exact, draw, simulated_day, horizon, levels, self.labels, *money)

    def risk(self, levels: Sequence[float] = (0.95, 0.99)) -> pd.DataFrame:
        """The one-step forecast for each day of the data, with its PITs and log score."""
        x = self.data.to_numpy()
        found = self.fit.forecasts(x, 0, check_levels(levels))
        return pd.DataFrame({"return": x, **found}, self.data.index)

    def __repr__(self) -> str:
        return f"<GarchResult: {self.fit.title}>"


def fit_baseline(x: Any, fitter: GarchFitter, keep_zeros: bool) -> GarchResult:
    data = prepare_returns(x, keep_zeros=keep_zeros).values
    scale, context = scale_and_context(x, keep_zeros)
    fit = fitter.select(data.to_numpy())
    if fit.failure:
        warn(
            f"The fit of {fit.title} failed: {fit.failure}. Its figures are those of a constant "
            "variance. Try a longer series or another model.",
            ConvergenceWarning,
        )
    return GarchResult(fit, data, context.with_zeros(data).index, scale)
