"""`vtjax compare`."""

from typing import Annotated, Any

import typer

from vtjax.cli._data import Data, load_returns
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions
from vtjax.cli._output import Json, check_outputs, print_json, write_table
from vtjax.cli._risk import DEFAULT_LEVELS, Levels, Out
from vtjax.models.table import baselines
from vtjax.support.progress import progress_bar


@with_groups
def compare(
    data: Data,
    options: ModelOptions,
    models: Annotated[
        str | None, typer.Option("--models", metavar="A,B", help="The models. [default: all]")
    ] = None,
    window: Annotated[
        int | None,
        typer.Option(
            "--window", metavar="DAYS", help="Add out-of-sample scores, with this window."
        ),
    ] = None,
    refit_every: Annotated[
        int, typer.Option("--refit-every", metavar="DAYS", help="Days between fits.")
    ] = 250,
    levels: Levels = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank vtjax's models beside GARCH, GJR and EGARCH.

    With --model, that one model is set beside the three.
    """
    from vtjax.jobs.compare import run_comparison, wanted_columns
    from vtjax.jobs.rolling import Schedule
    from vtjax.support.runtime import configure_jax

    keywords = options.keywords()
    names = None if models is None else [name.strip() for name in models.split(",")]
    if (model := keywords.pop("model")) != "auto":
        names = [model, *(names or baselines())]
    schedule = None if window is None else Schedule(window, refit_every)
    check_outputs(data.file, out=out)
    returns = load_returns(data, wanted_columns(names, keywords))
    configure_jax()
    with progress_bar() as report:
        table = run_comparison(returns, names, schedule, levels or DEFAULT_LEVELS, keywords, report)
    if out:
        write_table(out, table.reset_index())
    if as_json:
        print_json({"nobs": table["nobs"].iloc[0], "models": table.reset_index()})
        return
    first, scores = table.loc[:, :"converged"], table.loc[:, "converged":].iloc[:, 1:]
    formats: dict[Any, Any] = {"fitted_tick_loss": "{:.5g}".format}
    shown = first.drop(columns="nobs")
    print(shown.to_string(formatters=formats, float_format="{:.2f}".format, index_names=False))
    if schedule:
        print("\nOut of sample (a higher log score and lower losses are better)")
        print(scores.T.to_string(float_format="{:.5g}".format, index_names=False))
