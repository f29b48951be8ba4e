"""Memory that is worth using again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Pool(Generic[T]):
    """Lends each thread a thing of its own. A copy of a pool is empty."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make, self._idle = make, list[T]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._make,)

    @contextmanager
    def borrow(self) -> Iterator[T]:
        """After an exception the thing is dropped, since it may be half-way through its work."""
        try:
            thing = self._idle.pop()
        except IndexError:
            thing = self._make()
        yield thing
        self._idle.append(thing)
