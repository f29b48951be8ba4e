"""Run parts of the work on threads or on a Dask cluster."""

import numbers
import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from threading import Event
from typing import Any

from nshyd.errors import InputError
from nshyd.scenarios.keep import Rows


@dataclass(frozen=True, eq=False)
class Task:
    """`shared` goes to a cluster once. `work` goes with each task, so it must be small and picklable."""

    key: Any
    shared: Any
    work: Callable[[Any, Event | None], Rows]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    tasks: Iterable[Task], workers: int | None = None, client: Any = None
) -> Generator[tuple[Any, Rows], None, None]:
    """Yield each task's key and rows as it ends. Only a few tasks are taken ahead of the results."""
    if client is not None:
        if workers is not None:
            raise InputError("give workers or a client, not both: a cluster has its own workers")
        from nshyd.execution.cluster import on_cluster

        return on_cluster(((task.key, task.shared, task.work) for task in tasks), client)
    if workers is None:
        workers = usable_cores()
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if workers == 1:
        return ((task.key, task.work(task.shared, None)) for task in tasks)
    return _on_threads(tasks, int(workers))


def _on_threads(tasks: Iterable[Task], workers: int) -> Generator[tuple[Any, Rows], None, None]:
    waiting, stop = iter(tasks), Event()
    running: dict[Future[Rows], Any] = {}
    pool = ThreadPoolExecutor(workers, thread_name_prefix="nshyd")
    try:
        while True:
            for task in islice(waiting, 2 * workers - len(running)):
                running[pool.submit(task.work, task.shared, stop)] = task.key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
