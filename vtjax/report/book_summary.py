"""A portfolio, its forecast and its stresses as tables of text."""

import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd

from vtjax.models.table import specification
from vtjax.report.forecast_summary import money_lines
from vtjax.report.summary import WIDTH, Summary, span
from vtjax.report.words import money
from vtjax.risk.book import calendar
from vtjax.risk.book.forecast import Outlook, Stressed
from vtjax.risk.book.record import Book
from vtjax.risk.money import CLOSE_OUT, ONE_CURRENCY
from vtjax.support.text import printable

# The most positions and the most days that are listed one by one.
_MOST_SHOWN, _MOST_DAYS = 20, 10


def summarise_book(book: Book) -> Summary:
    rows = {
        name: {
            "amount": money(book.positions[name]),
            "returns": f"{len(asset.returns):,}",
            "dates": span(asset.returns.index) or "-",
            "model": specification(asset.model),
        }
        for name, asset in book.assets.items()
    }
    lines = [heading(book.positions), "", _table(pd.DataFrame.from_dict(rows, "index")), ""]
    return _summary(lines, [about_copula(book), *book.notes])


def summarise_outlook(outlook: Outlook) -> Summary:
    table, parts = outlook.table, last_contributions(outlook)
    last, level, like = parts["horizon"].iloc[0], parts["level"].iloc[0], parts["money_es"].sum()
    days = table["horizon"].isin([1, 5, 10, 20, 60, 125, last]) | (last <= _MOST_DAYS)
    shown = with_rest(parts[["amount", "standalone_es", "money_es", "share"]], parts["money_es"])
    cells = {
        "amount": shown["amount"].map(money),
        "ES alone": [money(value, like) for value in shown["standalone_es"]],
        "contribution": [money(value, like) for value in shown["money_es"]],
        "share": shown["share"].map("{:z.1%}".format),
    }
    lines = [heading(parts["amount"]), ""]
    lines += money_lines(table[days], {"diversification": "diversification"})
    lines += [
        "",
        f"Where the {last}-day {100 * level:g}% ES comes from",
        _table(pd.DataFrame(cells)),
        "",
    ]
    notes = [
        "A contribution is the position's mean loss when the whole loses more than its VaR. "
        "Diversification is the sum of each position's ES alone, less the ES of the whole.",
        about_correlations(outlook.book.correlation()),
        CLOSE_OUT * bool((parts["amount"] < 0).any()),
        ONE_CURRENCY,
    ]
    return _summary(lines, [*notes, *calendar.account(outlook.book.returns)])


def summarise_stress(found: Stressed) -> Summary:
    like, verb = found.losses.abs().max(), "falls" if found.change < 0 else "rises"
    shown = with_rest(found.losses.to_frame("mean loss"), found.losses)
    risks = "; ".join(
        f"the {100 * level:g}% VaR is {money(var, like)} and the ES {money(es, like)}"
        for level, var, es in found.table[["level", "money_var", "money_es"]].to_numpy()
    )
    outcome = "loss" if found.mean_loss >= 0 else "gain"
    words = (
        f"If {found.name} {verb} by {100 * abs(found.change):.6g}% on the next day, the {outcome} "
        f"to expect is {money(abs(found.mean_loss), like)}. Given that move, {risks}. The model "
        f"gives a move so large a chance of 1 in {1 / found.probability:,.0f}."
    )
    table = _table(shown.map(lambda value: money(value, like)))
    return Summary("\n".join([*textwrap.wrap(printable(words), WIDTH), "", table]))


def heading(amounts: pd.Series) -> str:
    sides = {"long": amounts[amounts > 0].sum(), "short": -amounts[amounts < 0].sum()}
    held = " and ".join(f"{money(total)} {side}" for side, total in sides.items() if total)
    return f"Portfolio of {len(amounts):,} position{'s' * (len(amounts) > 1)}: {held}"


def last_contributions(outlook: Outlook) -> pd.DataFrame:
    """Those of the last day at the highest level, by name."""
    parts = outlook.contributions
    chosen = (parts[["horizon", "level"]] == parts[["horizon", "level"]].max()).all(axis=1)
    return parts[chosen].set_index("name")


def with_rest(table: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """The rows of greatest size, largest first, and then the sum of any others."""
    order = np.argsort(-sizes.abs().to_numpy(), kind="stable")
    if len(table) <= _MOST_SHOWN + 1:
        return table.iloc[order]
    rest = table.iloc[order[_MOST_SHOWN:]]
    total = rest.sum().to_frame(f"({len(rest):,} others)").T
    return pd.concat([table.iloc[order[:_MOST_SHOWN]], total])


def about_correlations(matrix: pd.DataFrame) -> str:
    rows, columns = np.triu_indices(len(matrix), 1)
    if not len(values := matrix.to_numpy()[rows, columns]):
        return ""
    if len(values) == 1:
        return f"The next day's correlation is {values[0]:.3f}."
    ends = (
        f"{values[i]:.2f} ({matrix.index[rows[i]]} with {matrix.index[columns[i]]})"
        for i in (values.argmin(), values.argmax())
    )
    return (
        f"The next day's correlations average {values.mean():.2f}, and run from "
        f"{' to '.join(ends)}."
    )


def about_copula(book: Book) -> str:
    copula = book.copula
    if copula.size == 1:
        return ""
    law = (
        "Gaussian copula"
        if copula.df is None
        else f"t copula with {copula.df:.0f} degrees of freedom"
    )
    words = f"The assets are joined by a {law}."
    if copula.adaptation:
        words += (
            f" Its correlations rest {copula.adaptation:.0%} on recent days, whose weight "
            "halves in "
            f"{np.log(0.5) / np.log(copula.decay):.0f} days, and otherwise on the whole history."
        )
    if min(copula.falls, copula.moves) > 0:
        words += " They rise after the assets have fallen together, or moved much together."
    return words


def _table(cells: pd.DataFrame) -> str:
    return cells.rename(index=printable).rename_axis(None).to_string()


def _summary(lines: list[str], notes: Iterable[str]) -> Summary:
    wrapped = (line for note in notes for line in textwrap.wrap(printable(note), WIDTH))
    return Summary("\n".join([*lines, *wrapped]))
