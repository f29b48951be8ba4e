"""Make processes take turns."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import locket


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold the lock file `path`, and yield whether that worked. Some file systems cannot lock."""
    with ExitStack() as stack:
        taken = False
        with suppress(OSError, locket.LockError):
            stack.enter_context(locket.lock_file(path, timeout=None if wait else 0))
            taken = True
        yield taken
