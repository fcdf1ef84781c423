"""The returns of the assets that are held, and work on each of them that must not fail."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.extend import registered
from vtjax.io.book import as_positions, matched
from vtjax.io.coerce import as_series
from vtjax.io.history import scale_and_context
from vtjax.io.series import listing
from vtjax.jobs.batch.members import FILE_OPTIONS, Member, Wishes, open_members
from vtjax.jobs.batch.pool import Job, outcomes
from vtjax.jobs.batch.task import Outcome, attempt
from vtjax.jobs.batch.workers import check_workers, pool_for
from vtjax.jobs.fit import own_spec
from vtjax.models.base import Spec
from vtjax.risk.book.calendar import checked_panel
from vtjax.risk.money import check_scale
from vtjax.support.progress import Progress

# Workers take seconds to start, which fewer fits than this do not win back.
_LEAST_FOR_WORKERS = 300
_NO_PRICES = "the data have no prices for"


@dataclass(frozen=True)
class _Call:
    function: Callable[[Any], Any]
    families: tuple[type, ...]

    def run(self, returns: Any) -> Outcome:
        return attempt(lambda: Outcome(value=self.function(returns)), self.families)


@dataclass(frozen=True, eq=False)
class Holdings:
    """Each asset's returns and their scale, by name. `remarks` gathers the warnings about them."""

    returns: Mapping[str, Any]
    scales: Mapping[str, float]
    amounts: pd.Series
    spec: Spec
    workers: int | None = None
    scheduler: str | None = None
    passed_over: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, data: Any, positions: Any, options: Mapping[str, Any]) -> "Holdings":
        """`options` are those of `vtjax.portfolio`."""
        model, amounts = dict(options), as_positions(positions)
        check_workers(
            workers := model.pop("workers", None), scheduler := model.pop("scheduler", None)
        )
        reading = {key: model.pop(key) for key in FILE_OPTIONS if key in model}
        spec = own_spec(model)
        members, stated = members_of(data, reading, Wishes(spec.beside, list(amounts.index)))
        amounts = matched(amounts, list(members), _NO_PRICES)
        held = usable([members[name] for name in amounts.index], remarks := list[str]())
        scales = {n: check_scale(scale_and_context(x, True)[0], stated) for n, x in held.items()}
        others = [name for name in members if name not in held]
        return cls(held, scales, amounts, spec, workers, scheduler, others, remarks)

    def panel(self) -> pd.DataFrame:
        """The returns side by side. Making it checks their dates."""
        return checked_panel({name: as_series(x, "return") for name, x in self.returns.items()})

    def each(
        self,
        function: Callable[[Any], Any],
        inputs: Mapping[str, Any],
        fits: int,
        progress: Progress,
    ) -> dict[str, Any]:
        """`function` of each of the `inputs`, on workers if so many `fits` of each are worth it."""
        is_small = fits * len(inputs) < _LEAST_FOR_WORKERS and self.scheduler is None
        workers, found = 0 if self.workers is None and is_small else self.workers, {}
        jobs = (Job(name, "", x) for name, x in inputs.items())
        with closing(pool_for(workers, self.scheduler)) as pool:
            for job, outcome in outcomes(pool, _Call(function, tuple(registered())), jobs):
                value = InputError(outcome.error) if outcome.error else outcome.value
                found[job.name] = Member(job.name, value, outcome.warnings)
                progress("Fitting the assets", len(found), len(inputs))
        return usable([found[name] for name in inputs], self.remarks)


def members_of(
    data: Any, reading: Mapping[str, Any], wishes: Wishes
) -> tuple[dict[str, Member], Any]:
    """Every series by name, and the scale that was stated for data that are returns already."""
    reading, members = dict(reading), dict[str, Member]()
    are_returns = reading.get("returns") or not isinstance(data, str | PathLike)
    stated = reading.pop("scale", None) if are_returns else None
    for member in open_members(data, reading, None, wishes)():
        if members.setdefault(member.name, member) is not member:
            raise InputError(f"two series have the name {member.name!r}")
    return members, stated


def usable(members: Sequence[Member], remarks: list[str]) -> dict[str, Any]:
    """Their values, if none failed. Each warning is given once, and is added to `remarks`."""
    if failed := [member for member in members if isinstance(member.returns, InputError)]:
        others = [member.name for member in failed[1:]]
        raise InputError(
            f"{failed[0].name} cannot be used: {str(failed[0].returns).rstrip('.')}."
            + f" Nor can {listing(others)}." * bool(others)
            + " A figure without it would be for another portfolio, so there is none."
        )
    names: dict[str, list[str]] = {}
    for name, _, messages in members:
        for message in messages:
            names.setdefault(message, []).append(name)
    for message, concerned in names.items():
        remarks.append(f"{listing(concerned)}: {message}")
        warn(remarks[-1])
    return {member.name: member.returns for member in members}


def followed(
    saved: Mapping[str, Any], data: Any, reading: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The `saved` models brought up to the end of the `data`, and the warnings about that."""
    if unknown := reading.keys() - {*FILE_OPTIONS}:
        raise InputError(f"{min(unknown)} has no effect on a saved portfolio")
    members, stated = members_of(data, reading, Wishes.following(saved, alone=True))
    if absent := [name for name in saved if name not in members]:
        raise InputError(
            f"The data have no prices for {listing(absent)}, which the portfolio holds."
        )
    for result in saved.values():
        check_scale(result.scale, stated)
    return usable([members[name] for name in saved], remarks := list[str]()), remarks
