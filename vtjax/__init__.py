"""Volatility models from v-transforms and d-vine copulas, in JAX.

Names load on first use, so that importing vtjax, or asking the command line for help, is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vtjax.errors import ConvergenceWarning, DataWarning, InputError
from vtjax.support.version import VERSION

if TYPE_CHECKING:
    from vtjax import copulas, extend, margins, plots, vtransforms
    from vtjax.bayes.distribution import SeriesDistribution
    from vtjax.correlation import MovingCorrelation
    from vtjax.extend import register
    from vtjax.io.returns import log_returns
    from vtjax.io.series import read_bars, read_series
    from vtjax.jobs.backtest import backtest
    from vtjax.jobs.batch.run import batch
    from vtjax.jobs.book.fit import portfolio
    from vtjax.jobs.compare import compare
    from vtjax.jobs.fit import fit
    from vtjax.jobs.sample import sample
    from vtjax.joint import JointModel
    from vtjax.mle.estimate import estimate
    from vtjax.model import Model
    from vtjax.parameters import unconstrain
    from vtjax.processes.arma import ARMA
    from vtjax.processes.cross_dvine import CrossDVine, CurvedCrossDVine
    from vtjax.processes.dvine import DVine
    from vtjax.processes.long_memory import ArmaDVine
    from vtjax.processes.vt import VTProcess
    from vtjax.results.backtest import BacktestResult
    from vtjax.results.load import load
    from vtjax.results.model import FitResult, FixedResult
    from vtjax.results.portfolio import PortfolioResult
    from vtjax.results.posterior import Posterior
    from vtjax.scale import MovingScale

__version__ = VERSION

__all__ = [
    "ARMA",
    "ArmaDVine",
    "BacktestResult",
    "ConvergenceWarning",
    "CrossDVine",
    "CurvedCrossDVine",
    "DVine",
    "DataWarning",
    "FitResult",
    "FixedResult",
    "InputError",
    "JointModel",
    "Model",
    "MovingCorrelation",
    "MovingScale",
    "PortfolioResult",
    "Posterior",
    "SeriesDistribution",
    "VTProcess",
    "backtest",
    "batch",
    "compare",
    "copulas",
    "estimate",
    "extend",
    "fit",
    "load",
    "log_returns",
    "margins",
    "plots",
    "portfolio",
    "read_bars",
    "read_series",
    "register",
    "sample",
    "unconstrain",
    "vtransforms",
]

_HOMES = {
    "ARMA": "processes.arma",
    "ArmaDVine": "processes.long_memory",
    "CrossDVine": "processes.cross_dvine",
    "CurvedCrossDVine": "processes.cross_dvine",
    "BacktestResult": "results.backtest",
    "DVine": "processes.dvine",
    "FitResult": "results.model",
    "FixedResult": "results.model",
    "JointModel": "joint",
    "Model": "model",
    "MovingCorrelation": "correlation",
    "PortfolioResult": "results.portfolio",
    "MovingScale": "scale",
    "Posterior": "results.posterior",
    "SeriesDistribution": "bayes.distribution",
    "VTProcess": "processes.vt",
    "backtest": "jobs.backtest",
    "batch": "jobs.batch.run",
    "compare": "jobs.compare",
    "estimate": "mle.estimate",
    "fit": "jobs.fit",
    "load": "results.load",
    "log_returns": "io.returns",
    "portfolio": "jobs.book.fit",
    "read_bars": "io.series",
    "read_series": "io.series",
    "register": "extend",
    "sample": "jobs.sample",
    "unconstrain": "parameters",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"vtjax.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"vtjax.{name}")
    raise AttributeError(f"module 'vtjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
