"""Forecasts beside GARCH: fit 2000 days, then score the next 1000 with no refit.

`python -m benchmarks.panel [MODEL ...]` prints Markdown tables. The first model, by default
"auto", is shown series by series. The rivals are (1, 1) models with skewed t innovations.
"stationary" is the best forecaster without a moving scale.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import vtjax
from benchmarks.common import data_dir, markdown

RIVALS = ("garch", "gjr", "egarch")
EXAMPLES = ("sp500", "nasdaq", "wti")


def scores(x: pd.Series, model: str) -> dict[str, float]:
    options: dict[str, Any] = {"margin": "skewt", "order": 1} if model in RIVALS else {}
    options |= {"leverage": "fading"} if model == "stationary" else {"model": model}
    result = vtjax.backtest(x, window=2000, refit_every=1000, **options)
    rates = 100 * result.var_tests["exceptions"] / result.nobs
    losses = result.var_tests["tick_loss"]
    found = {"score": result.mean_log_score, "5%": rates[0.95], "1%": rates[0.99]}
    return found | {"tick 5%": losses[0.95], "tick 1%": losses[0.99], "failed": result.failed_fits}


def report(series: dict[str, pd.Series], models: list[str]) -> None:
    tables = {
        model: pd.DataFrame({name: scores(x, model) for name, x in series.items()}).T
        for model in (*models, *RIVALS)
    }
    formats = {"5%": "{:.1f}", "1%": "{:.1f}", "tick 5%": "{:.4f}", "tick 1%": "{:.4f}"}

    def row(model: str, names: Any) -> dict[str, str]:
        mine, cells = tables[model].loc[names], {}
        for rival in RIVALS:
            gaps = 1000 * (mine["score"] - tables[rival].loc[names, "score"])
            wins = f" ({np.sum(gaps > 0)} of {len(gaps)})" if len(gaps) > 1 else ""
            cells[rival.upper()] = "" if rival == model else f"{gaps.mean():+.1f}{wins}"
        cells |= {key: form.format(mine[key].mean()) for key, form in formats.items()}
        return {"log score": f"{mine['score'].mean():.4f}"} | cells

    print(markdown(pd.DataFrame({model: row(model, list(series)) for model in tables}).T))
    print(markdown(pd.DataFrame({name: row(models[0], [name]) for name in series}).T))
    print(
        "Failed fits:", {model: int(t["failed"].sum()) for model, t in tables.items()}, flush=True
    )


def main() -> None:
    warnings.simplefilter("ignore", vtjax.DataWarning)
    files = sorted((data_dir() / "panel").glob("*.csv"))
    panel = {path.stem: vtjax.read_series(path) for path in files}
    # Some models drop zero returns, and all must score the same days.
    panel = {name: x[x != 0] for name, x in panel.items()}
    report(panel, sys.argv[1:] or ["auto"])

    # Periods of 1000 days, each after 2000 of training.
    other = {}
    for name in EXAMPLES:
        x = vtjax.log_returns(vtjax.read_series(f"example:{name}"))
        x = x[x != 0]
        for days in (x[first : first + 3000] for first in range(0, len(x) - 2999, 1000)):
            if days.index[-1].year < 2012:
                other[f"{name} {days.index[2000].year}-{days.index[-1].year}"] = days
        other[f"{name} {x.index[-1000].year}-{x.index[-1].year}"] = x[-3000:]
    report(other, ["auto"])


if __name__ == "__main__":
    main()
