"""`vtjax.compare`: vtjax's models beside GARCH, on the very same observations."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from vtjax.errors import DataWarning, InputError, warn
from vtjax.io.beside import beside_of, with_columns
from vtjax.io.returns import prepare_returns
from vtjax.jobs.fit import fit_spec
from vtjax.jobs.rolling import Schedule, run_backtest
from vtjax.models.base import Spec
from vtjax.models.table import MODELS, baselines, spec_class, spec_for
from vtjax.results.backtest import BacktestResult
from vtjax.risk.levels import check_levels, column
from vtjax.risk.losses import tick_loss
from vtjax.risk.zeros import explanation, hole
from vtjax.support.progress import Progress, progress_bar


def compare(
    x: Any,
    *,
    models: Sequence[str] | None = None,
    window: int | None = None,
    refit_every: int = 250,
    levels: Sequence[float] = (0.95, 0.99),
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit several models and rank them by AIC, a row for each.

    Args:
        x: Returns, oldest first.
        models: Names that `vtjax.backtest` takes. By default, all that take `options`.
        window: Also backtest each model with this window, and add its out-of-sample scores.
        refit_every: Days between that backtest's fits.
        levels: Its confidence levels.
        progress: Draw a progress bar on a terminal.
        options: Those of `vtjax.fit`, for vtjax's models. AIC chooses each baseline's
            innovation law, and its orders up to (2, 2).

    Warns:
        DataWarning: Dropped zero returns make likelihoods unfair. The rank is then by tick loss.
    """
    schedule = None if window is None else Schedule(window, refit_every)
    with progress_bar(progress) as report:
        return run_comparison(x, models, schedule, levels, options, report)


def run_comparison(
    x: Any,
    models: Sequence[str] | None,
    schedule: Schedule | None,
    levels: Sequence[float],
    options: dict[str, Any],
    progress: Progress | None = None,
) -> pd.DataFrame:
    levels, entries = check_levels(levels), _entries(models, options)
    data, zeros_dropped = prepare_returns(x, keep_zeros=options.get("keep_zeros", False))
    fits, scores, margins = {}, {}, set[str]()
    for done, (name, own) in enumerate(entries.items()):
        if progress:
            progress(f"Comparing: {name}", done, len(entries))
        days = with_columns(data, beside_of(x, data, own.beside))
        with warnings.catch_warnings():
            # What there is to say about the data was said once, above.
            warnings.simplefilter("ignore", DataWarning)
            if schedule:
                backtest = run_backtest(days, schedule, levels, own.options)
                scores[name] = _out_of_sample(backtest)
                margins |= backtest.margins
            fits[name] = fit_spec(days, own)
        margins.add(fits[name].margin_name)
    rows = {name: _in_sample(fit) | scores.get(name, {}) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table.insert(3, "aic", 2 * (table["num_params"] - table["loglikelihood"]))
    table.insert(4, "bic", math.log(len(data)) * table["num_params"] - 2 * table["loglikelihood"])
    table.insert(5, "extra_aic", table["aic"] - table["aic"].min())
    table.insert(6, "nobs", len(data))
    criterion = "aic"
    if share := hole(zeros_dropped, len(data), margins):
        criterion, level = "fitted_tick_loss", min(levels)
        losses = [tick_loss(fit.risk([level]), level).mean() for fit in fits.values()]
        table.insert(6, criterion, losses)
        warn(
            f"{explanation(share)} So the rank is by {criterion}, the tick loss of the "
            f"{100 * level:g}% VaR in sample, not by AIC. Out of sample, go by the tick or FZ0 "
            "loss, not the log score."
        )
    table.insert(5, "rank", table[criterion].rank(method="min", na_option="bottom").astype(int))
    return table.sort_values("rank", kind="stable")


def wanted_columns(models: Sequence[str] | None, options: dict[str, Any]) -> list[str]:
    """What any of the models can use beside the returns."""
    return list({name: 0 for spec in _entries(models, options).values() for name in spec.beside})


def _entries(models: Sequence[str] | None, options: dict[str, Any]) -> dict[str, Spec]:
    """Each model with its options. Of the default models, those that take the options."""
    if "model" in options:
        raise InputError("compare takes a list of models, as models=[...]")
    if options.get("margin") == "empirical":
        raise InputError("a likelihood on ranks cannot be compared with GARCH; use another margin")
    names = list(MODELS) if models is None else [models] if isinstance(models, str) else models
    if not names:
        raise InputError("there are no models to compare")
    shared, entries = {"keep_zeros": options.get("keep_zeros", False)}, {}
    if models is None:
        spec_for(options)  # It names an option that no model takes.
    for name in names:
        with suppress(*[InputError] * (models is None)):
            entries[name] = spec_for((shared if name in baselines() else options) | {"model": name})
    if models is None:
        # The name that "auto" stands for would repeat its row.
        auto = entries["auto"]
        if auto.why is None or type(auto) is spec_class(auto.name):
            entries.pop("auto" if auto.why else auto.name)
    return entries


def _in_sample(fit: Any) -> dict[str, Any]:
    names = "loglikelihood", "num_params", "converged"
    return {"specification": fit.title} | {name: getattr(fit, name) for name in names}


def _out_of_sample(result: BacktestResult) -> dict[str, Any]:
    scores: dict[str, Any] = {"mean_log_score": result.mean_log_score}
    for level, tests in zip(result.levels, result.var_tests.to_dict("records"), strict=True):
        names = "exceptions", "p_binomial", "tick_loss", "fz0_loss"
        scores |= {column(name, level): tests[name] for name in names}
    return scores | {"failed_fits": result.failed_fits}
