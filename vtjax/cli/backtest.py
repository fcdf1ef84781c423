"""`vtjax backtest`."""

from vtjax.cli._data import Data, load_returns
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions
from vtjax.cli._output import Json, check_outputs, note, print_json, write_table
from vtjax.cli._risk import (
    DEFAULT_LEVELS,
    Expanding,
    Levels,
    Out,
    RefitEvery,
    ReselectEvery,
    Window,
)
from vtjax.models.table import spec_for
from vtjax.support.progress import progress_bar


@with_groups
def backtest(
    data: Data,
    options: ModelOptions,
    window: Window = 500,
    refit_every: RefitEvery = 1,
    reselect_every: ReselectEvery = 250,
    expanding: Expanding = False,
    levels: Levels = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast each day from the days before it, and test the forecasts."""
    from vtjax.jobs.backtest import Schedule, run_backtest
    from vtjax.support.runtime import configure_jax

    schedule = Schedule(window, refit_every, reselect_every, expanding)
    spec = spec_for(options.keywords())
    check_outputs(data.file, out=out)
    returns = load_returns(data, spec.beside)
    if spec.why:
        note(spec.why)
    configure_jax()
    with progress_bar() as report:
        result = run_backtest(
            returns, schedule, levels or DEFAULT_LEVELS, options.keywords(), report
        )
    if out:
        write_table(out, result.table.reset_index())
    if not as_json:
        print(result.summary())
        return
    print_json(
        {
            "n": result.nobs,
            "mean_log_score": result.mean_log_score,
            **{name: result.pit_tests.loc[name] for name in ("u_pit", "v_pit")},
            "var": result.var_tests.reset_index(),
            "fits": len(result.fits),
            "failed_fits": result.failed_fits,
            "zeros_dropped": result.zeros_dropped,
        }
    )
