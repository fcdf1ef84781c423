"""`vtjax report`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Seed, fit_file, load_for_file
from vtjax.cli._output import Json, check_outputs, note, print_json, printable
from vtjax.cli._risk import DEFAULT_LEVELS, Levels, RefitEvery
from vtjax.errors import ConvergenceWarning, DataWarning
from vtjax.models.table import spec_for
from vtjax.support.progress import progress_bar

if TYPE_CHECKING:
    from vtjax.models.base import Spec
    from vtjax.page.assessment import Assessment


@with_groups
def report(
    data: Data,
    options: ModelOptions,
    out: Annotated[Path, typer.Option("--out", metavar="HTML", help="Write the page here.")] = Path(
        "report.html"
    ),
    load: Load = None,
    levels: Levels = None,
    window: Annotated[
        int | None,
        typer.Option(
            "--window",
            metavar="DAYS",
            help="Returns in each fit. [default: half the series, from 250 to 1000]",
        ),
    ] = None,
    refit_every: RefitEvery = 50,
    days: Annotated[
        int, typer.Option("--days", metavar="DAYS", help="Backtest at most this many last days.")
    ] = 1000,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write one HTML page: the next VaR and ES, a backtest, and a comparison with GARCH."""
    from vtjax.io.destination import PAGE, write_file
    from vtjax.page.assessment import Plan, assess
    from vtjax.page.render import render
    from vtjax.page.verdict import judge

    plan = Plan(levels or DEFAULT_LEVELS, window, refit_every, days, seed)
    check_outputs(data.file, page=out, load=load)
    with _kept_warnings() as cautions:
        result = load_for_file(load, data, options) if load else fit_file(data, options.spec())
        spec = _saved_spec(load) if load else options.spec()
        with progress_bar() as step:
            assessment = assess(result, spec, plan, step)
    source = "standard input" if data.file == "-" else printable(Path(data.file).name)
    write_file(out, PAGE, render(assessment, source, cautions))
    verdict = judge(assessment)
    if not as_json:
        print(*(finding.headline for finding in verdict), sep="\n", flush=True)
    note(f"Wrote the report to {out}.")
    if not as_json:
        return
    findings = {name: finding._asdict() for name, finding in verdict._asdict().items()}
    print_json({"out": out, "verdict": findings, **_figures(assessment), "warnings": cautions})


@contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """Show warnings as usual, and list them too: the page's reader did not see the terminal."""
    kept: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, DataWarning | ConvergenceWarning) and str(message) not in kept:
            kept.append(str(message))
        show(message, category, *rest, **named)

    with warnings.catch_warnings():
        warnings.showwarning = keep
        yield kept


def _saved_spec(path: Path) -> "Spec | None":
    from vtjax.results.load import load
    from vtjax.results.model import FitResult

    saved = load(path)
    return spec_for(saved.options) if isinstance(saved, FitResult) else None


def _figures(assessment: "Assessment") -> dict[str, Any]:
    figures: dict[str, Any] = {
        "model": assessment.result.model_name,
        "forecasts": assessment.forecasts,
        "in_sample": assessment.in_sample.reset_index(),
        "backtest": None,
        "baseline": None,
    }
    if not isinstance(both := assessment.backtests, str):
        for key, result in ("backtest", both.own), ("baseline", both.baseline):
            figures[key] = {
                "specification": result.fits["model"].iloc[-1],
                "n": result.nobs,
                "mean_log_score": result.mean_log_score,
                "var": result.var_tests.reset_index(),
                "failed_fits": result.failed_fits,
            }
    return figures
