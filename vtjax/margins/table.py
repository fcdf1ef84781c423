"""The parametric margins, by the names that `fit` and the command line take."""

from vtjax.margins.base import ParametricMargin
from vtjax.margins.burr import Burr
from vtjax.margins.gengamma import GenGamma
from vtjax.margins.johnsonsu import JohnsonSU
from vtjax.margins.nig import NIG
from vtjax.margins.normal import Normal
from vtjax.margins.sinharcsinh import SinhArcsinh
from vtjax.margins.skewlaplace import SkewLaplace
from vtjax.margins.skewt import SkewT
from vtjax.margins.student import StudentT
from vtjax.margins.weibull import Weibull

MARGINS: dict[str, type[ParametricMargin]] = {
    "gengamma": GenGamma,
    "burr": Burr,
    "weibull": Weibull,
    "normal": Normal,
    "t": StudentT,
    "skewt": SkewT,
    "nig": NIG,
    "johnsonsu": JohnsonSU,
    "skewlaplace": SkewLaplace,
    "sinharcsinh": SinhArcsinh,
}

# What "auto" chooses from. Registering a margin changes no fit that does not name it.
DEFAULT_MARGINS = ("gengamma", "burr", "weibull", "normal", "t", "skewt", "nig", "johnsonsu")
