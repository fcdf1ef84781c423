"""`vtjax simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from vtjax.cli._data import Data, is_saved_model
from vtjax.cli._groups import with_groups
from vtjax.cli._model import Load, ModelOptions, Seed, fit_file
from vtjax.cli._output import Json, check_outputs, print_json, write_table
from vtjax.errors import InputError


@with_groups
def simulate(
    data: Data | None,
    options: ModelOptions,
    load: Load = None,
    horizon: Annotated[
        int, typer.Option("--horizon", "-n", metavar="N", help="The length of each series.")
    ] = 1000,
    paths: Annotated[int, typer.Option("--paths", metavar="N", help="How many series.")] = 1,
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write here, not to the screen.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Simulate returns from a saved or a newly fitted model.

    The series are stationary: they do not continue the data.
    """
    import pandas as pd

    from vtjax.io.tables import check_shape
    from vtjax.results.load import load_as
    from vtjax.support.checks import check_simulation
    from vtjax.support.runtime import configure_jax

    check_simulation(horizon, paths, seed)
    check_outputs(data.file if data else None, out=out, load=load)
    if out:
        check_shape(out, horizon, paths)
    if data is not None and load is None and is_saved_model(data.file):
        load = Path(data.file)
        data = None
    if load is not None and data is None:
        options.refuse_with_load()
        configure_jax()
        result = load_as(load, "model", "posterior")
    elif data is not None and load is None:
        result = fit_file(data, options.spec())
    else:
        raise InputError("give either a FILE to fit or --load with a saved model")

    draws = result.simulate(horizon, paths=paths, seed=seed)
    names = ["return"] if paths == 1 else [f"path_{i + 1}" for i in range(paths)]
    table = pd.DataFrame(draws, columns=names)
    if out:
        write_table(out, table)
    if as_json:
        print_json({"horizon": horizon, "paths": paths, "seed": seed, "returns": draws.T})
    elif not out:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
