"""Spare a short command the costs that suit a long program."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_MALLOC_OPTIONS = {-1: 64 << 20, -3: 32 << 20, -8: 1}  # M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX


def prepare_process() -> None:
    # NumPy would start a busy thread on every core for dense algebra, of which nshyd has none to share.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python searches all its objects for garbage on the way out


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Modules live to the end, so the garbage collector need not search them, now or later."""
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # a second time would keep real garbage
            gc.freeze()
        gc.enable()


def keep_freed_memory() -> None:
    """glibc hands each freed array back to the system, and the next chunk's would fault in page by page."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):  # another C library
            for option, value in _MALLOC_OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
