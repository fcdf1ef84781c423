"""False alarms and detection rates of the checks on updates, with no model and no fit.

    python benchmarks/daily_job.py FOLDER [UPDATES]

FOLDER holds files of daily prices. Each series gives UPDATES updates on random days, to a history
of 1,000 returns. The S&P 500 is also replayed through 2008, as a chain.
"""

import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from vtjax import InputError, log_returns, read_series
from vtjax.io.history import History, scale_and_context
from vtjax.risk.dates import following


def history_of(prices: pd.Series) -> History:
    x = log_returns(prices)
    scale, context = scale_and_context(x, False)
    return History(x[x != 0], scale, False, context, lambda: 1.0)


def attempt(history: History, x: pd.Series) -> tuple[History, str | None]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            history = history.extended(x)
        except InputError as error:
            return history, f"Refused. {error}"
    return history, str(caught[0].message) if caught else None


def bare(x: pd.Series) -> pd.Series:
    """Returns as read from a file, with no memory of their prices."""
    return pd.Series(x.to_numpy(), x.index)


def slips(prices: pd.Series, other: pd.Series, t: int, n: int) -> Iterator[tuple[str, pd.Series]]:
    """Wrong updates of `n` values, to a history that ends at row `t`."""
    new = prices.iloc[t : t + n + 1]
    x = log_returns(new)
    yield "a day missing, prices", log_returns(prices.iloc[t + 1 : t + n + 2])
    yield "a day missing, returns", bare(log_returns(prices.iloc[t + 1 : t + n + 2]))
    yield "another asset, prices", log_returns(other.iloc[t : t + n + 1])
    yield "another asset, 3 shared returns", bare(log_returns(other.iloc[t - 3 : t + n + 1]))
    yield "prices as returns", bare(new.iloc[1:])
    yield "gross returns", bare(np.exp(x / 100))
    yield "decimals, from log_returns", x / 100
    yield "decimals, bare", bare(x / 100)
    for ratio in (2, 4):
        yield f"{ratio}:1 split", log_returns(new / np.r_[np.ones(n), ratio])


def main(folder: str, updates: str = "3") -> None:
    rng, alarms, dates = np.random.default_rng(0), defaultdict(list), Counter()
    series = {path.name: read_series(path) for path in sorted(Path(folder).iterdir())}
    names = list(series)
    for name, prices in series.items():
        other = series[names[names.index(name) - 1]].reindex(prices.index).ffill().bfill()
        for k, t in enumerate(rng.integers(1000, len(prices) - 7, int(updates))):
            history = history_of(prices.iloc[t - 1000 : t + 1])
            day = following(history.returns.index, 1)[0]
            dates[
                "none" if pd.isna(day) else "right" if day == prices.index[t + 1] else "wrong"
            ] += 1
            for n in (1, 5):
                x = log_returns(prices.iloc[t : t + n + 1])
                for kind, new in ("prices", x), ("returns", bare(x)):
                    _, message = attempt(history, new)
                    alarms[f"right use, {kind}", n].append(message is not None)
                    if message and kind == "returns":
                        print(name, message, file=sys.stderr)
            for n in (1, 2, 5) if k == 0 else ():
                for kind, new in slips(prices, other, t, n):
                    alarms[kind, n].append(attempt(history, new)[1] is not None)
    prices = read_series("example:sp500")
    first, last = prices.index.searchsorted(pd.to_datetime(["2007-12-31", "2008-12-31"]))
    for n in (1, 5):
        history = history_of(prices.iloc[: first + 1])
        for t in range(first, last, n):
            history, message = attempt(history, bare(log_returns(prices.iloc[t : t + n + 1])))
            alarms["right use, S&P 500 in 2008", n].append(message is not None)
    counts = pd.Series({key: f"{sum(found)}/{len(found)}" for key, found in alarms.items()})
    print(counts.unstack(fill_value="").to_string(), f"Next day's date: {dict(dates)}", sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
