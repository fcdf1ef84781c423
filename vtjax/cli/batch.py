"""`vtjax batch`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vtjax.cli._book import Scheduler, Workers, reading_of
from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions, Seed
from vtjax.cli._output import Json, note, print_json
from vtjax.cli._risk import Expanding, Horizon, Levels, Paths, RefitEvery, ReselectEvery, Window
from vtjax.errors import InputError
from vtjax.support.progress import progress_bar
from vtjax.support.text import printable

if TYPE_CHECKING:
    import pandas as pd

TaskName = Annotated[
    Literal["fit", "forecast", "backtest"],
    typer.Option("--task", help="What to do to each series."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Write the table here, and resume from here."),
]
Save = Annotated[
    Path | None, typer.Option("--save", metavar="FOLDER", help="Save each series' model here.")
]
Load = Annotated[
    Path | None,
    typer.Option(
        "--load", metavar="FOLDER", help="Forecast with these saved models, without a fit."
    ),
]

# The columns that fit a terminal.
_SHOWN = {
    "fit": ("model", "margin", "order", "nobs", "loglikelihood", "aic", "fulcrum", "converged"),
    "forecast": ("date", "horizon", "level", "var", "es", "volatility"),
    "backtest": ("level", "n", "exceptions", "expected", "p_kupiec", "mean_log_score"),
}


@dataclass(frozen=True)
class Settings:
    """The options of forecasts and backtests."""

    levels: Levels = None
    horizon: Horizon = 1
    paths: Paths = None
    seed: Seed = 0
    window: Window = 500
    refit_every: RefitEvery = None
    reselect_every: ReselectEvery = 250
    expanding: Expanding = False


@with_groups
def batch(
    data: Data,
    options: ModelOptions,
    *,
    task: TaskName = "fit",
    out: Out = None,
    settings: Settings,
    load: Load = None,
    save: Save = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Fit, forecast or backtest many series, each by itself.

    FILE is a wide file or a folder. A series that fails is reported and stops no other. With
    --out, a rerun does only the series that are missing, or whose data or options changed.
    """
    from vtjax.jobs.batch.run import UnfinishedError, run_batch
    from vtjax.support.runtime import configure_jax

    defaults = asdict(Settings())
    given = {name: value for name, value in asdict(settings).items() if value != defaults[name]}
    configure_jax()
    try:
        with progress_bar() as report:
            keywords = reading_of(data) | options.keywords() | given
            table, resumed = run_batch(
                data.file, task, keywords, out, workers, scheduler, report, save, load
            )
    except UnfinishedError as error:
        if not out and error.table["error"].isna().any():
            # No file holds the finished rows.
            if as_json:
                print_json({"task": task, "error": str(error), "rows": _rows(error.table)})
            else:
                _show(error.table, task)
        raise

    series = table.drop_duplicates("series")
    for label, column in (("Warning", "warnings"), ("Failed", "error")):
        for name, message in series[["series", column]].dropna().itertuples(index=False):
            note(f"{label}: {name}: {message}")
    failed = int(series["error"].notna().sum())
    note(
        f"{len(series):,} series, {resumed:,} from an earlier run, {failed:,} failed."
        + (f" Wrote {len(table):,} rows to {out}." if out else "")
    )
    if failed == len(series):
        raise InputError(f"every series failed. The first: {series['error'].iloc[0]}")
    if as_json:
        counts = {"series": len(series), "resumed": resumed, "failed": failed}
        print_json({"task": task, **counts, "rows": _rows(table)})
    elif not out:
        _show(table, task)
    elif (days := settings.horizon) > 1:
        note(
            f"The {days}-day VaR and ES are cumulative_var and cumulative_es at horizon {days}. "
            "The columns var and es are for each single day."
        )


def _rows(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.astype(object).where(table.notna(), None)


def _show(table: "pd.DataFrame", task: str) -> None:
    table = table[table["error"].isna()]
    days = int(table["horizon"].max()) if task == "forecast" else 1
    shown = _over_days(table, days) if days > 1 else table[["series", *_SHOWN[task]]]
    named = shown.assign(series=shown["series"].map(printable))
    print(named.to_string(index=False, float_format="{:.6g}".format))
    if days > 1:
        print(
            f"\nThe 1-day figures are for the first day. The {days}-day figures are for the total "
            "loss\nfrom the first day to the last, and are simulated."
        )
    note("--out or --json gives every column.")


def _over_days(table: "pd.DataFrame", days: int) -> "pd.DataFrame":
    """A row for each series and level, with the risk of the first day and of all days together."""
    first, last = (table[table["horizon"] == day].reset_index() for day in (1, days))
    return first[["series", "level"]].assign(
        **{
            "first day": first["date"],
            "last day": last["date"],
            "1-day VaR": first["var"],
            "1-day ES": first["es"],
            f"{days}-day VaR": last["cumulative_var"],
            f"{days}-day ES": last["cumulative_es"],
        }
    )
