"""A Dask cluster that fails under a batch. It runs in this process, on the loopback interface."""

import json
import threading
from concurrent.futures import Future
from contextlib import nullcontext

import pandas as pd
import pytest

import vtjax
from tests.portfolios import frame_of
from tests.support import run
from vtjax import InputError
from vtjax.jobs.batch.local import InProcess
from vtjax.jobs.batch.pool import Job, outcomes
from vtjax.jobs.batch.run import run_batch
from vtjax.jobs.batch.task import Outcome, Task

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(monkeypatch):
    """Its worker does two series at once, with a count in place of each fit, and then stalls."""
    released = threading.Event()

    def rows(self, returns):
        if len(returns) > 310:
            released.wait(60)
        return [{"nobs": len(returns)}]

    monkeypatch.setattr(Task, "run", lambda self, returns: Outcome(rows(self, returns)))
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_TO_CONNECT", 1)
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_BETWEEN_LOOKS", 0.05)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_port=0,
    ) as cluster:
        cluster.release = released.set
        yield cluster
        released.set()


def after_two_series(action):
    return lambda stage, done, total: (stage, done) == ("Fit", 2) and action()


def stop_workers(cluster):
    for worker in cluster.workers.values():
        cluster.sync(worker.close, executor_wait=False)


def stop_scheduler(cluster):
    stop_workers(cluster)
    cluster.close()


def test_a_batch_that_loses_every_worker_says_so_and_stops(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_IN_SILENCE", 0)
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_FOR_A_WORKER", 1)
    out, progress = tmp_path / "out.csv", after_two_series(lambda: stop_workers(cluster))
    with (
        pytest.warns(UserWarning, match="no workers. Waiting up to"),
        pytest.raises(InputError, match=r"no workers.*2 of 4 series are done\. Run the same"),
    ):
        run_batch(frame_of(4), "fit", {}, out, None, cluster.scheduler_address, progress)
    assert list(pd.read_csv(out)["series"]) == ["s0", "s1"]
    cluster.release()
    assert run_batch(frame_of(4), "fit", {}, out, 0, None, lambda *_: None).resumed == 2


def test_a_scheduler_that_stops_while_the_batch_waits_for_a_worker(cluster, monkeypatch):
    stop_workers(cluster)
    monkeypatch.setattr("vtjax.jobs.batch.cluster._SECONDS_IN_SILENCE", 0)
    monkeypatch.setattr("vtjax.jobs.batch.cluster.warn", lambda *_: stop_scheduler(cluster))
    with pytest.raises(InputError, match="lost the Dask scheduler"):
        vtjax.batch(frame_of(1), scheduler=cluster.scheduler_address)


def test_with_no_file_the_finished_rows_are_printed(cluster, capsys, monkeypatch, tmp_path):
    progress = after_two_series(lambda: stop_scheduler(cluster))
    monkeypatch.setattr("vtjax.cli.batch.progress_bar", lambda: nullcontext(progress))
    frame_of(4).to_csv(file := tmp_path / "wide.csv", index_label="Date")
    options = "--returns", "--json", "--scheduler", cluster.scheduler_address
    status, out, err = run(capsys, "batch", file, *options)
    assert (status, [row["nobs"] for row in json.loads(out)["rows"]]) == (2, [300, 310])
    assert "Error: lost the Dask scheduler" in err


def test_results_that_came_back_before_the_loss_are_kept():
    class Failing(InProcess):
        def capacity(self):
            return 3

        def submit(self, task, name):
            if name == "refused":
                raise InputError("lost")
            future = Future()
            future.cancel() if name == "cancelled" else future.set_result(Outcome())
            return future

    found = outcomes(Failing(), None, [Job(n, "", n) for n in ("cancelled", "done", "refused")])
    assert next(found)[0].name == "done"
    with pytest.raises(InputError, match="lost"):
        next(found)
