"""Plots of a portfolio: where its risk comes from, and how its assets move together."""

import numpy as np
from matplotlib.axes import Axes

from vtjax.errors import InputError
from vtjax.report.book_summary import last_contributions, with_rest
from vtjax.report.canvas import ALERT, DATA, GUIDE, MODEL, canvas, percent
from vtjax.report.subjects import NotApplicableError
from vtjax.risk.book.forecast import Outlook
from vtjax.risk.book.record import Book
from vtjax.support.text import printable

# The most assets that are named, and the most whose correlations are written out.
_MOST_NAMED, _MOST_WRITTEN = 40, 12


def contributions(forecast: Outlook, *, ax: Axes | None = None) -> Axes:
    """Each position's contribution to the ES beside its ES alone: last day, highest level."""
    if not isinstance(forecast, Outlook):
        raise InputError(f"this plot takes a portfolio's forecast, not {type(forecast).__name__}")
    parts = last_contributions(forecast)
    title = (
        f"Contributions to the {parts['horizon'].iloc[0]}-day {percent(parts['level'].iloc[0])} ES"
    )
    shown = with_rest(parts[["standalone_es", "money_es"]], parts["money_es"])
    ax, rows = canvas(ax, title, "Loss", "", (7, 1.6 + 0.25 * len(shown))), np.arange(len(shown))
    colours = np.where(shown["money_es"] < 0, ALERT, MODEL)
    ax.barh(rows, shown["standalone_es"], 0.8, color=DATA, alpha=0.4, label="ES alone")
    ax.barh(rows, shown["money_es"], 0.45, color=colours.tolist(), label="Contribution")
    ax.axvline(0, color=GUIDE, linewidth=0.8)
    ax.set_yticks(rows, list(map(_label, shown.index)), parse_math=False, usetex=False)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    ax.set_title(title, pad=22)
    return ax


def correlations(portfolio: Book, *, horizon: int = 1, ax: Axes | None = None) -> Axes:
    """The correlations that the copula forecasts for day `horizon`."""
    if not isinstance(portfolio, Book):
        raise InputError(f"this plot takes a portfolio, not {type(portfolio).__name__}")
    if (size := len(matrix := portfolio.correlation(horizon))) == 1:
        raise NotApplicableError("this plot needs two assets or more")
    ax = canvas(ax, f"Correlations on day {horizon}", "", "", (6.5, 5.5))
    ax.figure.colorbar(ax.imshow(matrix, cmap="RdBu", vmin=-1, vmax=1, aspect="auto"), ax=ax)
    ax.grid(False)
    if size <= _MOST_NAMED:
        style = {"parse_math": False, "usetex": False, "fontsize": 9 if size <= 20 else 6}
        ax.set_xticks(range(size), list(map(_label, matrix)), rotation=45, ha="right", **style)  # type: ignore[arg-type]
        ax.set_yticks(range(size), list(map(_label, matrix)), **style)  # type: ignore[arg-type]
    for (row, column), value in np.ndenumerate(matrix) if size <= _MOST_WRITTEN else ():
        colour = "white" if abs(value) > 0.6 else "black"
        ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize=8)
    return ax


def _label(name: object) -> str:
    return printable(str(name))[:24]
