"""The baselines "garch", "gjr" and "egarch". `margin` is the innovations' law."""

import itertools
from dataclasses import dataclass
from typing import Any

from vtjax.models.base import Spec
from vtjax.risk.garch import GarchFitter, GarchResult, fit_baseline
from vtjax.risk.garch.form import LAWS, Form
from vtjax.support.checks import check_choice, check_count
from vtjax.support.progress import Progress

_MAX_ORDER = 10


@dataclass(frozen=True)
class Garch(Spec):
    """`order` is both p and q. AIC chooses them up to `max_order`, and the law."""

    order: int | None = None
    max_order: int | None = None

    name = "garch"
    is_baseline = True
    margin_help = f"The law of the innovations: auto, {', '.join(LAWS)}."

    def __post_init__(self) -> None:
        check_choice("law of GARCH innovations (margin)", self.margin, ("auto", *LAWS))
        for name in ("order", "max_order"):
            if (value := getattr(self, name)) is not None:
                self.settle(**{name: check_count(name, value, 1, _MAX_ORDER)})

    def fit(self, x: Any, progress: Progress | None = None) -> GarchResult:
        return fit_baseline(x, self.fitter(), self.keep_zeros)

    def fitter(self) -> GarchFitter:
        orders = [self.order] if self.order else range(1, (self.max_order or 2) + 1)
        laws = LAWS if self.margin == "auto" else [self.margin]
        choices = itertools.product(orders, orders, laws)
        return GarchFitter(tuple(Form(self.name, *choice) for choice in choices))


class Gjr(Garch):
    name = "gjr"


class Egarch(Garch):
    name = "egarch"
