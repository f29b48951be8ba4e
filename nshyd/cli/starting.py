"""Spare a short command the costs that suit a long program."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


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
