"""`vtjax sample`."""

from pathlib import Path
from typing import Annotated

import typer

from vtjax.cli._data import Data
from vtjax.cli._groups import with_groups
from vtjax.cli._model import ModelOptions, Save, Seed, fit_file
from vtjax.cli._output import Json, check_outputs, note, print_json, write_table
from vtjax.support.progress import progress_bar


@with_groups
def sample(
    data: Data,
    options: ModelOptions,
    sampler: Annotated[
        str,
        typer.Option(
            "--sampler", metavar="NAME", help="auto, gibbs, summed, metropolis, laplace or prior."
        ),
    ] = "auto",
    chains: Annotated[int, typer.Option("--chains", metavar="N", help="Parallel chains.")] = 4,
    draws: Annotated[int, typer.Option("--draws", metavar="N", help="Draws a chain.")] = 1000,
    warmup: Annotated[int, typer.Option("--warmup", metavar="N", help="Tuning steps.")] = 300,
    target_accept: Annotated[
        float, typer.Option("--target-accept", metavar="P", help="Raise it against divergences.")
    ] = 0.9,
    shrinkage: Annotated[
        float,
        typer.Option("--shrinkage", metavar="S", help="The prior sd of tau at lag k is 0.3 / k^S."),
    ] = 0.0,
    seed: Seed = 0,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the draws here.")
    ] = None,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Draw from the posterior of a model's parameters."""
    from vtjax.bayes.draw import Settings
    from vtjax.jobs.sample import sample_fit
    from vtjax.report.posterior_summary import summarise_posterior

    settings = Settings(sampler, chains, draws, warmup, target_accept, None, shrinkage, seed)
    check_outputs(data.file, out=out, save=save)
    fit = fit_file(data, options.spec())
    with progress_bar() as report:
        posterior = sample_fit(fit, settings, report)
    if save:
        posterior.save(save)
        note(f"Saved the posterior to {save}.")
    if out:
        write_table(out, posterior.draws.reset_index())
    if not as_json:
        print(summarise_posterior(posterior))
        return
    summary, grid = posterior.summary(all_lags=True), posterior.fulcrum
    continuous = summary.loc[posterior.params.index]
    print_json(
        {
            "model": fit.model_name,
            "margin": fit.model.margin.name,
            "families": fit.families,
            "sampler": posterior.sampler,
            "max_rhat": continuous["r_hat"].max(skipna=False),
            "min_ess_bulk": continuous["ess_bulk"].min(skipna=False),
            "divergences": posterior.divergences,
            "pareto_k": posterior.pareto_k,
            "params": continuous.to_dict("index"),
            "derived": summary.drop(continuous.index).to_dict("index"),
            "fulcrum": {
                "grid": grid["level"].to_numpy(),
                "change_point": grid["change_point"].to_numpy(),
                "probability": grid["probability"].to_numpy(),
            },
        }
    )
