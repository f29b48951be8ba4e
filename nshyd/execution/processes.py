"""Share out work that is mostly Python, which threads cannot do at once, among copies of this process."""

import multiprocessing
import signal
import sys
import threading
from _thread import interrupt_main
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any, NamedTuple

# A fork has all that this process has imported. Windows has none, and on macOS it is not safe.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_WAKE_S = 0.1  # on Windows, Ctrl-Break does not interrupt a wait
_MOST_WORKERS = 60 if sys.platform == "win32" else sys.maxsize  # Windows cannot wait for many more at once


class Lost(NamedTuple):
    """Stands for the result of a task whose process died, as one does when memory runs out."""

    exit_code: int


def in_processes(work: Callable[..., Any], tasks: Sequence[tuple], count: int) -> Generator[Any, None, None]:
    """Yield `work(*task)` for each task, in order. Closing this stops the workers, and lets them tidy up."""
    waiting = deque(enumerate(tasks))
    workers: list[_Worker] = []
    results: dict[int, Any] = {}
    try:
        for place in range(len(tasks)):
            while place not in results:
                while waiting and len(workers) < min(count, _MOST_WORKERS):
                    workers.append(_Worker(work))
                    workers[-1].give(*waiting.popleft())
                busy = {worker.connection: worker for worker in workers if worker.place is not None}
                for worker in map(busy.__getitem__, wait(list(busy), _WAKE_S)):
                    done, results[done] = worker.take()
                    if isinstance(results[done], Lost):
                        workers.remove(worker)
                    elif waiting:
                        worker.give(*waiting.popleft())
            yield results.pop(place)
    finally:
        for worker in workers:
            worker.give(None, None)
        for worker in workers:
            worker.end()


class _Worker:
    def __init__(self, work: Callable[..., Any]) -> None:
        self.connection, theirs = _CONTEXT.Pipe()
        self.place: Any = None  # of the task in hand
        self._process = _CONTEXT.Process(target=_serve, args=(theirs, work), daemon=True)
        _hold_signals(True)  # until the worker has its own handlers
        try:
            self._process.start()
        finally:
            _hold_signals(False)
        theirs.close()

    def give(self, place: int | None, task: tuple | None) -> None:
        """No task means stop."""
        self.place = place
        with suppress(OSError):  # `take` finds out
            self.connection.send(task)

    def take(self) -> tuple[int, Any]:
        place, self.place = self.place, None
        try:
            return place, self.connection.recv()
        except (EOFError, OSError):
            return place, Lost(self.end())

    def end(self) -> int:
        with suppress(EOFError, OSError):
            while True:
                self.connection.recv_bytes()  # or it may wait for ever to send a last result
        self._process.join()
        self.connection.close()
        return self._process.exitcode


def _hold_signals(are_held: bool) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(
            signal.SIG_BLOCK if are_held else signal.SIG_UNBLOCK, [signal.SIGINT, signal.SIGTERM]
        )


def _serve(connection: Any, work: Callable[..., Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and passes it on
    signal.signal(signal.SIGTERM, _unwind_once)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    _hold_signals(False)
    tasks: SimpleQueue[tuple | None] = SimpleQueue()
    threading.Thread(target=_listen, args=(connection, tasks), daemon=True).start()
    while (task := tasks.get()) is not None:
        result = work(*task)
        with suppress(OSError):  # the parent is gone
            connection.send(result)


def _listen(connection: Any, tasks: SimpleQueue[tuple | None]) -> None:
    """Pass tasks on until the parent says stop or dies, and then break off the one in hand."""
    parent: Any = multiprocessing.parent_process()
    with suppress(EOFError, OSError):
        while connection in wait([connection, parent.sentinel]) and (task := connection.recv()) is not None:
            tasks.put(task)
    if sys.platform == "win32":
        interrupt_main(signal.SIGTERM)
    else:  # this also wakes it from a read or a write that would never end
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    tasks.put(None)


def _unwind_once(number: int, _: object) -> None:
    """A scheduler signals every process. The parent's word then comes second, and must not stop tidying."""
    signal.signal(number, lambda *_: None)
    sys.exit(128 + number)
