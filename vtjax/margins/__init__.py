"""Marginal distributions of returns."""

from vtjax.margins.base import Margin, ParametricMargin
from vtjax.margins.burr import Burr
from vtjax.margins.empirical import Empirical
from vtjax.margins.gengamma import GenGamma
from vtjax.margins.johnsonsu import JohnsonSU
from vtjax.margins.nig import NIG
from vtjax.margins.normal import Normal
from vtjax.margins.sinharcsinh import SinhArcsinh
from vtjax.margins.skewlaplace import SkewLaplace
from vtjax.margins.skewt import SkewT
from vtjax.margins.student import StudentT
from vtjax.margins.weibull import Weibull

__all__ = [
    "NIG",
    "Burr",
    "Empirical",
    "GenGamma",
    "JohnsonSU",
    "Margin",
    "Normal",
    "ParametricMargin",
    "SinhArcsinh",
    "SkewLaplace",
    "SkewT",
    "StudentT",
    "Weibull",
]
