"""`vtjax.batch`: one task on each of many series."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.jobs.batch.members import FILE_OPTIONS, Members, Wishes, open_members
from vtjax.jobs.batch.output import Output, output_path
from vtjax.jobs.batch.pool import Job, Pool, outcomes
from vtjax.jobs.batch.store import Store, load_models
from vtjax.jobs.batch.table import tabulate
from vtjax.jobs.batch.task import Outcome, Task
from vtjax.jobs.batch.workers import check_workers, pool_for
from vtjax.models.table import spec_for
from vtjax.results.model import with_origin
from vtjax.support.progress import Progress, progress_bar


class Finished(NamedTuple):
    """A batch's table, and how many of its series came from an earlier run."""

    table: pd.DataFrame
    resumed: int


class UnfinishedError(InputError):
    """A batch that could not go on. `table` has the rows of the series that it had finished."""

    table: pd.DataFrame


def batch(
    data: pd.DataFrame | Mapping[Any, Any] | str | os.PathLike[str],
    task: str = "fit",
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    save: str | os.PathLike[str] | None = None,
    load: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit, forecast or backtest many series, each with a model of its own.

    Args:
        data: Returns, as the columns of a DataFrame or a mapping from names to series. Or the
            path of a wide file or a folder of files, which hold prices unless `returns=True`.
        task: "fit", "forecast" or "backtest".
        out: A file for the table, written as series finish in the format of its extension:
            .csv, .tsv, .xlsx, .parquet or .json. Another run with the same `out` does only the
            series that are missing, or whose data or options changed.
        workers: The number of local processes: by default one a core, up to 8. With 0, the work
            is done in this process.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        save: A folder in which to save each series' model.
        load: Such a folder, for the task "forecast". Each model is brought up to date with its
            series, under the checks of `FitResult.update`, and nothing is fitted.
        progress: Draw a progress bar on a terminal.
        options: Those of `vtjax.fit`, and of `FitResult.forecast` or `vtjax.backtest`. With a
            path, also `returns`, `scale`, `start`, `end`, those of `vtjax.read_series`, and
            `ranges=False` to ignore highs and lows.

    Returns:
        A row for each series (fit), each series, day and level (forecast), or each series and
        level (backtest), in the order of the data. The first column is `series`, and the last
        are `warnings` and `error`. A series that failed has one row, with its error.

    Raises:
        InputError: An option cannot be used, there are no series, or the cluster is lost. In the
            last case, the error's `table` has the rows of any series that were finished.

    Warns:
        DataWarning: Some series failed.
    """
    with progress_bar(progress) as report:
        table = run_batch(data, task, options, out, workers, scheduler, report, save, load).table
    if len(failed := table[table["error"].notna()]):
        warn(
            f"{len(failed):,} of {table['series'].nunique():,} series failed; see the column "
            f"'error'. The first is {failed['series'].iloc[0]!r}: {failed['error'].iloc[0]}"
        )
    return table


def run_batch(
    data: Any,
    task_name: str,
    options: dict[str, Any],
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    save: Any = None,
    load: Any = None,
) -> Finished:
    task = Task.of(task_name, {k: v for k, v in options.items() if k not in FILE_OPTIONS})
    check_workers(workers, scheduler)
    path = output_path(out, data)
    reading = {k: v for k, v in options.items() if k in FILE_OPTIONS}
    _check_models(task, save, load)
    wishes = Wishes(task.beside) if load is None else Wishes.following(load_models(load))
    members, store = (
        open_members(data, reading, path, wishes),
        None if save is None else Store(save, data),
    )
    run = _Run(replace(task, keeps=store is not None), members, Output(path), progress, store)
    run.survey()
    if None in run.found.values():
        with closing(pool_for(workers, scheduler)) as pool:
            try:
                run.complete(pool)
            except InputError as error:
                raise run.unfinished(error) from error
    run.output.write(run.found)
    return Finished(tabulate(run.found), run.resumed)


class _Run:
    """Two passes over the series: one to see what is left to do, and one to do it."""

    def __init__(
        self, task: Task, members: Members, output: Output, progress: Progress, store: Store | None
    ) -> None:
        self.task, self.members, self.output, self.progress = task, members, output, progress
        self.found: dict[str, Outcome | None] = {}
        self.store, self.resumed = store, 0
        self._reading_warnings: dict[str, list[str]] = {}

    def survey(self) -> None:
        for name, returns, messages in self.members():
            self.progress("Reading", len(self.found), len(self.found) + 1)
            if name in self.found:
                raise InputError(f"two series have the name {name!r}")
            self.found[name], self._reading_warnings[name] = None, messages
            if isinstance(returns, InputError):
                self._settle(name, Outcome(error=str(returns)))
            elif known := self.output.recall(name, self._stamped(name, self.task.key(returns))):
                self._settle(name, known)
                self.resumed += 1
        if not self.found:
            raise InputError("there are no series: the frame, mapping or folder is empty")

    def complete(self, pool: Pool) -> None:
        stage, total = self.task.name.capitalize(), len(self.found)
        done = before = total - list(self.found.values()).count(None)
        self.progress(stage, done, total)
        try:
            for job, outcome in outcomes(pool, self.task, self._jobs()):
                if self.store and outcome.value:
                    self.store.save(job.name, with_origin(outcome.value, job.returns))
                outcome = replace(outcome, value=None)
                self.output.record(job.name, self._stamped(job.name, job.key), outcome)
                self._settle(job.name, outcome)
                done += 1
                self.output.refresh(self.found)
                self.progress(stage, done, total)
        except BaseException:
            if done > before:
                self.output.refresh(self.found, now=True)
            raise
        for name in [name for name, outcome in self.found.items() if outcome is None]:
            self._settle(name, Outcome(error="Its file changed while the batch was running."))

    def unfinished(self, cause: InputError) -> UnfinishedError:
        done = sum(outcome is not None for outcome in self.found.values())
        advice = (
            "Run the same batch again to do the rest."
            if self.output.resumable
            else "A batch with a file for its table (--out) can be resumed."
        )
        error = UnfinishedError(
            f"{str(cause).rstrip('.')}. {done:,} of {len(self.found):,} series are done. {advice}"
        )
        error.table = tabulate(self.found)
        return error

    def _jobs(self) -> Iterator[Job]:
        for name, returns, _ in self.members():
            if self.found.get(name, True) is None and not isinstance(returns, InputError):
                yield Job(name, self.task.key(returns), returns)

    def _stamped(self, name: str, key: str) -> str:
        return key + self.store.digest(name) if self.store else key

    def _settle(self, name: str, outcome: Outcome) -> None:
        messages = self._reading_warnings.pop(name) + outcome.warnings
        self.found[name] = replace(outcome, warnings=messages)


def _check_models(task: Task, save: Any, load: Any) -> None:
    if load is not None and task.name != "forecast":
        raise InputError("saved models serve the task forecast (--task forecast), and no other")
    if load is not None and task.model != spec_for({}).options:
        raise InputError("the options of a model have no effect on saved models")
    if save is not None and (task.name == "backtest" or spec_for(task.model).is_baseline):
        raise InputError("a batch saves the models of fits and forecasts, other than baselines")
