"""Time several ways to do one thing."""

from collections.abc import Callable, Sequence
from time import process_time

import numpy as np

ROUNDS = 9


def best_times_s(
    ways: Sequence[Callable[[], object]], rounds: int = ROUNDS, clock: Callable[[], float] = process_time
) -> list[float]:
    """By default in CPU time. They take turns, so that other load slows all alike."""
    times = np.empty((rounds, len(ways)))
    for row in times:
        for place, way in enumerate(ways):
            began = clock()
            way()
            row[place] = clock() - began
    return times.min(axis=0).tolist()
