"""Call Python from machine code without losing its exceptions, which ctypes would print and drop."""

import ctypes
import threading
from collections.abc import Callable, Generator
from typing import Any

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_raised = threading.local()


class Callee:
    """What a record's Callback field holds. Each copy of the record gets a new one."""

    def forget(self) -> None:
        """Drop whatever was worked out from the record's state, which has just been replaced."""


def native_callback(function: Callable[[int], None]) -> Any:
    """Return a C function that gives 1 if `function` returned, and 0 if it raised."""
    server = _serve(function)
    next(server)
    return _SIGNATURE(server.send)


def take_error() -> BaseException | None:
    """Return what a callback has just raised in this thread, and forget it."""
    return vars(_raised).pop("error", None)


def _serve(function: Callable[[int], None]) -> Generator[int, int, None]:
    # A Ctrl-C that came during machine code is raised as Python is entered, before a function could reach
    # its `try`. A generator resumes inside one.
    succeeded = 1
    while True:
        try:
            while True:
                function((yield succeeded))
                succeeded = 1
        except GeneratorExit:
            return
        except BaseException as error:
            _raised.error, succeeded = error, 0
