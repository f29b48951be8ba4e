"""Whether eight scenarios side by side fit in the processor's cache. If not, one at a time is quicker."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from nshyd.compiled.packs import WIDTH
from nshyd.solvers.steps import Solver

_CACHES = Path("/sys/devices/system/cpu/cpu0/cache")
_USUAL_BYTES = 8 << 20  # where the system does not say
_SHARE = 0.5  # other cores use the same cache


def fit_in_cache(solver: Solver) -> bool:
    return WIDTH * bytes_in_lane(solver) <= _SHARE * cache_bytes()


def bytes_in_lane(solver: Solver) -> int:
    """What one scenario reads and writes in every step."""
    state, loops, factor = solver.state, solver.loops, solver.factor
    by_pipe = state.flow, state.loss, state.slope, loops.particular
    by_node = 3 * state.head.nbytes  # with the demand factors and the lowest heads
    by_loop = loops.losses, loops.slopes, loops.assembled, factor.matrix, factor.lower, factor.x
    return by_node + sum(values.nbytes for values in (*by_pipe, *by_loop))


@cache
def cache_bytes() -> int:
    """The size of the last level."""
    with suppress(OSError, ValueError):
        return 1024 * max(int(size.read_text().strip().removesuffix("K")) for size in _CACHES.glob("*/size"))
    return _USUAL_BYTES
