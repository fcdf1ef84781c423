"""The options that turn risk into money: one position, or a file of them."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtjax.cli._data import Data
from vtjax.cli._model import ModelOptions
from vtjax.cli._output import note
from vtjax.errors import InputError

if TYPE_CHECKING:
    from vtjax.jobs.book.holdings import Holdings
    from vtjax.results.portfolio import PortfolioResult

Position = Annotated[
    str | None,
    typer.Option("--position", metavar="AMOUNT", help="Give the risk in money. Negative is short."),
]
Positions = Annotated[
    str | None,
    typer.Option("--positions", metavar="BOOK", help="A portfolio: a table of name and amount."),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes. [default: one a core, up to 8]"),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]


def in_money(data: Data, position: str | None) -> tuple[Data, dict[str, Any]]:
    """How to read the file, and the keywords for a `position`.

    With --returns, --scale does not multiply them, but says what their units are.
    """
    from vtjax.io.book import as_amount
    from vtjax.risk import money

    if position is None:
        return data, {}
    amount, scale = as_amount(position, "after --position"), data.scale if data.returns else None
    money.Position.of(amount, 1.0)
    return replace(data, scale=None if data.returns else data.scale), {
        "position": amount,
        "scale": scale,
    }


def check_book_options(position: str | None, positions: str | None, **pool: Any) -> None:
    if position is not None and positions is not None:
        raise InputError("Give --position for one series or --positions for a portfolio, not both.")
    if positions is None and (given := [name for name, value in pool.items() if value is not None]):
        raise InputError(f"--{given[0]} applies only with --positions.")


def reading_of(data: Data) -> dict[str, Any]:
    """The keywords with which `vtjax.batch` reads FILE."""
    reading = asdict(data) | {"ranges": not data.no_range}
    return {name: value for name, value in reading.items() if name not in ("file", "no_range")}


def inputs_of(data: Data, positions: str | None) -> list[str | Path | None]:
    """The files that no output may replace."""
    folder = Path(data.file).expanduser()
    return [data.file, positions, *(folder.iterdir() if folder.is_dir() else ())]


def read_holdings(data: Data, positions: str, options: ModelOptions, **pool: Any) -> "Holdings":
    from vtjax.io.series import listing
    from vtjax.jobs.book.holdings import Holdings
    from vtjax.support.runtime import configure_jax

    configure_jax()
    held = Holdings.read(data.file, positions, reading_of(data) | options.keywords() | pool)
    ranges = sum(x.ndim == 2 and "range" in x for x in held.returns.values())
    note(
        f"Read {len(held.returns):,} assets from {data.file}"
        + f", {ranges:,} of them with highs and lows" * bool(ranges)
        + f". Not in {positions}, and so not used: {listing(held.passed_over, 5)}"
        * bool(held.passed_over)
        + "."
    )
    if held.spec.why:
        note(held.spec.why)
    return held


def load_book(
    path: Path, data: Data, positions: str | None, options: ModelOptions
) -> "PortfolioResult":
    """A saved portfolio brought up to the end of FILE, with any other `positions`."""
    from vtjax.jobs.book.fit import update_book
    from vtjax.results.load import load_as
    from vtjax.support.runtime import configure_jax

    options.refuse_with_load()
    configure_jax()
    book = load_as(path, "portfolio")
    book = replace(book, positions=book.amounts(positions))
    return update_book(book, data.file, reading_of(data))
