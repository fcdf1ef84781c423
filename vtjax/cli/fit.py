"""`vtjax fit`."""

from typing import Annotated

import typer

from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions, Save, fit_file
from vtjax.cli._output import Json, check_outputs, note, print_json
from vtjax.support.text import printable


@with_groups
def fit(
    data: Data,
    options: ModelOptions,
    save: Save = None,
    bootstrap: Annotated[
        int | None,
        typer.Option("--bootstrap", metavar="N", help="Add intervals from N simulated refits."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Choose and fit a model."""
    check_outputs(data.file, save=save)
    result = fit_file(data, options.spec())
    if save:
        result.save(save)
        note(f"Saved the model to {save}.")
    intervals = None if bootstrap is None else result.conf_int(bootstrap=bootstrap)
    if not as_json:
        print(*map(printable, result.summary().splitlines()), sep="\n")
        if intervals is not None:
            print(f"\n95% intervals from {bootstrap:,} replications of the bootstrap")
            print(intervals.to_string(float_format="{:.4f}".format))
        return
    plain = ("nobs", "zeros_dropped", "loglikelihood", "num_params", "aic", "aicc", "bic")
    shape = ("order", "families", "fulcrum", "params", "std_err", "missing_std_err", "notes")
    print_json(
        {
            "model": result.model_name,
            "margin": result.model.margin.name,
            **{name: getattr(result, name) for name in (*plain, *shape)},
            "converged": result.converged,
            "conf_int": result.conf_int().to_dict("index"),
            "bootstrap_conf_int": None if intervals is None else intervals.to_dict("index"),
            "fulcrum_interval": result.fulcrum_interval(),
            "change_point": result.change_point,
            "sign_test": result.sign_test and result.sign_test._asdict(),
        }
    )
