"""Time several ways to do one thing."""

from collections.abc import Callable, Sequence
from time import process_time

import numpy as np

ROUNDS = 9


def best_times_s(ways: Sequence[Callable[[], object]], rounds: int = ROUNDS) -> list[float]:
    """In CPU time. They take turns, so that other load slows all alike."""
    times = np.empty((rounds, len(ways)))
    for row in times:
        for place, way in enumerate(ways):
            began = process_time()
            way()
            row[place] = process_time() - began
    return times.min(axis=0).tolist()
