"""`vtjax fit`."""

from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions, Save, fit_file
from vtjax.cli._output import Json, check_outputs, note, print_json, printable


@with_groups
def fit(
    data: Data,
    options: ModelOptions,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Choose and fit a model."""
    check_outputs(data.file, save=save)
    result = fit_file(data, options.spec())
    if save:
        result.save(save)
        note(f"Saved the model to {save}.")
    if not as_json:
        print(*map(printable, result.summary().splitlines()), sep="\n")
        return
    plain = ("nobs", "zeros_dropped", "loglikelihood", "num_params", "aic", "bic", "converged")
    shape = ("order", "families", "fulcrum", "params", "std_err", "missing_std_err", "notes")
    print_json(
        {
            "model": result.model_name,
            "margin": result.model.margin.name,
            **{name: getattr(result, name) for name in (*plain, *shape)},
            "change_point": result.change_point,
            "sign_test": result.sign_test and result.sign_test._asdict(),
        }
    )
