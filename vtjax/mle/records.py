"""Plain records: a model with its data, and a model fitted to them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from math import inf, log
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.io.beside import RANGE
from vtjax.io.history import Context, History
from vtjax.margins.base import quantiles
from vtjax.mle.bootstrap import replicate
from vtjax.mle.fulcrum import delta_interval
from vtjax.mle.inference import Covariance
from vtjax.mle.intervals import doubtful_parameters, percentiles, wald
from vtjax.mle.sample import Days
from vtjax.model import Model
from vtjax.parameters import named_parameters
from vtjax.processes.vt import VTProcess
from vtjax.support import varying
from vtjax.support.checks import check_alpha, check_simulation
from vtjax.support.later import Later
from vtjax.support.precision import in_float64
from vtjax.support.programs import program


class SignTest(NamedTuple):
    """The likelihood-ratio test of independent signs against the sign process."""

    stat: float
    df: int
    pval: float


@dataclass(frozen=True, eq=False, repr=False)
class Fixed:
    """A model at given parameters: all of a result that needs no fit.

    `scale` is the factor on the log-returns that the model describes, where that is known.
    `data` holds the returns that it has seen; `context` is what else it knows of them.
    """

    model: Model
    _: KW_ONLY
    scale: float | None = None
    data: pd.Series | None = None
    keep_zeros: bool = False
    context: Context = field(default_factory=Context)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(f"a result holds a vtjax.Model, not {self.model!r}")
        if varying.varies(self.model):
            raise InputError("a result holds one value of each parameter, and this model has more")
        if self.model.scale:
            vars(self)["keep_zeros"] = True

    @cached_property
    @in_float64
    def params(self) -> pd.Series:
        """The continuous parameters by name, in the units of the data."""
        named = {name: float(value) for name, value in named_parameters(self.model).items()}
        return pd.Series(named, name="params", dtype=float)

    @property
    def fulcrum(self) -> float | None:
        """delta, the probability of a return at or below the change point."""
        process = self.model.process
        return float(process.vtransform.delta) if isinstance(process, VTProcess) else None

    @cached_property
    @in_float64
    def change_point(self) -> float | None:
        """The return that signals the least volatility, where there is one."""
        if self.fulcrum in (None, 0, 1):
            return None
        return float(quantiles(self.model.margin, self.fulcrum))

    @in_float64
    def simulate(self, nobs: int, *, paths: int | None = None, seed: int = 0) -> np.ndarray:
        """A stationary series of `nobs` returns; with `paths`, that many as columns."""
        count = 1 if paths is None else paths
        check_simulation(nobs, count, seed)
        keys = jax.random.split(jax.random.key(seed), count)
        draws = np.array(_simulate(self.model, keys, nobs))
        return draws[:, 0] if paths is None else draws

    @property
    def history(self) -> History:
        known = self.data, self.scale, self.keep_zeros, self.context
        return History(*known, self._usual_size, columns_of(self.model))

    @property
    def days(self) -> Days:
        beside = pd.DataFrame(self.context.beside, self.returns.index, columns_of(self.model))
        return Days.of(self.returns, beside)

    @cached_property
    @in_float64
    def std_resid(self) -> pd.Series:
        """The returns divided by their moving scale: what the margin and the process describe."""
        sigma = self.model.sigma(self.days.x, **self.days.beside._asdict())
        return (self.returns / np.asarray(sigma)).rename("std_resid")

    @in_float64
    def _usual_size(self) -> float:
        """About the median size of a return, by the margin."""
        lower, upper = (float(quantiles(self.model.margin, level)) for level in (0.25, 0.75))
        return max(abs(lower), abs(upper))

    @property
    def returns(self) -> pd.Series:
        if self.data is None:
            raise InputError("this model holds no returns; give it some with update(x)")
        return self.data

    @property
    def labels(self) -> pd.Index:
        return self.context.with_zeros(self.returns).index


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(Fixed):
    """A fit. With an empirical margin, the likelihood is the copula's alone."""

    data: pd.Series = field()
    zeros_dropped: int
    loglikelihood: float
    num_params: int
    converged: bool
    # A forecast needs neither of these two, and they can cost as much as the estimate.
    errors: Later[Covariance]
    fine_profile: Later[pd.Series]
    remarks: tuple[str, ...]
    margin_aic: pd.Series
    order_aic: pd.Series
    fulcrum_profile: pd.Series
    sign_test: SignTest | None
    # The options of the fit, with implied values filled in.
    options: Mapping[str, Any]

    @property
    def nobs(self) -> int:
        return len(self.data)

    @property
    def aic(self) -> float:
        return 2 * self.num_params - 2 * self.loglikelihood

    @property
    def aicc(self) -> float:
        """The AIC with Hurvich and Tsai's correction for short series."""
        spare = self.nobs - self.num_params - 1
        return self.aic + 2 * self.num_params * (self.num_params + 1) / spare if spare > 0 else inf

    @property
    def bic(self) -> float:
        return log(self.nobs) * self.num_params - 2 * self.loglikelihood

    @property
    def param_cov(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        return self.errors().matrix

    @property
    def missing_std_err(self) -> Mapping[str, str]:
        """For each parameter that has no standard error, the reason."""
        return self.errors().missing

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the summary should know of this fit."""
        return *self.remarks, *doubtful_parameters(self.conf_int(), self.missing_std_err)

    @property
    def std_err(self) -> pd.Series:
        """NaN where there is none; `missing_std_err` says why."""
        return pd.Series(np.sqrt(np.diag(self.param_cov)), self.params.index, name="std_err")

    @in_float64
    def conf_int(
        self, alpha: float = 0.05, *, bootstrap: int | None = None, seed: int = 0
    ) -> pd.DataFrame:
        """Intervals of coverage 1 - `alpha`, which hold only values that a parameter can take.

        They come from the standard errors, unless `bootstrap` gives a number of replications for
        the method of that name. Then they are its bias-corrected percentiles.
        """
        check_alpha(alpha)
        if bootstrap is None:
            return wald(self.model, self.params, self.std_err, alpha)
        return percentiles(self.params, self.bootstrap(bootstrap, seed=seed), alpha)

    @in_float64
    def bootstrap(self, replications: int = 200, *, seed: int = 0) -> pd.DataFrame:
        """The parametric bootstrap: `params` as estimated from series that the model simulates.

        The families, the order and the change point stay as they are. A replication whose
        search failed is a row of NaN, and a `ConvergenceWarning` counts those.
        """
        found = replicate(self.model, self.nobs, self.options["method"], replications, seed)
        return pd.DataFrame(found, columns=self.params.index).rename_axis("replication")

    def fulcrum_interval(self, alpha: float = 0.05) -> tuple[float, float] | None:
        """An interval of coverage 1 - `alpha` for `fulcrum`; None unless a grid was searched.

        The likelihood can have several peaks, and the interval spans them and the estimate.
        """
        check_alpha(alpha)
        if self.fulcrum is None or self.fine_profile().empty:
            return None
        lower, upper = delta_interval(self.fine_profile(), self.data.to_numpy(), alpha)
        return min(float(lower), self.fulcrum), max(float(upper), self.fulcrum)


def columns_of(model: Model) -> tuple[str, ...]:
    """The columns besides the returns that `model` uses."""
    return (RANGE,) * model.scale.uses_ranges + (*model.scale.regressors,) if model.scale else ()


@partial(program, static_argnums=2)
def _simulate(model: Model, keys: jax.Array, n: int) -> jax.Array:
    return jax.vmap(lambda key: model.simulate(key, n), out_axes=1)(keys)
