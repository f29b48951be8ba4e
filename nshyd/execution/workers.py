"""Run parts of the work on threads or on a Dask cluster."""

import numbers
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import islice
from threading import Event
from typing import Any

from nshyd.errors import InputError
from nshyd.execution.cores import usable_cores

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
    from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

    waiting, stop = iter(tasks), Event()
    running: dict[Future[Any], Any] = {}
    pool = ThreadPoolExecutor(workers, thread_name_prefix="nshyd")
    try:
        while True:
            for task in islice(waiting, 2 * workers - len(running)):
                running[pool.submit(task.work, task.shared, stop)] = task.key
            if not running:
                return
            for future in wait(running, _WAKE_S, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
