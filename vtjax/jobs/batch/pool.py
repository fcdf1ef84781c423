"""Keeping workers busy, a few series at a time, whatever becomes of them."""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

from vtjax.errors import InputError
from vtjax.jobs.batch.task import Outcome, Work

_CRASHED = Outcome(
    error="The worker process died on this series, and again on a second try. "
    "It may have run out of memory.",
    final=False,
)


class Job(NamedTuple):
    name: str
    key: str
    returns: Any


class Pool(Protocol):
    def capacity(self) -> int:
        """How many series may be under way at once."""

    def submit(self, task: Work, returns: Any) -> Future[Outcome]: ...

    def wait(self, futures: Collection[Future[Outcome]]) -> None:
        """Return when one is done. An InputError says that none ever will be."""

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        """The outcome of a finished future, or None if its worker died."""

    def close(self) -> None: ...


def outcomes(pool: Pool, task: Work, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
    """Each job's outcome as it finishes. A job is drawn only when there is room for it."""
    running: dict[Future[Outcome], Job] = {}
    suspects: list[Job] = []

    def finished() -> Iterator[tuple[Job, Outcome]]:
        pool.wait(running)
        for future in [future for future in running if future.done()]:
            job, outcome = running.pop(future), pool.collect(future)
            if outcome is None:
                suspects.append(job)
            else:
                yield job, outcome

    try:
        for job in jobs:
            running[pool.submit(task, job.returns)] = job
            while len(running) >= pool.capacity():
                yield from finished()
        while running:
            yield from finished()
    except InputError:
        # The pool is lost, but what it has already sent back is sound.
        for future, job in running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                yield job, future.result()
        raise
    # Each runs alone, so that none dies of its neighbour's fault or its neighbour's memory.
    for job in suspects:
        future = pool.submit(task, job.returns)
        pool.wait([future])
        yield job, pool.collect(future) or _CRASHED
