"""The `vtjax` command.

Each command is a function in a file of its own. Those files import pandas and JAX inside the
function, so that `--help` answers at once.
"""

import atexit
import gc
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated

import typer

from vtjax.cli import (
    backtest,
    batch,
    compare,
    fit,
    forecast,
    inspect,
    portfolio,
    report,
    sample,
    simulate,
)
from vtjax.cli._help import Command
from vtjax.cli._output import plain_errors
from vtjax.support.version import VERSION

COMMANDS: dict[str, Callable[..., None]] = {
    "forecast": forecast.forecast,
    "portfolio": portfolio.portfolio,
    "report": report.report,
    "backtest": backtest.backtest,
    "fit": fit.fit,
    "compare": compare.compare,
    "batch": batch.batch,
    "sample": sample.sample,
    "simulate": simulate.simulate,
    "inspect": inspect.inspect,
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vtjax {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast and test market risk. To begin, run: vtjax forecast example:sp500"""


def _app(names: Iterable[str]) -> typer.Typer:
    built = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    built.callback()(_root)
    for name in names:
        built.command(name, cls=Command)(COMMANDS[name])
    return built


app = _app(COMMANDS)


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line on `args`, by default the process's own. Ends with SystemExit."""
    # Imports and JAX's tracing make millions of objects that are not garbage. Walking them once
    # more as the process ends would take half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Typer prepares every option of every command that it knows.
    named = COMMANDS.keys() & (sys.argv[1:] if args is None else args)[:1]
    with plain_errors():
        _app(named or COMMANDS)(args, prog_name="vtjax")
