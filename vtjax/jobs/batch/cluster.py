"""Workers of a Dask cluster."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from vtjax.errors import InputError, warn
from vtjax.jobs.batch.task import Outcome, Work
from vtjax.support.runtime import configure_worker
from vtjax.support.version import VERSION

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_AN_ANSWER = 60
_SECONDS_FOR_A_WORKER = 60
_SECONDS_IN_SILENCE = 2
_SECONDS_BETWEEN_LOOKS = 1


def check_scheduler(address: object) -> None:
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError("a scheduler needs Dask: pip install 'vtjax[dask]'") from error


class Cluster:
    """Dask itself moves the series of a lost worker to another."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address, self._workers = address, 0
        self._exits = ExitStack()
        self._exits.enter_context(_quiet_client())
        try:
            try:
                self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
            self._exits.callback(self._disconnect)
            self._wait_until(lambda: self._workers > 0)
            self._prepare_workers()
        except BaseException:
            self.close()
            raise
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """Two series a worker, so that none waits for the network. Workers may come and go."""
        return 2 * max(self._workers, 1)

    def submit(self, task: Work, returns: Any) -> Future[Outcome]:
        with self._connected():
            return self._executor.submit(run_on_worker, task, returns, VERSION)

    def wait(self, futures: Collection[Future[Outcome]]) -> None:
        self._wait_until(lambda: bool(wait(futures, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done))

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:
            # A task reports its own failures, so this one never began.
            raise InputError(
                f"the cluster at {self._address} could not start a series: {error}. "
                f"Its scheduler and all its workers need vtjax {VERSION}"
            ) from error

    def close(self) -> None:
        self._exits.close()

    def _wait_until(self, ready: Callable[[], bool]) -> None:
        """Wait for as long as the scheduler answers, and is not long without a worker."""
        staffed, told = time.monotonic(), False
        while True:
            self._count_workers()
            if ready():
                return
            if self._workers:
                staffed, told = time.monotonic(), False
                continue
            waited, remedy = time.monotonic() - staffed, f"dask worker {self._address}"
            if waited > _SECONDS_FOR_A_WORKER:
                raise InputError(f"the scheduler has no workers; start one with: {remedy}")
            if waited > _SECONDS_IN_SILENCE and not told:
                told = True
                warn(
                    f"The scheduler has no workers. Waiting up to {_SECONDS_FOR_A_WORKER} seconds "
                    f"for one; start it with: {remedy}",
                    UserWarning,
                )
            time.sleep(0.1)

    def _count_workers(self) -> None:
        # Not scheduler_info, which waits without limit and then falls back on an earlier answer.
        with self._connected():
            ask = self._client.scheduler.identity
            found = self._client.sync(ask, n_workers=-1, callback_timeout=_SECONDS_FOR_AN_ANSWER)
        # One that has paused for lack of memory takes no work.
        self._workers = sum(worker["status"] == "running" for worker in found["workers"].values())

    def _prepare_workers(self) -> None:
        with self._connected():
            found = self._client.run(_prepare, VERSION, on_error="return")
        for worker, problem in found.items():
            if isinstance(problem, ImportError | AttributeError | InputError):
                raise InputError(f"the worker {worker} needs vtjax {VERSION}: {problem}")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:
            # What a closing client raises depends on how far it has got.
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise

    def _disconnect(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_SECONDS_TO_CONNECT)

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address} before the batch was done")


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs a lost scheduler with tracebacks, where one error says it all."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def run_on_worker(task: Work, returns: Any, version: str) -> Outcome:
    # A worker may have joined since the batch began.
    _prepare(version)
    return task.run(returns)


def _prepare(wanted: str) -> None:
    if wanted != VERSION:
        raise InputError(f"a worker has vtjax {VERSION}, and the client has {wanted}")
    configure_worker()
