"""Whole processes beside whole processes that fit GJR-GARCH with skewed t innovations in arch."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable

from benchmarks.common import data_dir, in_turns, show

ARCH = """
import sys, numpy as np, pandas as pd
from arch import arch_model
x = 100 * np.log(pd.read_csv(sys.argv[1], index_col=0)["Close"][: sys.argv[2]]).diff().dropna()
x = x[x != 0].to_numpy()
for window in [x[t - 500 : t] for t in range(500, len(x))] if sys.argv[3:] else [x]:
    arch_model(window, o=1, dist="skewt").fit(disp="off")
"""
END = "2019-11-01"


def python(cache: str | None, *arguments: str) -> None:
    """With no `cache`, the process gets an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache or empty}
        command = [sys.executable, *arguments]
        subprocess.run(command, env=environment, check=True, capture_output=True)


def main() -> None:
    btc = str(data_dir() / "paper" / "btcusd.csv")
    with tempfile.TemporaryDirectory() as warm:

        def vtjax(command: str, *options: str, cache: str | None = warm) -> Callable[[], None]:
            # Each end date gives a length that the cache has not seen.
            ends = (f"2019-10-{day:02}" for day in range(31, 0, -1))
            words = "-m", "vtjax", command, btc, *options
            return lambda: python(cache, *words, "--end", next(ends))

        works = {
            "forecast, warm cache": vtjax("forecast"),
            "forecast, empty cache": vtjax("forecast", cache=None),
            "sample, warm cache": vtjax("sample"),
            "the paper's fit, warm cache": vtjax("fit", "--model", "dvine", "--margin", "gengamma"),
            "arch": lambda: python(warm, "-c", ARCH, btc, END),
        }
        times = in_turns({name: (work, 1) for name, work in works.items()}, rounds=3)
        for name in list(works)[:-1]:
            show(name, times[name], "one GJR fit", times["arch"])

        works = {
            "ours": lambda: python(warm, "-m", "vtjax", "backtest", btc),
            "arch": lambda: python(warm, "-c", ARCH, btc, "2020", "daily"),
        }
        times = in_turns({name: (work, 1) for name, work in works.items()}, rounds=1)
        show("daily backtest, warm cache", times["ours"], "543 GJR fits", times["arch"])


if __name__ == "__main__":
    main()
