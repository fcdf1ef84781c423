"""The baselines: GARCH, GJR and EGARCH from the arch package, with a constant mean."""

from vtjax.risk.garch.fitter import GarchFitter
from vtjax.risk.garch.form import BASELINES
from vtjax.risk.garch.result import GarchResult, fit_baseline

__all__ = ["BASELINES", "GarchFitter", "GarchResult", "fit_baseline"]
