"""From returns to the record of a fit."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from vtjax.errors import NOT_CONVERGED, ConvergenceWarning, DataWarning, InputError, warn
from vtjax.io.beside import beside_of, warn_of_gaps
from vtjax.io.history import scale_and_context
from vtjax.io.returns import prepare_returns
from vtjax.mle.inference import Covariance
from vtjax.mle.methods import Solution
from vtjax.mle.records import Fitted, SignTest, columns_of
from vtjax.mle.sample import Days, Sample
from vtjax.mle.search import Search
from vtjax.model import Model
from vtjax.support.later import Later
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress


class Recipe(Protocol):
    """What fitting needs of a model and its options."""

    @property
    def options(self) -> dict[str, Any]: ...

    @property
    def beside(self) -> tuple[str, ...]: ...

    @property
    def of_level(self) -> bool: ...

    def notes(self, best: Solution) -> tuple[str, ...]: ...

    def covariance(self, best: Solution) -> Covariance: ...

    def lacks_clustering(self, best: Solution) -> bool: ...

    def title(self, model: Model) -> str: ...

    def search(self, sample: Sample, progress: Progress | None = None) -> Search: ...

    def refit(self, sample: Sample, previous: Solution) -> Solution: ...


@in_float64
def fitted(x: Any, recipe: Recipe, progress: Progress | None = None) -> Fitted:
    options, keep_zeros = recipe.options, recipe.options["keep_zeros"]
    data, zeros_dropped = prepare_returns(x, keep_zeros=keep_zeros, any_series=recipe.of_level)
    scale, context = scale_and_context(x, keep_zeros)
    beside = beside_of(x, data, recipe.beside)
    search = recipe.search(Sample(Days.of(data, beside)), progress)
    best = search.best
    if not np.isfinite(best.optimum.value):
        raise InputError(
            "the likelihood of these returns is not finite. Try another margin, such as empirical"
        )
    model = best.likelihood.build(best.optimum.x)
    best.likelihood.margin.refuse_collapse(model.margin)
    if beside is not None and columns_of(model):
        context = replace(context, beside=beside[list(columns_of(model))])
        warn_of_gaps(data, context.beside)  # type: ignore[arg-type]
    sample = search.sample
    units = -sample.n * np.log(sample.scale) if best.likelihood.margin.family else 0.0

    def in_units(profile: dict[float, float]) -> pd.Series:
        values = {point * sample.scale: profile[point] + units for point in sorted(profile)}
        return pd.Series(values, name="loglikelihood", dtype=float).rename_axis("change_point")

    return Fitted(
        model,
        scale=scale,
        data=data,
        keep_zeros=keep_zeros,
        context=context,
        zeros_dropped=zeros_dropped,
        loglikelihood=float(best.optimum.value + units),
        num_params=len(best.optimum.x) + bool(search.profile),
        converged=best.optimum.failure is None,
        errors=Later(lambda: recipe.covariance(best)),
        remarks=_notes(best, recipe),
        margin_aic=pd.Series(search.margin_aic, name="aic", dtype=float).rename_axis("margin"),
        order_aic=pd.Series(search.order_aic, name="aic", dtype=float).rename_axis("order"),
        fulcrum_profile=in_units({point: found.value for point, found in search.profile.items()}),
        fine_profile=Later(lambda: in_units(search.fine_profile())),
        sign_test=search.without_signs and _sign_test(search.without_signs, best),
        options=options,
    )


def _sign_test(without: Solution, best: Solution) -> SignTest:
    from scipy.special import chdtrc

    stat = max(2 * (best.optimum.value - without.optimum.value), 0.0)
    df = len(best.optimum.x) - len(without.optimum.x)
    return SignTest(stat, df, float(chdtrc(df, stat)))


def _notes(best: Solution, recipe: Recipe) -> tuple[str, ...]:
    """What a reader of the summary should know. The serious notes are warnings too."""
    notes: list[str] = []

    def serious(message: str, category: type[Warning]) -> None:
        notes.append(message)
        warn(message, category)

    if best.optimum.failure:
        serious(
            f"The fit {NOT_CONVERGED}: {best.optimum.failure}. Try another margin, a lower "
            "order, or the method ifm.",
            ConvergenceWarning,
        )
    if recipe.lacks_clustering(best):
        serious(
            "These returns show no volatility clustering: allowing for its parameters, the model "
            "does no better than one of independent returns.",
            DataWarning,
        )
    notes += recipe.notes(best)
    if best.likelihood.margin.family is None:
        notes.append(
            "The likelihood is the copula's alone, so it cannot be compared with a parametric "
            "margin's."
        )
    return tuple(notes)
