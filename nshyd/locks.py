"""Make processes and threads take turns at files."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import locket

T = TypeVar("T")

_POLL_S = 0.01
_PAUSES_S = (0.001, 0.01, 0.05, 0.15, 0.3, 0.5) if sys.platform == "win32" else ()


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Hold the lock file `path`, and yield whether that worked. Some file systems cannot lock.

    The file exists only while it is needed. If its holder is killed, the next to come takes it over.
    """
    with ExitStack() as stack:
        taken = False
        try:
            while not taken:
                stack.close()
                taken = patiently(_take, path, wait, stack)
        except (locket.LockError, PermissionError):  # another job holds it, or another user owns it
            pass
        except OSError:
            _remove(path)
        yield taken


def _take(path: Path, wait: bool, stack: ExitStack) -> bool:
    """Return False if the file was removed during the wait, since a lock on it then keeps nobody out."""
    lock = locket.lock_file(path, timeout=None if wait else 0, retry_period=_POLL_S)
    if sys.platform == "win32":
        # An open file cannot be removed here, so the last to let go of it succeeds.
        stack.callback(_remove, path)
        stack.enter_context(lock)
        return True
    # While this is open, no new file can get its number. Locking would empty the target of a link.
    before = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    stack.callback(os.close, before)
    stack.enter_context(lock)
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(before), path.stat()):
            stack.callback(_remove, path)
            return True
    return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def patiently(action: Callable[..., T], *arguments: Any) -> T:
    """Windows denies access to a file that a virus scanner or another job has open, so try for a second."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause_s)
    return action(*arguments)
