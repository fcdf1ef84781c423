"""Pictures of returns, fitted models, forecasts and backtests.

Each function draws on the matplotlib axes `ax`, or on a new figure, and returns the axes. One
that does not apply to a model raises `vtjax.InputError`.
"""

from vtjax.report.book_plots import contributions, correlations
from vtjax.report.dependence_plots import contours, generalized_lag, kendall, sign_density
from vtjax.report.risk_plots import fan, pit, var, vivar
from vtjax.report.series_plots import acf, hill, qq, returns
from vtjax.report.vtransform_plots import (
    fulcrum_profile,
    volatility_profile,
    volatility_proxy,
    vtransform,
)

__all__ = [
    "acf",
    "contours",
    "contributions",
    "correlations",
    "fan",
    "fulcrum_profile",
    "generalized_lag",
    "hill",
    "kendall",
    "pit",
    "qq",
    "returns",
    "sign_density",
    "var",
    "vivar",
    "volatility_profile",
    "volatility_proxy",
    "vtransform",
]
