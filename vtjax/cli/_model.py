"""The options that say which model a command fits."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtjax.cli._data import Data, KeepZeros, load_returns, read
from vtjax.cli._output import note
from vtjax.errors import InputError
from vtjax.support.progress import progress_bar

if TYPE_CHECKING:
    from vtjax.models.base import Spec
    from vtjax.results.model import FitResult


def _option(name: str, metavar: str | None, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, metavar=metavar, help=text)


Load = Annotated[Path | None, _option("--load", "MODEL", "Use this saved model, without a fit.")]
Save = Annotated[Path | None, _option("--save", "MODEL", "Save the model as JSON.")]
Seed = Annotated[int, _option("--seed", "N", "The seed of the random numbers.")]


@dataclass(frozen=True)
class ModelOptions:
    """The arguments of `vtjax.fit`, as given on the command line."""

    model: Annotated[str, _option("--model", "NAME", "One of the models listed below.")] = "auto"
    margin: Annotated[
        str,
        _option(
            "--margin",
            "NAME",
            "auto, gengamma, burr, weibull, normal, t, skewt, nig, johnsonsu, skewlaplace, "
            "sinharcsinh or empirical.",
        ),
    ] = "auto"
    order: Annotated[int | None, _option("--order", "K", "Fix the number of lags.")] = None
    max_order: Annotated[
        int | None, _option("--max-order", "K", "The most lags that AIC may choose.")
    ] = None
    families: Annotated[
        str | None,
        _option("--families", "A,B", "Pair copulas to choose from, such as frank,clayton180."),
    ] = None
    pairs: Annotated[
        str | None, _option("--pairs", "A,B", "The pair copula at each lag, with no choosing.")
    ] = None
    early_stop: Annotated[
        bool, _option("--early-stop", None, "Stop at the first lag that does not lower the AIC.")
    ] = False
    arma: Annotated[
        str | None, _option("--arma", "P,Q", "The ARMA orders of a long-memory model.")
    ] = None
    fractional: Annotated[bool, _option("--fractional", None, "Make that decay ARFIMA.")] = False
    fgn: Annotated[bool, _option("--fgn", None, "Make it fractional Gaussian noise.")] = False
    seasonal: Annotated[
        str | None, _option("--seasonal", "P,Q,S", "Seasonal ARMA orders, and their period.")
    ] = None
    rotate_negative: Annotated[
        int | None,
        _option("--rotate-negative", "DEGREES", "Rotate by 90 or 270 where tau is negative."),
    ] = None
    tau_tolerance: Annotated[
        float | None, _option("--tau-tolerance", "TAU", "Drop the last lags whose tau is less.")
    ] = None
    leverage: Annotated[
        str | None, _option("--leverage", "KIND", "In a cross-d-vine: constant or fading.")
    ] = None
    fulcrum: Annotated[
        str,
        _option("--fulcrum", "WHERE", "grid, zero, a fixed value, or a grid such as 0.4,0.5,0.6."),
    ] = "grid"
    vtransform: Annotated[
        str, _option("--vtransform", "NAME", "linear, symmetric, degenerate, power or beta.")
    ] = "linear"
    signs: Annotated[bool, _option("--signs", None, "Add the sign process (gvt).")] = False
    sign_copula: Annotated[
        str | None, _option("--sign-copula", "NAME", "Add it with this copula in place of frank.")
    ] = None
    method: Annotated[str, _option("--method", "NAME", "How to estimate.")] = "auto"
    cov_type: Annotated[
        str, _option("--cov-type", "NAME", "Standard errors: robust (sandwich) or classic.")
    ] = "robust"
    keep_zeros: KeepZeros = False
    regressors: Annotated[
        str | None,
        _option("--regressors", "A,B", "Columns, such as VIX, that move the next day's scale."),
    ] = None
    no_prior: Annotated[bool, _option("--no-prior", None, "Use plain maximum likelihood.")] = False

    def keywords(self) -> dict[str, Any]:
        options = asdict(self)
        options["signs"] = options.pop("sign_copula") or self.signs
        options["prior"] = not options.pop("no_prior")
        options["fulcrum"] = _numbers(self.fulcrum)
        for name in "arma", "seasonal":
            if (text := options[name]) is not None:
                options[name] = [int(k) if k.strip().isdigit() else k for k in text.split(",")]
        return options

    def spec(self) -> "Spec":
        from vtjax.jobs.fit import own_spec

        return own_spec(self.keywords())

    def refuse_with_load(self) -> None:
        """A saved model is used as it is, so an option that would change it is a mistake."""
        defaults = asdict(ModelOptions())
        if given := [name for name, value in asdict(self).items() if value != defaults[name]]:
            raise InputError(f"--{given[0].replace('_', '-')} has no effect on a saved model")


def fit_file(data: Data, spec: "Spec") -> "FitResult":
    from vtjax.jobs.fit import fit_spec
    from vtjax.support.runtime import configure_jax

    returns = load_returns(data, spec.beside)
    if spec.why:
        note(spec.why)
    configure_jax()
    with progress_bar() as report:
        return fit_spec(returns, spec, report)


def load_for_file(path: Path, data: Data, options: ModelOptions, *kinds: str) -> Any:
    """A saved model brought up to the end of the file, whose prices take the model's scale."""
    from vtjax.io.continuation import continued, extended_by_file
    from vtjax.results.load import load_as
    from vtjax.support.runtime import configure_jax

    options.refuse_with_load()
    configure_jax()
    saved = load_as(path, "model", *kinds)
    history = saved.history
    reading = read(data, history.columns)
    if data.returns:
        returns, scale = load_returns(data, (), reading), history.scale
    else:
        history, values, factor, scale, joint = continued(
            history, reading.values, data.scale, str(path)
        )
        returns = load_returns(replace(data, scale=factor), (), reading, values)
        if joint:
            note(joint)
    return saved.following(extended_by_file(history, returns, data.end is not None, scale))


def _numbers(text: str) -> str | float | list[float]:
    """One number, a list of them, or else the word itself."""
    try:
        numbers = [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        return text
    return numbers if "," in text or not numbers else numbers[0]
