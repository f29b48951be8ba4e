"""Run parts of the work on threads or on a Dask cluster."""

import numbers
from _thread import start_new_thread
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import islice
from threading import Event, Lock
from typing import TYPE_CHECKING, Any

from nshyd.errors import InputError
from nshyd.execution.cores import usable_cores

if TYPE_CHECKING:
    from queue import SimpleQueue

_WAKE_S = 0.1  # on Windows, Ctrl-C does not interrupt a wait


@dataclass(frozen=True, eq=False)
class Task:
    """`shared` goes to a cluster once. `work` goes with each task, so it must be small and picklable."""

    key: Any
    shared: Any
    work: Callable[[Any, Event | None], Any]


def checked_workers(workers: Any, client: Any) -> int | None:
    """Return the number of threads, or None for a cluster."""
    if client is not None:
        if workers is not None:
            raise InputError("give workers or a client, not both: a cluster has its own workers")
        return None
    if workers is None:
        return usable_cores()
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    return int(workers)


def run_tasks(
    tasks: Iterable[Task], workers: int | None = None, client: Any = None
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task's key and result as it ends. Only a few tasks are taken ahead of the results."""
    threads = checked_workers(workers, client)
    if threads is None:
        from nshyd.execution.cluster import on_cluster

        return on_cluster(((task.key, task.shared, task.work) for task in tasks), client)
    if threads == 1:
        return ((task.key, task.work(task.shared, None)) for task in tasks)
    return _on_threads(tasks, threads)


def _on_threads(tasks: Iterable[Task], workers: int) -> Generator[tuple[Any, Any], None, None]:
    """Ctrl-C may land anywhere here, so the threads are started, fed and awaited by built-ins alone.

    `Thread.start` and `concurrent.futures` take locks in Python code, which an interrupt can leave held.
    """
    from queue import Empty, SimpleQueue

    waiting, stop, unfinished = iter(tasks), Event(), 0
    given: SimpleQueue[Task | None] = SimpleQueue()
    ended: SimpleQueue[tuple[Any, Any, BaseException | None]] = SimpleQueue()
    locks: list[Lock] = []  # each is held by a thread for as long as it works
    try:
        while True:
            for task in islice(waiting, 2 * workers - unfinished):
                given.put(task)
                unfinished += 1
                if len(locks) < min(workers, unfinished):
                    locks.append(Lock())
                    start_new_thread(_serve, (given, ended, stop, locks[-1]))
            if not unfinished:
                return
            try:
                key, result, error = ended.get(timeout=_WAKE_S)
            except Empty:
                continue
            if error is not None:
                raise error
            unfinished -= 1
            yield key, result
    finally:
        given.put(None)
        stop.set()
        for lock in locks:
            with lock:
                pass


def _serve(given: "SimpleQueue[Task | None]", ended: "SimpleQueue[Any]", stop: Event, lock: Lock) -> None:
    with lock:
        while (task := given.get()) is not None and not stop.is_set():
            try:
                ended.put((task.key, task.work(task.shared, stop), None))
            except BaseException as error:
                ended.put((task.key, None, error))
        given.put(None)  # for the next thread
