"""The `vtjax` command.

Each command is a function in a file of its own. Those files import pandas and JAX inside the
function, so that `--help` answers at once.
"""

import atexit
import gc
from collections.abc import Callable, Sequence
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
    "fit": fit.fit,
    "forecast": forecast.forecast,
    "portfolio": portfolio.portfolio,
    "backtest": backtest.backtest,
    "compare": compare.compare,
    "report": report.report,
    "batch": batch.batch,
    "sample": sample.sample,
    "simulate": simulate.simulate,
    "inspect": inspect.inspect,
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _command in COMMANDS.items():
    app.command(_name, cls=Command)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vtjax {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Volatility models from v-transforms and d-vine copulas."""


def main(args: Sequence[str] | None = None) -> None:
    """Run the command line on `args`, by default the process's own. Ends with SystemExit."""
    # Imports and JAX's tracing make millions of objects that are not garbage. Walking them once
    # more as the process ends would take half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    with plain_errors():
        app(args, prog_name="vtjax")
