"""What a plot is given, checked."""

from typing import Any

import pandas as pd

from vtjax.errors import InputError
from vtjax.io.returns import prepare_returns
from vtjax.mle.records import Fixed
from vtjax.model import Model
from vtjax.models.table import describe
from vtjax.processes.vt import VTProcess
from vtjax.vtransforms import VTransform


class NotApplicableError(InputError):
    """The model lacks what the plot shows. A page of plots draws another in its place."""


def model_of(result: Fixed) -> Model:
    if not isinstance(result, Fixed):
        raise InputError(
            f"this plot takes a result of vtjax.fit or vtjax.load, not {type(result).__name__}"
        )
    return result.model


def data_of(result: Fixed) -> pd.Series:
    model_of(result)
    return result.returns


def residuals_of(result: Fixed) -> pd.Series:
    """What the margin and the process describe: the returns, divided by any moving scale."""
    return result.std_resid if model_of(result).scale else result.returns


def noun_of(result: Fixed) -> str:
    return "Return / moving scale" if model_of(result).scale else "Return"


def returns_of(x: Any) -> pd.Series:
    """Returns given as they are, or those that a result holds."""
    return data_of(x) if isinstance(x, Fixed) else prepare_returns(x, keep_zeros=True).values


def vtransform_of(result: Fixed) -> VTransform:
    process = model_of(result).process
    if not isinstance(process, VTProcess):
        raise NotApplicableError(
            f"this plot needs a v-transform, and a {describe(result.model).title} has none"
        )
    return process.vtransform


def change_point_of(result: Fixed) -> float:
    vtransform_of(result)
    if result.change_point is None:
        raise NotApplicableError(
            "this plot needs a change point, and a degenerate v-transform has none"
        )
    return result.change_point
