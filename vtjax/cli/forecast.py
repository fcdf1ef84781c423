"""`vtjax forecast`."""

from typing import TYPE_CHECKING

from vtjax.cli._data import Data, load_returns
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Save, Seed, fit_file, load_for_file
from vtjax.cli._output import Json, check_outputs, print_json, write_table
from vtjax.cli._risk import DEFAULT_LEVELS, Horizon, Levels, Out, Paths
from vtjax.errors import InputError

if TYPE_CHECKING:
    from vtjax.mle.result import FixedResult
    from vtjax.risk.garch import GarchResult


@with_groups
def forecast(
    data: Data,
    options: ModelOptions,
    load: Load = None,
    save: Save = None,
    horizon: Horizon = 1,
    levels: Levels = None,
    paths: Paths = 20_000,
    seed: Seed = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast VaR and expected shortfall for the days after the file ends.

    --model may also be garch, gjr or egarch; --margin is then the innovations' law.
    """
    from vtjax.report.forecast_summary import summarise_forecast
    from vtjax.risk.forecast import check_forecast
    from vtjax.risk.garch import BASELINES, fit_baseline

    checked = check_forecast(horizon, levels or DEFAULT_LEVELS, paths, seed)
    check_outputs(data.file, out=out, save=save, load=load)
    result: FixedResult | GarchResult
    if options.model in BASELINES and not load:
        if save:
            raise InputError(
                f"--save cannot hold the baseline {options.model}. Leave it out, and fit again "
                "for each forecast"
            )
        result = fit_baseline(load_returns(data), options.keywords())
    else:
        result = load_for_file(load, data, options) if load else fit_file(data, options)
        if save:
            result.save(save)
    table = result.forecast(horizon, checked, paths=paths, seed=seed)
    if out:
        write_table(out, table)
    if as_json:
        print_json({"model": result.model_name, "forecasts": table})
    else:
        print(summarise_forecast(result, table))
