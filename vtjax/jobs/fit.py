"""`vtjax.fit`: from returns to a fitted model."""

from collections.abc import Sequence
from typing import Any

from vtjax.errors import InputError
from vtjax.models.base import Spec
from vtjax.models.table import spec_for
from vtjax.results.model import FitResult, as_result
from vtjax.support.progress import Progress


def fit(
    x: Any,
    *,
    model: str = "auto",
    margin: str = "auto",
    order: int | None = None,
    max_order: int | None = None,
    families: Sequence[str] | None = None,
    pairs: Sequence[str] | None = None,
    early_stop: bool = False,
    arma: tuple[int, int] | None = None,
    fractional: bool = False,
    leverage: str | None = None,
    fulcrum: str | float | Sequence[float] = "grid",
    vtransform: str = "linear",
    signs: bool | str = False,
    method: str = "auto",
    cov_type: str = "robust",
    keep_zeros: bool = False,
    regressors: str | Sequence[str] | None = None,
    prior: bool = True,
    seasonal: tuple[int, int, int] | None = None,
    fgn: bool = False,
    rotate_negative: int | None = None,
    tau_tolerance: float | None = None,
) -> FitResult:
    """Choose a model for the returns `x` and estimate it.

    Name the `model`, and then give only its own options. Under "auto", an option that the
    default model does not take chooses one that does, and the summary says so.

    Every model:
        x: Returns, oldest first: a Series, an array or a list. Or the frame that `log_returns`
            makes of bars, whose column "range" the default model uses too.
        model: "auto", the best forecaster; one of those below; or a registered process.
        margin: "gengamma", "burr", "weibull", "normal", "t", "skewt", "nig", "johnsonsu",
            "empirical" for ranks, or "auto" for the parametric one with the least AIC. Also
            "skewlaplace" and "sinharcsinh", which "auto" does not try.
        method: "joint" maximises the whole likelihood, and "ifm" fits the margin first.
        cov_type: "robust" for sandwich standard errors, or "classic" for the Hessian's.
        keep_zeros: Keep returns of exactly zero, which rules out the two-sided margins.

    "scaled-dvine", the default: a moving scale, and a short cross-d-vine. It keeps zero returns.
        regressors: Columns of `x` that move the scale. A row's values act on the next day.
        prior: False gives plain maximum likelihood, without the prior learned from markets.
        order: The vine's number of lags, which may be 0.
        margin: Not "empirical". Here "auto" means "johnsonsu".

    "dvine", the paper's model, with a free parameter at each lag:
        order: The number of lags. By default AIC chooses it.
        max_order: The most lags that AIC may choose; 15 by default.
        early_stop: Stop adding lags at the first that does not lower the AIC.
        families: The pair copulas to choose from at each lag, such as "clayton180". By default
            Gaussian and Frank, and Clayton, Gumbel and Joe with their 180-degree rotations.
        pairs: One family for each lag, in place of choosing families and order.
        method: Also "sequential", a lag at a time, and "tau", the same by Kendall's tau.

    "arma", a Gaussian ARMA copula:
        arma: The orders (p, q). `order` gives both, and AIC otherwise chooses up to `max_order`.
        seasonal: The orders of seasonal factors and their period: (P, Q, period). It keeps zeros.

    "arma-dvine", whose taus decay as an ARMA model's partial autocorrelations do, and
    "cross-dvine", in which falls also count for more than rises:
        order: The number of lags: 40, or 100 from 1,500 returns on.
        arma: The orders (p, q) of the decay; (1, 1) by default.
        fractional: Make the decay ARFIMA(p, d, q).
        fgn: Make it that of fractional Gaussian noise. `arma` is then (0, 0) by default.
        seasonal: As for "arma".
        rotate_negative: At a negative tau, rotate by 90 or 270 degrees a family that has none.
        tau_tolerance: Drop the lags after the last whose tau is at least this in size.
        families: The pair copulas to choose from, for all lags at once.
        pairs: A family for each of the first lags. The last serves all later ones.
        leverage: For "cross-dvine": "constant", two fulcrums that serve every lag, or "fading",
            a past fulcrum that returns to one half over the lags.
        vtransform: For "cross-dvine": "power" or "beta" curves the two inside each pair.

    The v-transform of "dvine", "arma", "arma-dvine" and a registered process:
        fulcrum: "grid" to choose among the quantiles 0.05, 0.10, ..., 0.95; a list of such
            levels; "zero" to put the change point at a return of 0; or a number to fix delta.
        vtransform: "linear", "symmetric", "degenerate", "power" or "beta".
        signs: True adds the sign process with a Frank copula; a name gives another family.

    Raises:
        InputError: The data or an option cannot be used.

    Warns:
        ConvergenceWarning: The optimiser failed; the result's `converged` is then False.
    """
    options = {name: value for name, value in locals().items() if name != "x"}
    return fit_spec(x, own_spec(options))


def fit_spec(x: Any, spec: Spec, progress: Progress | None = None) -> Any:
    """A `FitResult`, or for a baseline a result that has its forecasts alone."""
    return as_result(spec.fit(x, progress))


def own_spec(options: dict[str, Any]) -> Spec:
    """For a job that needs more of a result than a baseline's has."""
    if (spec := spec_for(options)).is_baseline:
        raise InputError(
            f"{spec.name} is a baseline, which serves in forecasts, backtests and comparisons: "
            "vtjax forecast, vtjax.backtest, vtjax.compare, or a batch of forecasts or backtests"
        )
    return spec
