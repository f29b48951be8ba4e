"""Do rounds of chores on other threads, while this one goes on."""

from collections import deque
from collections.abc import Callable, Iterable
from threading import Thread
from typing import Self

from nshyd.clocks import thread_seconds

Chore = Callable[[], object]


class Background:
    """A round begins only when the last has ended, so chores keep their order and memory stays bounded."""

    def __init__(self, cores: int) -> None:
        """This thread counts as one of the cores, since it takes what is left of a round when it waits."""
        self._helpers = cores - 1
        self._waiting: deque[Chore] = deque()
        self._threads: list[Thread] = []
        self._errors: list[Exception] = []
        self._times_s: list[float] = []

    @property
    def cpu_s(self) -> float:
        return sum(self._times_s)

    def begin(self, chores: Iterable[Chore]) -> None:
        self.wait()
        self._waiting += chores
        for _ in range(min(self._helpers, len(self._waiting))):
            # Ctrl-C inside `start` can strand a thread, which the process must not wait for as it ends.
            self._threads.append(thread := Thread(target=self._work, daemon=True))
            thread.start()
        if not self._helpers:
            self.wait()

    def wait(self) -> None:
        """Raise whatever a chore raised."""
        self._work()
        self._join()
        if self._errors:
            raise self._errors[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.clear()
        self._join()

    def _join(self) -> None:
        for thread in filter(Thread.is_alive, self._threads):
            thread.join()
        self._threads, self._times_s = [], [self.cpu_s]

    def _work(self) -> None:
        began = thread_seconds()
        while not self._errors:
            try:
                chore = self._waiting.popleft()
            except IndexError:
                break
            try:
                chore()
            except Exception as error:
                self._errors.append(error)
        self._times_s.append(thread_seconds() - began)
