"""Do rounds of chores on other threads, while this one goes on."""

from collections.abc import Callable, Iterable
from typing import Any, Self

from nshyd.clocks import thread_seconds

Chore = Callable[[], object]


class Background:
    """A round begins only when the last has ended, so chores keep their order and memory stays bounded."""

    def __init__(self, threads: int) -> None:
        """With no threads, each round is done at once."""
        self.cpu_s = 0.0  # of the chores that have been waited for
        self._pool: Any = None
        self._running: list[Any] = []
        if threads:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(threads, thread_name_prefix="nshyd")

    def begin(self, chores: Iterable[Chore]) -> None:
        self.wait()
        if self._pool:
            self._running = [self._pool.submit(_timed, chore) for chore in chores]
        else:
            self.cpu_s += sum(map(_timed, chores))

    def wait(self) -> None:
        """Raise whatever a chore raised."""
        self.cpu_s += sum(chore.result() for chore in self._running)
        self._running = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def _timed(chore: Chore) -> float:
    began = thread_seconds()
    chore()
    return thread_seconds() - began
