"""`vtjax report`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtjax.cli._book import (
    Position,
    Positions,
    Scheduler,
    Workers,
    check_book_options,
    in_money,
    inputs_of,
    load_book,
    read_holdings,
)
from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Seed, fit_file, load_for_file
from vtjax.cli._output import Json, check_outputs, note, print_json
from vtjax.cli._risk import DEFAULT_LEVELS, Levels
from vtjax.errors import ConvergenceWarning, DataWarning
from vtjax.models.table import spec_for
from vtjax.support.progress import progress_bar
from vtjax.support.text import printable

if TYPE_CHECKING:
    from vtjax.models.base import Spec
    from vtjax.page.assessment import Assessment, Plan

# A verdict, the figures for --json, and a function from the source and the cautions to the page.
_Parts = tuple[Any, dict[str, Any], Callable[[str, list[str]], str]]


@with_groups
def report(
    data: Data,
    options: ModelOptions,
    out: Annotated[Path, typer.Option("--out", metavar="HTML", help="Write the page here.")] = Path(
        "report.html"
    ),
    position: Position = None,
    positions: Positions = None,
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
    refit_every: Annotated[
        int, typer.Option("--refit-every", metavar="DAYS", help="Days between fits.")
    ] = 50,
    days: Annotated[
        int, typer.Option("--days", metavar="DAYS", help="Backtest at most this many last days.")
    ] = 1000,
    seed: Seed = 0,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Write an HTML page with the risk, a backtest and a verdict."""
    from vtjax.io.destination import PAGE, write_file
    from vtjax.page.assessment import Plan

    pool = {"workers": workers, "scheduler": scheduler}
    check_book_options(position, positions, **pool)
    data, money = in_money(data, position)
    plan = Plan(levels or DEFAULT_LEVELS, window, refit_every, days, seed, **money)
    check_outputs(*inputs_of(data, positions), page=out, load=load)
    with _kept_warnings() as cautions:
        if positions is None:
            verdict, figures, render = _of_series(data, options, load, plan)
        else:
            verdict, figures, render = _of_book(data, options, load, plan, positions, pool)
    source = "standard input" if data.file == "-" else printable(Path(data.file).name)
    write_file(out, PAGE, render(source, cautions))
    if not as_json:
        print(*(finding.headline for finding in verdict), sep="\n", flush=True)
    note(f"Wrote the report to {out}.")
    if not as_json:
        return
    findings = {name: finding._asdict() for name, finding in verdict._asdict().items()}
    print_json({"out": out, "verdict": findings, **figures, "warnings": cautions})


def _of_series(data: Data, options: ModelOptions, load: Path | None, plan: "Plan") -> _Parts:
    from vtjax.page.assessment import assess
    from vtjax.page.render import render
    from vtjax.page.verdict import judge

    result = load_for_file(load, data, options) if load else fit_file(data, options.spec())
    with progress_bar() as step:
        assessment = assess(result, _saved_spec(load) if load else options.spec(), plan, step)
    return judge(assessment), _figures(assessment), partial(render, assessment)


def _of_book(
    data: Data, options: ModelOptions, load: Path | None, plan: "Plan", positions: str, pool: Any
) -> _Parts:
    from vtjax.jobs.book.fit import fit_book
    from vtjax.page.book import assess_book
    from vtjax.page.render import render_book

    if load:
        book = load_book(load, data, positions, options)
    else:
        held = read_holdings(data, positions, options, **pool)
    with progress_bar() as step:
        assessment = assess_book(book if load else fit_book(held, step), plan, step, **pool)
    ahead, tested = assessment.ahead, assessment.backtest
    figures: dict[str, Any] = {"forecasts": ahead.table, "contributions": ahead.contributions}
    figures["backtest"] = None if isinstance(tested, str) else _scores(tested)
    return assessment.verdict, figures, partial(render_book, assessment)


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
        figures |= {"backtest": _scores(both.own), "baseline": _scores(both.baseline)}
    return figures


def _scores(result: Any) -> dict[str, Any]:
    return {
        "specification": result.fits["model"].iloc[-1],
        "n": result.nobs,
        "mean_log_score": result.mean_log_score,
        "var": result.var_tests.reset_index(),
        "failed_fits": result.failed_fits,
    }
