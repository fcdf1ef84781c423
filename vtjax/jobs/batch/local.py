"""Workers on this machine."""

import os
import signal
import threading
import time
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import jax
import loky
from loky.process_executor import BrokenProcessPool

from vtjax.jobs.batch.task import Outcome, Work
from vtjax.support.runtime import configure_worker

# Each worker holds JAX and its compiled programs, so memory runs out before cores do.
_MOST_BY_DEFAULT = 8
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # loky would take compiled programs for a leak, and restart the worker that holds them.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",
}


class InProcess:
    """No workers: each series is done as it is submitted."""

    def capacity(self) -> int:
        return 1

    def submit(self, task: Work, returns: Any) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(task.run(returns))
        return future

    def wait(self, futures: Collection[Future[Outcome]]) -> None:
        pass

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        return future.result()

    def close(self) -> None:
        pass


class Processes:
    """Fresh interpreters, started as needed. JAX does not survive a fork.

    loky, unlike multiprocessing, does not run the caller's script again in each. An executor is
    lost with any of its processes, so every worker has its own.
    """

    def __init__(self, workers: int | None) -> None:
        self._workers = workers or min(loky.cpu_count(), _MOST_BY_DEFAULT)
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Outcome], loky.ProcessPoolExecutor] = {}

    def capacity(self) -> int:
        return self._workers

    def submit(self, task: Work, returns: Any) -> Future[Outcome]:
        executor = self._idle.pop() if self._idle else _start()
        try:
            future = executor.submit(task.run, returns)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        self._busy[future] = executor
        return future

    def wait(self, futures: Collection[Future[Outcome]]) -> None:
        wait(futures, return_when=FIRST_COMPLETED)

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        executor = self._busy.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            executor.shutdown(kill_workers=True)
            return None
        self._idle.append(executor)
        return future.result()

    def close(self) -> None:
        for executor in (*self._idle, *self._busy.values()):
            executor.shutdown(kill_workers=True)


def _start() -> loky.ProcessPoolExecutor:
    return loky.ProcessPoolExecutor(
        max_workers=1,
        initializer=_prepare,
        initargs=(os.getpid(), jax.config.values["jax_compilation_cache_dir"]),
        env={name: os.environ.get(name, value) for name, value in _ENVIRONMENT.items()},
    )


def _prepare(parent: int, cache: str | None) -> None:
    # Ctrl-C reaches every process of a terminal. The parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    jax.config.update("jax_compilation_cache_dir", cache)
    configure_worker()


def _end_with(parent: int) -> None:
    """Leave no worker behind a parent that was killed."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
