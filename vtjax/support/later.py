"""A value that is computed when it is first wanted."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from vtjax.support.precision import in_float64

T = TypeVar("T")


class Later(Generic[T]):
    """Call it for the value. It pickles as the value, and lets go of what computed that."""

    def __init__(self, source: Callable[[], T] | T) -> None:
        self._source: Any = source

    def __call__(self) -> T:
        if callable(source := self._source):
            source = self._source = in_float64(source)()
        return source

    def __reduce__(self) -> tuple[type, tuple[T]]:
        return Later, (self(),)
