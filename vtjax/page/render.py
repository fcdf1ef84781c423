"""An assessment as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vtjax import plots
from vtjax.page import grading, verdict
from vtjax.page.assessment import HORIZON, PATHS, Assessment
from vtjax.page.book import BookAssessment
from vtjax.report import book_summary, words
from vtjax.report.canvas import percent
from vtjax.report.subjects import NotApplicableError, data_of
from vtjax.report.summary import span
from vtjax.risk.money import CLOSE_OUT, ONE_CURRENCY
from vtjax.risk.zeros import explanation
from vtjax.support.version import VERSION

_DPI = 160


class Picture(NamedTuple):
    title: str
    png: str
    wide: bool


def render(assessment: Assessment, source: str, cautions: Sequence[str] = ()) -> str:
    """The page. `source` names the file, and `cautions` are shown on top."""
    data = data_of(assessment.result)
    return _template("page").render(
        assessment=assessment,
        verdict=verdict.judge(assessment),
        source=source,
        cautions=cautions,
        column=data.name,
        dates=span(data.index),
        nobs=len(data),
        units=words.units(assessment.plan.scale or assessment.result.scale),
        position=assessment.plan.position,
    )


def render_book(assessment: BookAssessment, source: str, cautions: Sequence[str] = ()) -> str:
    book = assessment.ahead.book
    return _template("book").render(
        assessment=assessment,
        verdict=assessment.verdict,
        source=source,
        cautions=cautions,
        heading=book_summary.heading(book.positions),
        dates=span(book.returns.index),
        correlations=book_summary.about_correlations(book.correlation()),
        copula=book_summary.about_copula(book),
    )


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vtjax.page", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        percent=percent,
        amount=words.amount,
        money=words.money,
        held=words.held,
        with_error=_with_error,
    )
    environment.globals.update(
        picture=_picture,
        plots=plots,
        horizon=HORIZON,
        paths=PATHS,
        grade=grading.Grade,
        explanation=explanation,
        fail=grading.FAIL,
        doubt=grading.DOUBT,
        close_out=CLOSE_OUT,
        one_currency=ONE_CURRENCY,
        version=VERSION,
    )
    return environment.get_template(f"{name}.html.jinja")


def _with_error(row: Any, name: str) -> str:
    value, error = row[name], row[f"{name}_se"]
    return words.money(value) + (f" ± {words.money(error, value)}" if error else "")


def _picture(
    plot: Callable[..., Axes], subject: Any, wide: bool = False, height: float = 3.2, **options: Any
) -> Picture | None:
    """None where the plot does not apply. Its title is taken out, to be set as text."""
    # The page looks the same whatever the user's matplotlibrc says.
    with matplotlib.style.context("default"):
        figure = Figure(figsize=(10, height) if wide else (5, 3.4), layout="constrained")
        try:
            ax = plot(subject, ax=figure.add_subplot(), **options)
        except NotApplicableError:
            return None
        title, file = ax.get_title(), io.BytesIO()
        ax.set_title("")
        figure.savefig(file, format="png", dpi=_DPI)
    return Picture(title, base64.b64encode(file.getvalue()).decode(), wide)
