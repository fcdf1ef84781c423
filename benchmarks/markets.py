"""The default model on `markets/`, beside skew-t EGARCH: python -m benchmarks.markets [PART ...].

The parts are long, short and horizon. The series are dealt into two folds, and each is scored
under a prior learned from the other. Every model sees the same days, zero returns included.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import vtjax
from benchmarks.common import closes, markdown, markets
from benchmarks.learn_prior import learn
from vtjax.models import market_prior

EGARCH = {"model": "egarch", "margin": "skewt", "order": 1, "keep_zeros": True}
# For each row: whether it sees the ranges, and its options.
ROWS: dict[str, tuple[bool, dict[str, Any]]] = {
    "closes": (False, {}),
    "closes, no vine": (False, {"order": 0}),
    "closes, no prior": (False, {"prior": False}),
    "ranges": (True, {}),
    "ranges, no vine": (True, {"order": 0}),
    "ranges, no prior": (True, {"prior": False}),
}
SERIES = cache(markets)


@cache
def prior_for(fold: int, order: int | None) -> dict[str, Any]:
    return learn(list(SERIES().values())[1 - fold :: 2], order=order)


def each_series(days: slice, has_ranges: bool, order: int | None = None) -> Iterator[Any]:
    """The returns of each series, while the other fold's prior stands in for the package's."""
    for i, x in enumerate(SERIES().values()):
        if days.start is not None or len(x) >= days.stop:
            prior = prior_for(i % 2, order)
            with mock.patch.object(market_prior, "learned", partial(dict, prior)):
                yield (x if has_ranges else closes(x))[days]


def scores(x: Any, window: int, refit_every: int, **options: Any) -> dict[str, float]:
    result = vtjax.backtest(x, window=window, refit_every=refit_every, **options)
    tests = result.var_tests
    found = {"score": result.mean_log_score, "failed": result.failed_fits}
    found |= {f"tick {level}": tests["tick_loss"][level] for level in result.levels}
    return found | {"rate": 100 * tests["exceptions"][0.99] / result.nobs}


def table(days: slice, score: Callable[..., dict[str, float]], rows: list[str]) -> str:
    rival = pd.DataFrame([score(x, **EGARCH) for x in each_series(days, False)])
    found = {}
    for name in rows:
        has_ranges, options = ROWS[name]
        series = each_series(days, has_ranges, options.get("order"))
        found[name] = pd.DataFrame([score(x, model="scaled-dvine", **options) for x in series])

    def row(own: pd.DataFrame) -> dict[str, str]:
        gain, ratio = 1000 * (own["score"] - rival["score"]), own / rival
        return {
            "gain": f"{gain.mean():+.1f}",
            "won": f"{np.sum(gain > 0)} of {len(gain)}",
            "worst": f"{gain.min():+.1f}",
            "tick 95%": f"{ratio['tick 0.95'].mean():.3f}",
            "tick 99%": f"{ratio['tick 0.99'].mean():.3f}",
            "exceeded": f"{own['rate'].mean():.2f}",
            "most": f"{own['rate'].max():.1f}",
            "failed": f"{own['failed'].sum():.0f}",
        }

    cells = {name: row(own) for name, own in found.items()}
    cells["EGARCH"] = row(rival) | dict.fromkeys(["gain", "won", "worst"], "")
    return markdown(pd.DataFrame(cells).T)


def long() -> None:
    for label, days in ("first", slice(3000)), ("last", slice(-3000, None)):
        print(f"The {label} 3000 returns: 2000 fitted, and the rest scored\n")
        print(table(days, partial(scores, window=2000, refit_every=1000), list(ROWS)), flush=True)


def short() -> None:
    for window in 250, 500:
        print(f"The last 1000 returns, with a fit to the latest {window} every 250 days\n")
        rows = [name for name in ROWS if "vine" not in name]
        score = partial(scores, window=window, refit_every=250)
        print(table(slice(-1000 - window, None), score, rows), flush=True)


def horizon() -> None:
    """Ten-day periods that do not overlap, from a model fitted once. Every third series counts."""
    for label, days in ("first", slice(3000)), ("last", slice(-3000, None)):
        for has_ranges in False, True:
            hits = []
            for i, x in enumerate(each_series(days, has_ranges)):
                model = None if i % 3 else vtjax.FixedResult(vtjax.fit(x[:2000]).model)
                for day in range(2000, len(x) - 9, 10) if model else ():
                    seen = model.update(x[day - 500 : day])
                    var = seen.forecast(10, paths=2000, seed=day)["cumulative_var"][-2:]
                    hits.append(closes(x)[day : day + 10].sum() < -var.to_numpy())
            rates = 100 * np.mean(hits, axis=0)
            print(
                f"The {label} 3000, {'ranges' if has_ranges else 'closes'}: the 10-day VaR was "
                f"exceeded in {rates[0]:.1f}% and {rates[1]:.2f}% of {len(hits):,} periods",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["long", "short", "horizon"]:
        {"long": long, "short": short, "horizon": horizon}[part]()
