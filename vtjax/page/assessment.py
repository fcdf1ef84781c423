"""The figures behind a report: a forecast, a backtest, and the same for GARCH."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from vtjax import limits
from vtjax.errors import DataWarning, InputError
from vtjax.io.beside import with_columns
from vtjax.jobs.compare import run_comparison
from vtjax.jobs.rolling import Schedule, run_backtest
from vtjax.models.base import Spec
from vtjax.report.subjects import data_of
from vtjax.results.backtest import BacktestResult
from vtjax.results.model import FitResult, FixedResult
from vtjax.risk.forecast import check_forecast
from vtjax.risk.garch import BASELINES
from vtjax.risk.money import check_scale
from vtjax.risk.zeros import hole, with_zeros
from vtjax.support.checks import check_count
from vtjax.support.progress import Progress

HORIZON, PATHS = 10, 20_000
# A backtest of fewer days than this can hardly reject anything.
LEAST_DAYS = 100
_DEFAULT_WINDOWS = 250, 1000


@dataclass(frozen=True)
class Plan:
    """The options of `vtjax report`, checked before any fit. `days` caps the backtest's length."""

    levels: Sequence[float]
    window: int | None
    refit_every: int
    days: int
    seed: int
    # For a report in money, as `FitResult.forecast` takes them.
    position: float | None = None
    scale: float | None = None

    def __post_init__(self) -> None:
        vars(self)["levels"] = check_forecast(HORIZON, self.levels, PATHS, self.seed)
        check_count("days", self.days, LEAST_DAYS, limits.MAX_LENGTH)
        self.schedule(0)

    def schedule(self, nobs: int) -> Schedule:
        """Choosing a model's form is the slow step, so only the first window does it."""
        least, most = _DEFAULT_WINDOWS
        window = min(max(nobs // 2, least), most) if self.window is None else self.window
        return Schedule(window, self.refit_every, reselect_every=self.days)


@dataclass(frozen=True)
class Backtests:
    """The model and the best of the baselines, on the same days."""

    own: BacktestResult
    baseline: BacktestResult
    baseline_name: str
    schedule: Schedule
    # The level whose tick loss decides between the two; None for the log score.
    deciding_level: float | None


@dataclass(frozen=True)
class Assessment:
    """`backtests` is a sentence, where there are none, that says why."""

    result: FixedResult
    forecasts: pd.DataFrame
    in_sample: pd.DataFrame
    backtests: Backtests | str
    plan: Plan

    @property
    def zero_hole(self) -> float:
        """The share of dropped zeros, if they flatter the model's AIC."""
        kept = len(data_of(self.result))
        return hole(len(with_zeros(self.result)) - kept, kept, [self.result.model.margin.name])

    @property
    def next_day(self) -> pd.DataFrame:
        return self.forecasts[self.forecasts["horizon"] == 1]


def assess(
    result: FixedResult, spec: Spec | None, plan: Plan, progress: Progress | None = None
) -> Assessment:
    """Assess `result`. The backtest fits each window as `spec` says."""
    if progress:
        progress("Forecast", 0, 1)
    if plan.position is not None:
        plan = replace(plan, scale=check_scale(result.scale, plan.scale))
    forecasts = result.forecast(
        HORIZON, plan.levels, paths=PATHS, seed=plan.seed, position=plan.position, scale=plan.scale
    )
    with warnings.catch_warnings():
        # The fit has said what there is to say about the data.
        warnings.simplefilter("ignore", DataWarning)
        in_sample = _in_sample(result, plan.levels, progress)
        best = in_sample.index[in_sample.index.isin(BASELINES)][0]
        backtests = _backtests(result, spec, best, plan, progress)
    return Assessment(result, forecasts, in_sample, backtests, plan)


def _in_sample(
    result: FixedResult, levels: Sequence[float], progress: Progress | None
) -> pd.DataFrame:
    """The baselines by AIC, with the model itself where its likelihood is of the same kind."""
    options = {"keep_zeros": result.keep_zeros}
    table = run_comparison(data_of(result), list(BASELINES), None, levels, options, progress)
    table = table[["specification", "loglikelihood", "num_params", "aic", "bic", "converged"]]
    if isinstance(result, FitResult) and result.model.margin.name != "empirical":
        name = result.title
        row = [name, *(getattr(result, field) for field in table.columns[1:])]
        table = pd.concat([table, pd.DataFrame([row], [result.model_name], table.columns)])
    return table.rename_axis("model").sort_values(["converged", "aic"], ascending=[False, True])


def _backtests(
    result: FixedResult, spec: Spec | None, baseline: str, plan: Plan, progress: Progress | None
) -> Backtests | str:
    data = data_of(result)
    schedule, levels = plan.schedule(len(data)), plan.levels
    if spec is None:
        return "The saved model does not record how it was fitted, so that cannot be repeated."
    if len(data) < schedule.window + LEAST_DAYS:
        return (
            f"A backtest needs a window of {schedule.window:,} returns and {LEAST_DAYS} more to "
            f"forecast, and the series has {len(data):,}. Use more data or a shorter --window."
        )
    # The backtest drops the zeros itself, and so learns how many there were.
    recent = with_zeros(result).loc[data.index[-(schedule.window + plan.days) :][0] :]
    if (beside := result.context.beside) is not None:
        recent = with_columns(recent, beside.iloc[-len(recent) :])  # type: ignore[assignment]
    theirs = {"model": baseline, "keep_zeros": spec.keep_zeros}
    try:
        own = run_backtest(
            recent, schedule, levels, spec.options, progress, plan.position, plan.scale
        )
        rival = run_backtest(recent, schedule, levels, theirs, progress, plan.position, plan.scale)
    except InputError as error:
        return f"It could not start, because {str(error).rstrip('.')}."
    # The density of a margin of ranks is too rough for its log score to mean much.
    deciding_level = min(levels) if spec.margin == "empirical" or own.zero_hole else None
    return Backtests(own, rival, BASELINES[baseline], schedule, deciding_level)
