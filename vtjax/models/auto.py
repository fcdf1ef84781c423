"""The model "auto": the best forecaster that takes the other options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vtjax.models.arma_dvine import ArmaDVineSpec
from vtjax.models.base import Spec
from vtjax.models.cross_dvine import CrossDVineSpec
from vtjax.models.dvine import STEPWISE, DVineSpec
from vtjax.models.scaled_dvine import ScaledDVineSpec


@dataclass(frozen=True)
class Auto(ScaledDVineSpec):
    """The model scaled-dvine, unless an option asks for one without a moving scale."""

    @classmethod
    def resolve(cls, given: Mapping[str, Any]) -> tuple[type[Spec], str | None]:
        if given.keys() & {"regressors", "prior"}:
            return cls, None
        of_lags = given.keys() & {"order", "max_order", "families", "pairs", "early_stop"}
        of_decay = given.keys() & {"arma", "fractional", "leverage"}
        if not of_decay and (of_lags or given.get("method") in STEPWISE):
            return _because(DVineSpec, min(of_lags, default="method"))
        if of_fold := given.keys() & {"fulcrum", "vtransform", "signs"}:
            return _because(ArmaDVineSpec, min(of_fold))
        if of_decay:
            return _because(Stationary, min(of_decay))
        if given.get("method", "auto") not in cls.methods:
            return _because(Stationary, "that method")
        if not (
            isinstance(margin := given.get("margin", "auto"), str) and cls.takes_margin(margin)
        ):
            return _because(Stationary, "that margin")
        return cls, None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None:
            # Among the saved options, an order would lead to another model.
            self.settle(model=self.name)


@dataclass(frozen=True)
class Stationary(CrossDVineSpec):
    """The cross-d-vine that forecasts best. AIC often prefers another base."""

    offered = ("clayton180",)
    usual_leverage = "fading"
    methods = ("auto", "ifm", "joint")


def _because(model: type[Spec], option: str) -> tuple[type[Spec], str]:
    return model, (
        f"auto chose {model.name} in place of the default model, because {option} was given. "
        f"The plain way is to name the model: {model.name}."
    )
