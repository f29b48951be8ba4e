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

    @property
    def is_empty(self) -> bool:
        return not self._idle

    def take(self) -> T:
        try:
            return self._idle.pop()
        except IndexError:
            return self._make()

    def give_back(self, thing: T) -> None:
        """Not after an exception, since it may be half-way through its work."""
        self._idle.append(thing)

    @contextmanager
    def borrow(self) -> Iterator[T]:
        thing = self.take()
        yield thing
        self.give_back(thing)
