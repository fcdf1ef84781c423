"""A posterior as a table of text."""

import textwrap

from vtjax.bayes.record import Sampled
from vtjax.models.table import describe, specification
from vtjax.report.summary import WIDTH, Summary, number


def summarise_posterior(posterior: Sampled) -> Summary:
    model, table, grid = posterior.fit.model, posterior.summary(), posterior.fulcrum
    shown = table.map(number).rename(columns={"lower": "2.5%", "upper": "97.5%"})
    shown["ess_bulk"] = table["ess_bulk"].map("{:.0f}".format)
    shown.insert(0, "fit", posterior.fit.params.reindex(table.index).map(number))
    if posterior.pareto_k is not None:
        check = f", Pareto k {posterior.pareto_k:.2f}"
    else:
        check = f", {posterior.divergences} divergences" * (
            posterior.sampler in ("gibbs", "summed")
        )
    lines = [
        f"{specification(model)} margin",
        f"{len(posterior.draws):,} draws by {posterior.sampler}{check}",
        "",
        shown.to_string(),
    ]
    if len(grid) > 1:
        likely = grid.nlargest(5, "probability").map(number).to_string(index=False)
        lines += ["", f"The likeliest of the grid's {len(grid)} fulcrums", likely]
    if families := describe(model).families:
        names = ", ".join(families if len(set(families)) > 1 else families[:1])
        lines += ["", *textwrap.wrap(f"Conditional on the order and the families: {names}.", WIDTH)]
    return Summary("\n".join(lines))
