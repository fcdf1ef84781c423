"""`vtjax batch`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vtjax._progress import progress_bar
from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions, Seed
from vtjax.cli._output import Json, note, print_json, printable
from vtjax.cli._risk import Expanding, Horizon, Levels, Paths, RefitEvery, ReselectEvery, Window
from vtjax.errors import InputError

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
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes. [default: one a core, up to 8]"),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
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
    paths: Paths = 20_000
    seed: Seed = 0
    window: Window = 500
    refit_every: RefitEvery = 1
    reselect_every: ReselectEvery = 250
    expanding: Expanding = False


@with_groups
def batch(
    data: Data,
    options: ModelOptions,
    settings: Settings,
    task: TaskName = "fit",
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Fit, forecast or backtest every series in a wide file or a folder.

    FILE may be a folder. A series that fails is reported and stops no other. With --out, a rerun
    does only the series that are missing, or whose data or options changed.
    """
    from vtjax._runtime import configure_jax
    from vtjax.risk.batch.run import run_batch

    reading, defaults = asdict(data), asdict(Settings())
    source = reading.pop("file")
    given = {name: value for name, value in asdict(settings).items() if value != defaults[name]}
    configure_jax()
    with progress_bar() as report:
        keywords = reading | options.keywords() | given
        table, resumed = run_batch(source, task, keywords, out, workers, scheduler, report)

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
        print_json(
            {"task": task, **counts, "rows": table.astype(object).where(table.notna(), None)}
        )
    elif not out:
        _show(table[table["error"].isna()][["series", *_SHOWN[task]]])


def _show(table: "pd.DataFrame") -> None:
    named = table.assign(series=table["series"].map(printable))
    print(named.to_string(index=False, float_format="{:.6g}".format, na_rep=""))
    note("--out or --json gives every column.")
