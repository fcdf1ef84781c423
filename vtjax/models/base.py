"""What every model provides: its options, checked once, and the ways to fit it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from vtjax.support.progress import Progress

# The options that `vtjax.fit` names, with the value that leaves each unsaid. Saved files list them.
DEFAULTS: dict[str, Any] = {
    "model": "auto",
    "margin": "auto",
    **dict.fromkeys(["order", "max_order", "families", "pairs"]),
    "early_stop": False,
    "arma": None,
    "fractional": False,
    "leverage": None,
    "fulcrum": "grid",
    "vtransform": "linear",
    "signs": False,
    "method": "auto",
    "cov_type": "robust",
    "keep_zeros": False,
}
# Later ones, which are listed only where they matter, so that an older batch still resumes.
OWN_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(["regressors", "seasonal", "rotate_negative", "tau_tolerance"]),
    "prior": True,
    "fgn": False,
}


class Description(NamedTuple):
    """What a result says of a process."""

    name: str
    title: str
    order: int = 0
    families: Sequence[str] = ()
    # The pair copulas that have parameters of their own, from lag 1 on.
    own_pairs: Sequence[Any] = ()
    # Further lines for a summary.
    facts: Callable[[], dict[str, str]] = dict


class Fitter(Protocol):
    """Makes fits, each with a `failure`, a `title`, a `margin_name`, one-step `forecasts` and
    `daily_quantiles`."""

    def select(self, x: Any) -> Any: ...

    def refit(self, x: Any, previous: Any) -> Any: ...


@dataclass(frozen=True)
class Spec(ABC):
    """A model with its options, which are the fields. `model` is the name that was asked for."""

    model: str
    margin: str = "auto"
    keep_zeros: bool = False

    name: ClassVar[str]
    methods: ClassVar[tuple[str, ...]] = ("auto",)
    # Whether the model is a rival, which vtjax's own are compared with.
    is_baseline: ClassVar[bool] = False
    # Whether its models have a moving scale.
    has_scale: ClassVar[bool] = False
    # What the command line says of `margin`, if that is not one of vtjax's margins.
    margin_help: ClassVar[str] = ""
    # What `resolve` said.
    why: ClassVar[str | None] = None

    @property
    def options(self) -> dict[str, Any]:
        """The options that lead to this model again, with implied values filled in."""
        unsaid = {name for name, value in OWN_DEFAULTS.items() if getattr(self, name, ...) is value}
        return DEFAULTS | {k: v for k, v in asdict(self).items() if k not in unsaid - {"prior"}}

    @property
    def beside(self) -> tuple[str, ...]:
        """The columns besides the returns that the model can use."""
        return ()

    @property
    def of_level(self) -> bool:
        """Whether the model describes a series itself, which then need not look like returns."""
        return False

    @abstractmethod
    def fit(self, x: Any, progress: Progress | None = None) -> Any:
        """Check the returns `x`, fit them, and give a plain record."""

    @abstractmethod
    def fitter(self) -> Fitter:
        """What fits a backtest's windows."""

    @classmethod
    def resolve(cls, given: Mapping[str, Any]) -> tuple[type["Spec"], str | None]:
        """The model for the options that were `given`, and why, if that needs saying."""
        return cls, None

    def settle(self, **values: Any) -> None:
        """Put options in their checked form, while the constructor runs."""
        vars(self).update(values)
