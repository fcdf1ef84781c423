"""The model "auto": the best forecaster that takes the other options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vtjax.models.arma_dvine import ArmaDVineSpec
from vtjax.models.base import Spec
from vtjax.models.cross_dvine import CrossDVineSpec
from vtjax.models.dvine import STEPWISE, DVineSpec


@dataclass(frozen=True)
class Forecaster(CrossDVineSpec):
    """A cross-d-vine with the choices that forecast best. AIC often prefers another base."""

    offered = ("clayton180",)
    usual_leverage = "fading"
    methods = ("auto", "ifm", "joint")

    @classmethod
    def resolve(cls, given: Mapping[str, Any]) -> tuple[type[Spec], str]:
        of_lags = given.keys() & {"order", "max_order", "families", "pairs", "early_stop"}
        of_decay = given.keys() & {"arma", "fractional", "leverage"}
        if not of_decay and (of_lags or given.get("method") in STEPWISE):
            return _because(DVineSpec, min(of_lags, default="method"))
        if of_fold := given.keys() & {"fulcrum", "vtransform", "signs"}:
            return _because(ArmaDVineSpec, min(of_fold))
        return cls, "auto chose cross-dvine, which has long memory and leverage."


def _because(model: type[Spec], option: str) -> tuple[type[Spec], str]:
    return model, (
        f"auto chose {model.name} in place of the default model, because {option} was given. "
        f"The plain way is to name the model: {model.name}."
    )
