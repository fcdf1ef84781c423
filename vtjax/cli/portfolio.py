"""`vtjax portfolio`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from vtjax.cli._book import Positions, Scheduler, Workers, inputs_of, load_book, read_holdings
from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Save, Seed
from vtjax.cli._output import Json, check_outputs, note, print_json, write_table
from vtjax.cli._risk import DEFAULT_LEVELS, Horizon, Levels, Out, Paths
from vtjax.errors import InputError
from vtjax.support.progress import progress_bar

Stress = Annotated[
    list[str] | None,
    typer.Option(
        "--stress", metavar="NAME=-10%", help="The loss if this price so moves; repeatable."
    ),
]
Contributions = Annotated[
    Path | None,
    typer.Option(
        "--contributions", metavar="FILE", help="Write each position's share of the ES here."
    ),
]


@with_groups
def portfolio(
    data: Data,
    options: ModelOptions,
    positions: Positions = None,
    horizon: Horizon = 1,
    levels: Levels = None,
    stress: Stress = None,
    load: Load = None,
    save: Save = None,
    out: Out = None,
    contributions: Contributions = None,
    as_json: Json = False,
    paths: Paths = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast the VaR and ES of a portfolio, in money.

    FILE is a wide file or a folder of prices. All amounts and prices must be in one currency. With
    --load nothing is fitted, and --positions may try other amounts in the same assets.
    """
    from vtjax.io.destination import same_file
    from vtjax.jobs.book.fit import fit_book
    from vtjax.risk.book.forecast import check_book_forecast

    paths, moves = 20_000 if paths is None else paths, list(map(_move, stress or ()))
    checked = check_book_forecast(horizon, levels or DEFAULT_LEVELS, paths, seed)
    for table in out, contributions:
        check_outputs(*inputs_of(data, positions), out=table, save=save, load=load)
    if out and contributions and same_file(out, contributions):
        raise InputError("--out and --contributions name the same file.")
    if load:
        book = load_book(load, data, positions, options)
    elif positions is None:
        raise InputError("Give --positions BOOK, a table with the columns name and amount.")
    else:
        held = read_holdings(data, positions, options, workers=workers, scheduler=scheduler)
        with progress_bar() as report:
            book = fit_book(held, report)
    if save:
        book.save(save)
        note(f"Saved the portfolio to {save}.")
    stresses = [book.stress(*move, checked, paths=paths, seed=seed) for move in moves]
    ahead = book.forecast(horizon, checked, paths=paths, seed=seed, progress=True)
    for path, rows in (out, ahead.table), (contributions, ahead.contributions):
        if path:
            write_table(path, rows)
    if not as_json:
        print(ahead.summary(), *(found.summary() for found in stresses), sep="\n\n")
        return
    keys = "name", "change", "probability", "mean_loss", "losses", "table"
    print_json(
        {
            "positions": book.positions,
            "forecasts": ahead.table,
            "contributions": ahead.contributions,
            "correlation": book.correlation().to_dict(),
            "stress": [{key: getattr(found, key) for key in keys} for found in stresses],
            "notes": book.notes,
        }
    )


def _move(text: str) -> tuple[str, float]:
    if not (found := re.fullmatch(r"(.+)=\s*([-+]\d*\.?\d+)\s*%", text.strip())):
        raise InputError(
            f"--stress takes a name and a change in price with its sign and %, such as AAPL=-10% "
            f"for a fall or AAPL=+10% for a rise, not {text!r}."
        )
    return found[1].strip(), float(found[2]) / 100
