"""The report times of a chunk that the service tables count."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.network.model import Floats, Seconds

if TYPE_CHECKING:
    from nshyd.results.results import Results


class Rows(NamedTuple):
    """Those whose step converged. The numbers of any other mean nothing."""

    chunk: "Results"
    which: slice | NDArray[np.intp]
    times: Seconds
    held_s: Floats  # until the next report time or the end; an hour in a steady state, as for energy

    def of(self, quantity: str) -> NDArray[Any]:
        return getattr(self.chunk, quantity)[self.which]


def solved_rows(chunk: "Results") -> Rows:
    steps = chunk.steps
    # A report time shows the first solution at or after it.
    is_solved = steps["converged"][steps["time_s"].searchsorted(chunk.times)]
    which = slice(None) if is_solved.all() else np.flatnonzero(is_solved)
    times = chunk.times[which]
    return Rows(chunk, which, times, held_s(times, chunk.duration_s, chunk.network.times.report_step_s))


def held_s(times: Seconds, duration_s: int, step_s: int) -> Floats:
    return (np.minimum(duration_s - times, step_s) if duration_s else np.full(len(times), 3600)).astype(float)


def seconds_while(rows: Rows, holds: NDArray[np.bool_]) -> Floats:
    """For flags [row, element]. Only the last row can be held for less than the others."""
    usual_s, last_s = rows.held_s[0], rows.held_s[-1]
    return np.count_nonzero(holds, axis=0) * usual_s - holds[-1] * (usual_s - last_s)
