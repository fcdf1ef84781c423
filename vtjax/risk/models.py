"""vtjax's models and the baselines, under one set of options."""

from typing import Any

from vtjax._checks import check_choice
from vtjax.mle.fit import fit_spec
from vtjax.mle.result import FitResult, FixedResult
from vtjax.mle.spec import MODELS, Spec, check_options
from vtjax.naming import specification
from vtjax.risk.garch import BASELINES, GarchFitter, GarchResult, fit_baseline


def checked(options: dict[str, Any]) -> Spec | GarchFitter:
    """What the options ask for. Raises `InputError` for any that the model does not take."""
    check_options(options)
    check_choice("model", options.get("model", "auto"), (*MODELS, *BASELINES))
    return GarchFitter.of(options) if options.get("model") in BASELINES else Spec(**options)


def fit_any(x: Any, options: dict[str, Any]) -> FitResult | GarchResult:
    wanted = checked(options)
    return fit_spec(x, wanted) if isinstance(wanted, Spec) else fit_baseline(x, options)


def title(result: FixedResult | GarchResult) -> str:
    """The model's form, and then the name of its margin."""
    return result.fit.title if isinstance(result, GarchResult) else specification(result.model)


def margin_name(result: FixedResult | GarchResult) -> str:
    """A baseline's margin is the law of its innovations."""
    return result.fit.margin_name if isinstance(result, GarchResult) else result.model.margin.name
