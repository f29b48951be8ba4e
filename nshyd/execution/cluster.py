"""Run tasks on a Dask cluster, to which what they share is sent once."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary

import nshyd
from nshyd.errors import InputError

_TASKS_PER_THREAD = 3
_RECOUNT_S = 2.0  # workers may join and leave at any time
_sent: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()  # the future that stands for each shared object


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a Client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with `pip install 'nshyd[cluster]'`") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def on_cluster(
    tasks: Iterable[tuple[Any, Any, Callable[..., Any]]], client: Any
) -> Generator[Any, None, None]:
    """For each (key, shared, work), yield the key and `work(shared, None)`, in any order."""
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    from distributed import KilledWorker, as_completed
    from distributed.client import ClosedClientError

    waiting, finished = iter(tasks), as_completed(loop=client.loop)
    running: dict[Any, tuple[Any, Any]] = {}
    threads, counted = 0, -_RECOUNT_S
    try:
        if not client.nthreads():
            logging.getLogger("nshyd").warning("The Dask cluster has no workers yet; waiting for some.")
        while True:
            if monotonic() - counted >= _RECOUNT_S:
                threads, counted = sum(client.nthreads().values()), monotonic()
            room = max(_TASKS_PER_THREAD * max(threads, 1) - len(running), 0)
            for key, shared, work in islice(waiting, room):
                arguments = nshyd.__version__, _shared(client, shared), pickle.dumps(work)
                future = client.submit(_perform, *arguments, pure=False)
                running[future] = key, shared
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future)[0], future.result()
    except (KilledWorker, CancelledError, ClosedClientError, OSError, ImportError) as error:
        raise ConnectionError(f"the Dask cluster failed: {str(error) or type(error).__name__}") from error
    finally:
        with suppress(Exception):  # the scheduler may be gone
            for future in running:
                future.release()


def _shared(client: Any, shared: Any) -> Any:
    """Unlike scattered data, a task's result can be made again when its worker is lost."""
    future = _sent.get(shared)
    if future is None or future.client is not client or future.status not in ("pending", "finished", "lost"):
        future = _sent[shared] = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
    return future


def _perform(version: str, shared: Any, work: bytes) -> Any:
    if version != nshyd.__version__:
        raise InputError(f"a worker has nshyd {nshyd.__version__}, and the client has {version}")
    return pickle.loads(work)(shared, None)
