"""The six diagnostic panels of a result."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vtjax.mle.records import Fixed
from vtjax.models.table import specification
from vtjax.report.dependence_plots import contours, kendall
from vtjax.report.risk_plots import pit, var, vivar
from vtjax.report.series_plots import acf, qq, returns
from vtjax.report.subjects import NotApplicableError, data_of
from vtjax.report.vtransform_plots import volatility_profile, volatility_proxy

Plot = Callable[..., Axes]

# The paper's plot for each panel, then its substitutes. The last applies to every model.
_PANELS: list[list[Plot]] = [
    [returns],
    [qq],
    [volatility_profile, acf],
    [volatility_proxy, contours, partial(pit, kind="v")],
    [kendall, pit],
    [vivar, var],
]


def diagnostics(result: Fixed) -> Figure:
    data_of(result)
    figure = plt.figure(figsize=(11, 10), layout="constrained")
    figure.suptitle(f"{specification(result.model)} margin")
    for ax, choices in zip(figure.subplots(3, 2).flat, _PANELS, strict=True):
        _draw_first(choices, result, ax)
    return figure


def _draw_first(choices: Iterable[Plot], result: Fixed, ax: Axes) -> None:
    for plot in choices:
        with suppress(NotApplicableError):
            plot(result, ax=ax)
            return
