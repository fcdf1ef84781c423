"""What a batch does to one series."""

import hashlib
import inspect
import json
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from vtjax.errors import ConvergenceWarning, DataWarning, InputError
from vtjax.extend import register, registered
from vtjax.io.places import format_label
from vtjax.jobs.fit import fit_spec, own_spec
from vtjax.jobs.rolling import Schedule, run_backtest
from vtjax.models.table import spec_for
from vtjax.results.model import FitResult, FixedResult
from vtjax.results.saved import encode
from vtjax.risk.forecast import check_forecast
from vtjax.risk.levels import check_levels
from vtjax.support.checks import check_choice
from vtjax.support.module import domains
from vtjax.support.version import VERSION

Row = dict[str, Any]

_LEVELS = (0.95, 0.99)
# The options of each task beyond those of the model, with their defaults.
SETTINGS: dict[str, dict[str, Any]] = {
    "fit": {},
    "forecast": {"horizon": 1, "levels": _LEVELS, "paths": 20_000, "seed": 0},
    "backtest": {**asdict(Schedule()), "levels": _LEVELS},
}
_STATISTICS = ("nobs", "zeros_dropped", "loglikelihood", "num_params", "aic", "bic")
# Python's warning filters belong to the process, and a Dask worker may run several threads.
_CATCHING = threading.RLock()


@dataclass(frozen=True)
class Outcome:
    """A series' rows, or why it has none. An error that is not `final` may not happen again."""

    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    final: bool = True
    # What else the work gave, such as a fitted model. No journal holds it.
    value: Any = None


class Work(Protocol):
    """What is sent to a worker with each series."""

    def run(self, returns: Any) -> Outcome: ...


@dataclass(frozen=True)
class Task:
    """A task with all its options, checked, and with the defaults filled in."""

    name: str
    model: dict[str, Any]
    settings: dict[str, Any]
    # The user's own families, which travel to a worker with the task.
    families: tuple[type, ...] = ()
    # Whether the outcome's value is the fitted model.
    keeps: bool = False

    @classmethod
    def of(cls, name: str, options: dict[str, Any]) -> "Task":
        check_choice("task", name, SETTINGS)
        model = {key: value for key, value in options.items() if key not in SETTINGS[name]}
        settings = {key: options.get(key, default) for key, default in SETTINGS[name].items()}
        for key in sorted(model):
            if owners := [task for task, known in SETTINGS.items() if key in known]:
                raise InputError(f"{key} applies to the task {' or '.join(owners)}, not {name}")
        if name != "fit":
            settings["levels"] = check_levels(settings["levels"])
        if name == "forecast":
            check_forecast(**settings)
        if name == "backtest":
            _schedule(settings)
        # The table of a fit lists parameters and standard errors, which a baseline does not give.
        spec = own_spec(model) if name == "fit" else spec_for(model)
        return cls(name, spec.options, settings, tuple(registered()))

    @property
    def beside(self) -> tuple[str, ...]:
        return spec_for(self.model).beside

    def key(self, returns: Any) -> str:
        """A digest of everything that the outcome depends on."""
        task: dict[str, Any] = {"name": self.name, "model": self.model, "settings": self.settings}
        if isinstance(returns, FixedResult):
            task, returns = task | {"model": encode(returns)}, returns.returns
        described = [VERSION, task, str(returns.index.dtype), *map(_code, self.families)]
        digest = hashlib.sha256(json.dumps(described, sort_keys=True, default=_plain).encode())
        digest.update(returns.to_numpy().tobytes())
        digest.update(pd.util.hash_pandas_object(returns.index).to_numpy().tobytes())
        return digest.hexdigest()

    def run(self, returns: Any) -> Outcome:
        """The outcome for one series, or for a saved model that has seen it."""

        def work() -> Outcome:
            x = self._fitted(returns) if self.keeps else returns
            rows = [{k: _plain(v) for k, v in row.items()} for row in self._rows(x)]
            return Outcome(rows, value=x if self.keeps else None)

        return attempt(work, self.families)

    def _fitted(self, x: Any) -> Any:
        return x if isinstance(x, FixedResult) else fit_spec(x, spec_for(self.model))

    def _rows(self, returns: Any) -> list[Any]:
        if self.name == "backtest":
            return self._backtest_rows(returns)
        result = self._fitted(returns)
        if self.name == "fit":
            return [_fit_row(result)]
        rows = result.forecast(**self.settings).to_dict("records")
        return [row | _describe(result) for row in rows]

    def _backtest_rows(self, returns: Any) -> list[Any]:
        schedule, levels = _schedule(self.settings), self.settings["levels"]
        result = run_backtest(returns, schedule, levels, self.model)
        pits = result.pit_tests.to_dict("index")
        shared = {
            "n": result.nobs,
            "mean_log_score": result.mean_log_score,
            **{f"{pit}_{test}": p for pit, tests in pits.items() for test, p in tests.items()},
            "fits": len(result.fits),
            "failed_fits": result.failed_fits,
            "zeros_dropped": result.zeros_dropped,
        }
        return [row | shared for row in result.var_tests.reset_index().to_dict("records")]


def attempt(work: Callable[[], Outcome], families: Sequence[type]) -> Outcome:
    """The outcome of `work` with its warnings, under the user's `families`. So is its failure."""
    with caught_warnings() as messages:
        try:
            for family in {*families} - {*registered()}:
                register(family)
            return replace(work(), warnings=messages)
        except InputError as error:
            return Outcome([], messages, str(error))
        except Exception as error:
            return Outcome([], messages, f"{type(error).__name__}: {error}", final=False)


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers vtjax's warnings, each once, in place of showing them."""
    messages: list[str] = []

    def gather(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, DataWarning | ConvergenceWarning) and str(message) not in messages:
            messages.append(str(message))

    with _CATCHING, warnings.catch_warnings(action="always"):
        warnings.showwarning = gather
        yield messages


def _code(family: type) -> str:
    """What changes when a user edits a family."""

    def text(value: Any) -> Any:
        code = getattr(inspect.unwrap(getattr(value, "__func__", value)), "__code__", value)
        if inspect.iscode(code):
            return code.co_code.hex(), code.co_names, list(map(text, code.co_consts))
        return value if isinstance(value, str | int | float | tuple) else None

    own = {name: text(value) for name, value in vars(family).items() if not name.startswith("__")}
    return repr((sorted(own.items()), domains(family)))


def _schedule(settings: dict[str, Any]) -> Schedule:
    return Schedule(**{key: value for key, value in settings.items() if key != "levels"})


def _describe(result: FitResult) -> Row:
    return {
        "model": result.model_name,
        "margin": result.margin_name,
        "order": result.order,
        "converged": getattr(result, "converged", None),
    }


def _fit_row(result: FitResult) -> Row:
    row = _describe(result) | {name: getattr(result, name) for name in _STATISTICS}
    row["families"] = ",".join(result.families)
    row |= {"fulcrum": result.fulcrum, "change_point": result.change_point}
    for name, value, error in zip(result.params.index, result.params, result.std_err, strict=True):
        row |= {f"params.{name}": value, f"std_err.{name}": error}
    return row


def _plain(value: Any) -> Any:
    """`value` as JSON holds it, so that a result read back equals one just computed."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value != value:
        return None
    return value if isinstance(value, str | int | float) else format_label(value)
