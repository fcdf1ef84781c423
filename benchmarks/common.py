"""Data and timing for the benchmarks."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import vtjax

MODELS = Path(__file__).parents[1] / "models"


def data_dir() -> Path:
    if "VTJAX_DATA" not in os.environ:
        sys.exit("Set VTJAX_DATA to the folder of reference data.")
    return Path(os.environ["VTJAX_DATA"])


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def in_turns(
    works: dict[str, tuple[Callable[[], object], int]], rounds: int
) -> dict[str, np.ndarray]:
    """Each work's mean time in each round, after one untimed call.

    The works take turns, so a machine whose speed drifts treats them alike.
    """
    for work, _ in works.values():
        work()
    times = np.array([[seconds(*entry) for entry in works.values()] for _ in range(rounds)])
    return dict(zip(works, times.T, strict=True))


def show(work: str, ours: np.ndarray, peer: str, theirs: np.ndarray) -> None:
    """Print median times, and the median of the rounds' ratios."""
    ratio = float(np.median(theirs / ours))
    verdict = f"{ratio:.1f} times faster" if ratio >= 1 else f"{1 / ratio:.1f} times as long"
    print(f"  {work:44}{_time(ours)}   {peer:28}{_time(theirs)}   {verdict}", flush=True)


def _time(times: np.ndarray) -> str:
    median = np.median(times)
    return f"{median:8.2f} s " if median >= 0.5 else f"{1000 * median:8.2f} ms"


def markdown(table: pd.DataFrame) -> str:
    rows = [["", *table.columns], ["---"] + ["---:"] * table.shape[1]]
    rows += [[name, *cells] for name, cells in zip(table.index, table.to_numpy(), strict=True)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows) + "\n"


def markets() -> dict[str, Any]:
    """The returns of each series in `markets/`, with their ranges where the file has bars."""
    paths = sorted((data_dir() / "markets").glob("*.csv.gz"))
    with warnings.catch_warnings(action="ignore", category=vtjax.DataWarning):
        return {path.name[:-7]: vtjax.log_returns(vtjax.read_bars(path)) for path in paths}


def closes(x: Any) -> pd.Series:
    return x["return"] if x.ndim == 2 else x
