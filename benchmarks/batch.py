"""A batch of 200 series against one of 20: time and peak memory.

The series are files of 400 to 500 returns, and the model is a cheap one, so that the batch's own
costs show. Each run has a fresh process, and writes its table and journal.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.memory import peak_megabytes

FEW, MANY, WORKERS, MOST_RATIO = 20, 200, 2, 11
OPTIONS = {"model": "dvine", "margin": "normal", "pairs": ["gumbel", "frank"], "fulcrum": "zero"}


def write_folder(folder: Path, count: int) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for number in range(count):
        days = pd.bdate_range("2020-01-01", periods=rng.integers(400, 501), name="Date")
        volatility = np.exp(0.7 * np.sin(np.arange(len(days)) / rng.uniform(10, 30)))
        returns = pd.Series(volatility * rng.normal(size=len(days)), days, name="Return")
        returns.to_csv(folder / f"{number:03}.csv")


def measure(folder: Path) -> dict[str, float]:
    from vtjax.jobs.batch.run import run_batch

    finished = []

    def clock(stage: str, done: int, total: int) -> None:
        if stage == "Fit" and done:
            finished.append(time.perf_counter())

    start, options = time.perf_counter(), OPTIONS | {"returns": True}
    table, _ = run_batch(folder, "fit", options, folder / "out.csv", WORKERS, None, clock)
    assert table["error"].isna().all(), table["error"].dropna().iloc[0]
    return {
        "seconds": time.perf_counter() - start,
        # The median leaves out the wait for workers to start.
        "pace": float(np.median(np.subtract(finished[4:], finished[:-4]) / 4)),
        "parent": peak_megabytes(),
        "worker": peak_megabytes(resource.RUSAGE_CHILDREN),
    }


def in_fresh_process(count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        write_folder(folder := Path(scratch) / "series", count)
        command = [sys.executable, "-m", "benchmarks.batch", str(folder)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    print(f"  {WORKERS} workers, {OPTIONS}", flush=True)
    in_fresh_process(FEW)  # Fills the compile cache.
    runs = {count: in_fresh_process(count) for count in (FEW, MANY)}
    for count, run in runs.items():
        print(
            f"  {count:3} series {run['seconds']:6.1f} s, {1000 * run['pace']:4.0f} ms a series "
            f"once started; peak memory {run['parent']:.0f} MB, and {run['worker']:.0f} MB a worker"
        )
    ratio = runs[MANY]["seconds"] / runs[FEW]["seconds"]
    print(f"  time ratio {ratio:.1f} (should be at most {MOST_RATIO})")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(Path(sys.argv[1]))))
    else:
        main()
