"""Choosing who does the work: this process, local ones, or a cluster."""

from vtjax.errors import InputError
from vtjax.jobs.batch.cluster import Cluster, check_scheduler
from vtjax.jobs.batch.local import InProcess, Processes
from vtjax.jobs.batch.pool import Pool
from vtjax.support.checks import check_count

_MAX_WORKERS = 1024


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give workers, for local processes, or a scheduler, not both")
    if workers is not None:
        check_count("workers", workers, 0, _MAX_WORKERS)
    if scheduler is not None:
        check_scheduler(scheduler)


def pool_for(workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        return Cluster(scheduler)
    return InProcess() if workers == 0 else Processes(workers)
