"""Batches on real processes, and on a real Dask cluster on the loopback interface."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import vtjax
from tests.portfolios import CHEAP, frame_of
from vtjax import InputError
from vtjax.jobs.batch.local import Processes
from vtjax.jobs.batch.pool import Job, outcomes
from vtjax.jobs.batch.run import run_batch
from vtjax.jobs.batch.task import Outcome

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def expected():
    return vtjax.batch(frame_of(12), workers=0, **CHEAP)


def test_a_script_needs_no_main_guard(expected, tmp_path):
    script, out = tmp_path / "script.py", tmp_path / "out.csv"
    script.write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
        "import jax, vtjax\n"
        "from tests.portfolios import CHEAP, frame_of\n"
        "print('started', jax.numpy.ones(1).sum())\n"
        f"vtjax.batch(frame_of(12), workers=1, out={str(out)!r}, **CHEAP)\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "started 1.0\n", "")
    numbers = expected.select_dtypes("number")
    pd.testing.assert_frame_equal(pd.read_csv(out)[numbers.columns], numbers, check_dtype=False)


def test_a_worker_that_dies_costs_only_its_own_series(tmp_path):
    class Fragile:
        def run(self, name):
            marker = tmp_path / name
            if name == "fatal" or (name == "unlucky" and not marker.exists()):
                marker.touch()
                os._exit(1)
            return Outcome([{"name": name}])

    names = ["sound", "unlucky", "fatal"]
    with closing(Processes(2)) as pool:
        jobs = (Job(name, "", name) for name in names)
        found = {job.name: outcome for job, outcome in outcomes(pool, Fragile(), jobs)}
    fatal = found.pop("fatal")
    assert "died" in fatal.error
    assert not fatal.final
    assert found == {name: Outcome([{"name": name}]) for name in names[:2]}


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_port=0
    ) as cluster:
        yield cluster


@pytest.fixture
def workers(cluster, tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "2"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
    started = {
        name: subprocess.Popen([*command, "--name", name], cwd=ROOT, stderr=subprocess.DEVNULL)
        for name in ("first", "second")
    }
    try:
        cluster.wait_for_workers(2, timeout=120)
        yield started
    finally:
        for process in started.values():
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_loses_no_series(expected, cluster, workers, tmp_path):
    stopped = []

    def stop_a_busy_worker(stage, done, total):
        busy = [worker.name for worker in cluster.scheduler.workers.values() if worker.processing]
        if stage == "Fit" and done and busy and not stopped:
            workers[busy[0]].kill()
            stopped.append(done)

    address, out = cluster.scheduler_address, tmp_path / "out.csv"
    table, _ = run_batch(frame_of(12), "fit", CHEAP, out, None, address, stop_a_busy_worker)
    assert stopped[0] < 12
    assert len(cluster.scheduler.workers) == 1
    pd.testing.assert_frame_equal(table, expected, rtol=1e-8)
    assert list(pd.read_csv(out)["series"]) == list(expected["series"])

    def stop_the_scheduler(stage, done, total):
        if stage == "Fit" and done == 1:
            cluster.close()

    out = tmp_path / "cut.csv"
    with pytest.raises(InputError, match="lost the Dask scheduler"):
        run_batch(frame_of(12), "fit", CHEAP, out, None, address, stop_the_scheduler)
    table, resumed = run_batch(frame_of(12), "fit", CHEAP, out, 0, None, lambda *_: None)
    assert resumed >= 1
    pd.testing.assert_frame_equal(table, expected, rtol=1e-8)


def test_a_cluster_without_workers_and_then_without_a_scheduler(cluster, monkeypatch):
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_FOR_A_WORKER", 0.1)
    address = cluster.scheduler_address
    with pytest.raises(InputError, match="has no workers"):
        vtjax.batch(frame_of(1), scheduler=address, **CHEAP)
    cluster.close()
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_TO_CONNECT", 0.2)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        vtjax.batch(frame_of(1), scheduler=address, **CHEAP)
