"""The options of forecasts and backtests."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_LEVELS = (0.95, 0.99)

Levels = Annotated[
    list[float] | None,
    typer.Option(
        "--level", metavar="P", help="A confidence level; repeatable. [default: 0.95 0.99]"
    ),
]
Horizon = Annotated[int, typer.Option("--horizon", metavar="DAYS", help="How far ahead.")]
Paths = Annotated[
    int | None,
    typer.Option("--paths", metavar="N", help="Paths simulated after day 1. [default: 20000]"),
]
Window = Annotated[int, typer.Option("--window", metavar="DAYS", help="Returns in each fit.")]
RefitEvery = Annotated[
    int | None,
    typer.Option(
        "--refit-every", metavar="DAYS", help="Days between fits. [default: 1; 25 with --positions]"
    ),
]
ReselectEvery = Annotated[
    int,
    typer.Option("--reselect-every", metavar="DAYS", help="Days between choices of the model."),
]
Expanding = Annotated[bool, typer.Option("--expanding", help="Fit on all earlier returns.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FILE", help="Write the table here: .csv, .tsv, .xlsx, .parquet or .json."
    ),
]
