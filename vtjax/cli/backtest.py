"""`vtjax backtest`."""

from vtjax.cli._book import (
    Position,
    Positions,
    Scheduler,
    Workers,
    check_book_options,
    in_money,
    inputs_of,
    read_holdings,
)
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
    position: Position = None,
    positions: Positions = None,
    window: Window = 500,
    refit_every: RefitEvery = None,
    reselect_every: ReselectEvery = 250,
    expanding: Expanding = False,
    levels: Levels = None,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast each day from its past, and test the forecasts."""
    from vtjax.jobs.rolling import Schedule, run_backtest
    from vtjax.support.runtime import configure_jax

    check_book_options(position, positions, workers=workers, scheduler=scheduler)
    schedule = Schedule.of(window, refit_every, reselect_every, expanding, positions is not None)
    spec, checked = spec_for(options.keywords()), levels or DEFAULT_LEVELS
    check_outputs(*inputs_of(data, positions), out=out)
    if positions is not None:
        from vtjax.jobs.book.backtest import backtest_book

        held = read_holdings(data, positions, options, workers=workers, scheduler=scheduler)
        with progress_bar() as report:
            result = backtest_book(held, schedule, checked, report)
    else:
        data, money = in_money(data, position)
        returns = load_returns(data, spec.beside)
        if spec.why:
            note(spec.why)
        configure_jax()
        with progress_bar() as report:
            result = run_backtest(returns, schedule, checked, options.keywords(), report, **money)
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
            "rivals": {name: own.var_tests.reset_index() for name, own in result.rivals.items()},
            "notes": result.notes,
        }
    )
