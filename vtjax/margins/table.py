"""The parametric margins, by the names that `fit` and the command line take."""

from vtjax.margins.base import ParametricMargin
from vtjax.margins.burr import Burr
from vtjax.margins.gengamma import GenGamma
from vtjax.margins.johnsonsu import JohnsonSU
from vtjax.margins.nig import NIG
from vtjax.margins.normal import Normal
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
}

# What "auto" chooses from. Registering a margin changes no fit that does not name it.
DEFAULT_MARGINS = tuple(MARGINS)
