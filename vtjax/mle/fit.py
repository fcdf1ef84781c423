"""`vtjax.fit`: from returns to a fitted model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vtjax._precision import in_float64
from vtjax._progress import Progress
from vtjax.errors import ConvergenceWarning, DataWarning, InputError, warn
from vtjax.io.history import scale_and_context
from vtjax.io.returns import prepare_returns
from vtjax.mle.collapse import refuse_collapse
from vtjax.mle.estimate import Estimate
from vtjax.mle.inference import covariance
from vtjax.mle.result import FitResult, SignTest
from vtjax.mle.sample import Sample
from vtjax.mle.search import Search
from vtjax.mle.spec import Spec

_WHY = {
    "cross-dvine": "which has long memory and leverage, and forecasts best in our benchmark",
    "arma-dvine": "the long-memory model that takes a fulcrum, a v-transform and signs",
    "dvine": "the model that takes the given order, families or method",
}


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
) -> FitResult:
    """Choose a model for the returns `x` and estimate it by maximum likelihood.

    Args:
        x: Returns, oldest first: a Series, an array or a list.
        model: "dvine", the paper's, with a free parameter at each lag; "arma", a Gaussian ARMA
            copula; "arma-dvine", whose taus decay as an ARMA model's partial autocorrelations
            do; "cross-dvine", which adds leverage to that; or "auto", which is "cross-dvine"
            unless another option calls for one of the others.
        margin: "gengamma", "burr", "weibull", "normal", "t", "skewt", "nig", "johnsonsu",
            "empirical" for ranks, or "auto" for the parametric one with the least AIC.
        order: The number of lags. AIC chooses it for "dvine"; the long-memory vines have 40,
            or 100 from 1,500 returns on. For "arma" it is both p and q.
        max_order: The most lags that AIC may choose; 15 by default, and 2 for "arma".
        families: The pair copulas to choose from at each lag, such as "clayton180". By default
            Gaussian and Frank, and Clayton, Gumbel and Joe with their 180-degree rotations.
        pairs: One family for each lag, in place of choosing families and order. In a
            long-memory vine the last serves all later lags.
        early_stop: Stop adding lags at the first that does not lower the AIC.
        arma: The orders (p, q) of a long-memory model. The vines have (1, 1) by default.
        fractional: Make a long-memory vine's decay ARFIMA(p, d, q).
        leverage: For a cross-d-vine: "constant", two fulcrums that serve every lag, or "fading",
            a past fulcrum that returns to one half over the lags, as "auto" has.
        fulcrum: "grid" to choose among the quantiles 0.05, 0.10, ..., 0.95; a list of such
            levels; "zero" to put the change point at a return of 0; or a number to fix delta.
        vtransform: "linear", "symmetric", "degenerate", "power" or "beta".
        signs: True adds the sign process with a Frank copula; a name gives another family.
        method: "joint" maximises the whole likelihood. The others fit the margin first and then
            the copula: "ifm" all lags at once, "sequential" a lag at a time, and "tau" a lag
            at a time by Kendall's tau. "auto" is "joint", but "ifm" for the model that "auto"
            chooses, which forecasts better so.
        cov_type: "robust" for sandwich standard errors, or "classic" for the Hessian's.
        keep_zeros: Keep returns of exactly zero, which rules out the two-sided margins.

    Raises:
        InputError: The data or an option cannot be used.

    Warns:
        ConvergenceWarning: The optimiser failed; the result's `converged` is then False.
    """
    options = {name: value for name, value in locals().items() if name != "x"}
    return fit_spec(x, Spec(**options))


@in_float64
def fit_spec(x: Any, spec: Spec, progress: Progress | None = None) -> FitResult:
    data, zeros_dropped = prepare_returns(x, keep_zeros=spec.keep_zeros)
    scale, context = scale_and_context(x, spec.keep_zeros)
    search = Search(Sample(data.to_numpy()), spec, progress)
    best = search.run()
    if not np.isfinite(best.optimum.value):
        raise InputError(
            "the likelihood of these returns is not finite. Try another margin, such as empirical"
        )
    model = best.likelihood.build(best.optimum.x)
    refuse_collapse(model.margin, data.to_numpy())
    if progress:
        progress("Standard errors", 0, 1)
    errors = covariance(best, spec.method, spec.cov_type)
    sample = search.sample
    units = -sample.n * np.log(sample.scale) if best.likelihood.margin.family else 0.0
    profile = {
        point * sample.scale: value + units for point, value in sorted(search.profile.items())
    }
    return FitResult(
        model,
        scale=scale,
        data=data,
        _keep_zeros=spec.keep_zeros,
        _context=context,
        zeros_dropped=zeros_dropped,
        loglikelihood=float(best.optimum.value + units),
        num_params=len(best.optimum.x) + bool(profile),
        converged=best.optimum.failure is None,
        param_cov=errors.matrix,
        missing_std_err=errors.missing,
        notes=_notes(best, spec),
        margin_aic=pd.Series(search.margin_aic, name="aic", dtype=float).rename_axis("margin"),
        order_aic=pd.Series(search.order_aic, name="aic", dtype=float).rename_axis("order"),
        fulcrum_profile=pd.Series(profile, name="loglikelihood", dtype=float).rename_axis(
            "change_point"
        ),
        sign_test=search.without_signs and _sign_test(search.without_signs, best),
        _spec=spec,
    )


def _sign_test(without: Estimate, best: Estimate) -> SignTest:
    from scipy.special import chdtrc

    stat = max(2 * (best.optimum.value - without.optimum.value), 0.0)
    df = len(best.optimum.x) - len(without.optimum.x)
    return SignTest(stat, df, float(chdtrc(df, stat)))


def _notes(best: Estimate, spec: Spec) -> tuple[str, ...]:
    """What a reader of the summary should know. The serious notes are warnings too."""
    notes = []

    def serious(message: str, category: type[Warning]) -> None:
        notes.append(message)
        warn(message, category)

    if best.optimum.failure:
        serious(
            f"The fit did not converge: {best.optimum.failure}. Try another margin, a lower "
            "order, or the method ifm.",
            ConvergenceWarning,
        )
    if spec.order != 0 and spec.vtransform != "degenerate" and best.dependence_aic >= 0:
        serious(
            "These returns show no volatility clustering: by AIC, the model does no better than "
            "one of independent returns.",
            DataWarning,
        )
    if spec.model == "auto":
        notes.append(f"auto chose {spec.kind}, {_WHY[spec.kind]}.")
    if spec.margin == "empirical":
        notes.append(
            "The likelihood is the copula's alone, so it cannot be compared with a parametric "
            "margin's. Standard errors take the ranks as exact, and run small."
        )
    if spec.method in ("sequential", "tau"):
        notes.append(
            f"Standard errors are those of the method ifm; {spec.method} estimates vary more."
        )
    return tuple(notes)
