"""Warnings about new returns, some of which must outlast the run that gave them."""

from typing import NamedTuple

# Fewer returns than this show neither their usual size nor their calendar.
LEAST = 10
# A forecast depends on about this many of the latest returns.
MEMORY = 100
# A fault that was saved into a model is pointed out again until this many returns have followed.
REMINDERS = 20


class Finding(NamedTuple):
    """A warning. If it has an `age`, the number of returns after the fault, it is repeated."""

    message: str
    age: int | None = None
