"""`vtjax forecast`."""

from vtjax.cli._book import Position, in_money
from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Save, Seed, fit_file, load_for_file
from vtjax.cli._output import Json, check_outputs, print_json, write_table
from vtjax.cli._risk import DEFAULT_LEVELS, Horizon, Levels, Out, Paths
from vtjax.errors import InputError
from vtjax.models.table import spec_for


@with_groups
def forecast(
    data: Data,
    options: ModelOptions,
    horizon: Horizon = 1,
    levels: Levels = None,
    position: Position = None,
    load: Load = None,
    save: Save = None,
    paths: Paths = None,
    seed: Seed = 0,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast VaR and expected shortfall (ES) for the next days."""
    from vtjax.report.forecast_summary import summarise_forecast
    from vtjax.risk.forecast import check_forecast
    from vtjax.risk.money import CLOSE_OUT

    checked = check_forecast(
        horizon, levels or DEFAULT_LEVELS, 20_000 if paths is None else paths, seed
    )
    check_outputs(data.file, out=out, save=save, load=load)
    data, money = in_money(data, position)
    if load:
        result = load_for_file(load, data, options, "posterior")
    else:
        spec = spec_for(options.keywords())
        if save and spec.is_baseline:
            raise InputError(
                f"--save cannot hold the baseline {options.model}. Leave it out, and fit again "
                "for each forecast"
            )
        result = fit_file(data, spec)
    if save:
        result.save(save)
    table = result.forecast(
        horizon, checked, seed=seed, **({"paths": paths} if paths else {}), **money
    )
    if out:
        write_table(out, table)
    if as_json:
        notes = [CLOSE_OUT] if money.get("position", 0) < 0 else []
        print_json(
            {"model": result.model_name, "forecasts": table, **({"notes": notes} if money else {})}
        )
    else:
        print(summarise_forecast(result.title, result.scale, table, money.get("position")))
