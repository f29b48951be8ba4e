"""What all loops over many runs share: the form of their results, and how they stop and fail."""

from threading import Event
from typing import Any

from numpy.typing import NDArray

Rows = dict[str, NDArray[Any]]  # each array's first axis is the scenario


def check_not_stopped(stop: Event | None) -> None:
    if stop is not None and stop.is_set():
        from concurrent.futures import CancelledError

        raise CancelledError


def failure_at(time_s: float, residual_m: float) -> str:
    return f"did not converge at {time_s:.0f} s, where the residual is {residual_m:.3g} m"
