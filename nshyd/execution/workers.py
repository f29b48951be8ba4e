"""Split work into parts, and run them on threads or on a Dask cluster."""

import numbers
import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from threading import Event
from typing import Any

from nshyd.errors import InputError
from nshyd.simulation.keeping import Rows
from nshyd.simulation.variants import GROUP, Variants

_WORK_PER_PART = 30_000_000  # elements × steps: about half a second
_WORK_PER_RUN = 3000  # what Python adds to each run, in the same terms
_VALUES_PER_PART = 250_000
_FEWEST_PARTS = 64  # where there are scenarios enough, so that every worker and shard gets some


@dataclass(frozen=True, eq=False)
class Task:
    """`variants` goes to a cluster once. `work` goes with each task, so it must be small and picklable."""

    key: Any
    variants: Variants
    work: Callable[[Variants, Event | None], Rows]


def part_size(count: int, elements: int, steps: int, kept_values: int = 0) -> int:
    """How many scenarios to run as one task: a whole number of groups, whatever the workers."""
    most = min(
        _WORK_PER_PART // (elements * steps + _WORK_PER_RUN),
        _VALUES_PER_PART // (elements + kept_values),
        count // _FEWEST_PARTS,
    )
    return max(most // GROUP, 1) * GROUP


def spans(count: int, size: int) -> Iterable[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))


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

        return on_cluster(((task.key, task.variants, task.work) for task in tasks), client)
    if workers is None:
        workers = usable_cores()
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if workers == 1:
        return ((task.key, task.work(task.variants, None)) for task in tasks)
    return _on_threads(tasks, int(workers))


def _on_threads(tasks: Iterable[Task], workers: int) -> Generator[tuple[Any, Rows], None, None]:
    waiting, stop = iter(tasks), Event()
    running: dict[Future[Rows], Any] = {}
    pool = ThreadPoolExecutor(workers, thread_name_prefix="nshyd")
    try:
        while True:
            for task in islice(waiting, 2 * workers - len(running)):
                running[pool.submit(task.work, task.variants, stop)] = task.key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
