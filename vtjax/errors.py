"""The exception and the warnings that vtjax raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Saved notes are text, so a failed fit is known by these words.
NOT_CONVERGED = "did not converge"


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message names the cause."""


class DataWarning(UserWarning):
    """The data can be used, but something in them may mislead the model."""


class ConvergenceWarning(UserWarning):
    """An estimate was returned that should not be trusted without a second look."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the line of the user's own code, however deep in the package the cause is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(
        ("vtjax.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put `name` before each warning and each `InputError`."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    for found in caught:
        warn(f"{name}: {found.message}", found.category)
