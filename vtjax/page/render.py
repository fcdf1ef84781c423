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
from vtjax.report import words
from vtjax.report.canvas import percent
from vtjax.report.subjects import NotApplicableError, data_of
from vtjax.report.summary import span
from vtjax.risk.zeros import explanation
from vtjax.support.version import VERSION

_DPI = 160


class Picture(NamedTuple):
    title: str
    png: str
    wide: bool


def render(assessment: Assessment, source: str, cautions: Sequence[str] = ()) -> str:
    """The page. `source` names the file, and `cautions` are shown on top."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vtjax.page", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    result, data = assessment.result, data_of(assessment.result)
    environment.filters.update(percent=percent, amount=words.amount)
    return environment.get_template("page.html.jinja").render(
        assessment=assessment,
        verdict=verdict.judge(assessment),
        source=source,
        column=data.name,
        dates=span(data.index),
        nobs=len(data),
        units=words.units(result.scale),
        cautions=cautions,
        picture=_picture,
        plots=plots,
        horizon=HORIZON,
        paths=PATHS,
        grade=grading.Grade,
        explanation=explanation,
        fail=grading.FAIL,
        doubt=grading.DOUBT,
        version=VERSION,
    )


def _picture(
    plot: Callable[..., Axes], subject: Any, wide: bool = False, **options: Any
) -> Picture | None:
    """None where the plot does not apply. Its title is taken out, to be set as text."""
    # The page looks the same whatever the user's matplotlibrc says.
    with matplotlib.style.context("default"):
        figure = Figure(figsize=(10, 3.2) if wide else (5, 3.4), layout="constrained")
        try:
            ax = plot(subject, ax=figure.add_subplot(), **options)
        except NotApplicableError:
            return None
        title, file = ax.get_title(), io.BytesIO()
        ax.set_title("")
        figure.savefig(file, format="png", dpi=_DPI)
    return Picture(title, base64.b64encode(file.getvalue()).decode(), wide)
