"""How work is cut into parts. Stored parts are named by their spans, so these sizes belong to the format."""

from collections.abc import Iterable
from math import prod
from typing import TYPE_CHECKING

from nshyd.compiled.packs import WIDTH as GROUP  # scenarios that may run side by side
from nshyd.network.model import Network

if TYPE_CHECKING:
    from nshyd.scenarios.changes import Changes
    from nshyd.scenarios.keep import Keep

_WORK_PER_PART = 30_000_000  # elements × steps: about half a second
_WORK_PER_RUN = 3000  # a fixed charge for each run, in the same terms
_VALUES_PER_PART = 250_000
_WORK_PER_THREAD = 200_000  # about a millisecond; for less, starting one costs more than it saves
_TASKS_PER_THREAD = 4
_FEWEST_PARTS = 64  # where there are scenarios enough, so that every worker and shard gets some


def part_size(count: int, elements: int, steps: int, kept_values: int = 0) -> int:
    """How many scenarios to run as one task: a whole number of groups, whatever the workers."""
    most = min(
        _WORK_PER_PART // (elements * steps + _WORK_PER_RUN),
        _VALUES_PER_PART // (elements + kept_values),
        count // _FEWEST_PARTS,
    )
    return max(most // GROUP, 1) * GROUP


def spans(count: int, size: int) -> Iterable[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def scenarios_per_part(network: Network, keep: "Keep", count: int, other_values: int = 0) -> int:
    kept_values = other_values + sum(prod(shape) for shape in keep.shapes.values())
    return part_size(count, *_elements_and_steps(network, keep), kept_values)


def scenarios_per_task(network: Network, keep: "Keep", changes: "Changes", threads: int | None) -> int:
    """For a batch in memory, on so many threads or on a cluster. Nothing is stored, so this may change."""
    work = prod(_elements_and_steps(network, keep))
    if threads == 1 or work * changes.size < 2 * _WORK_PER_THREAD:
        return max(changes.size, 1)
    tasks = _TASKS_PER_THREAD * threads if threads else _FEWEST_PARTS
    size = max(-(-changes.size // tasks), _WORK_PER_THREAD // work)
    size = min(
        size, _WORK_PER_PART // work, _VALUES_PER_PART // (keep.places.width + changes.form.entries.width)
    )
    if changes.size >= GROUP * (threads or 1):  # whole groups for lanes, unless threads would then stand idle
        size += -size % GROUP
    return max(size, 1)


def _elements_and_steps(network: Network, keep: "Keep") -> tuple[int, int]:
    steps = keep.duration_s // network.times.hydraulic_step_s + 3  # a cold start is worth a few steps
    steps += keep.duration_s // network.quality.step_s // 2 if keep.analysis else 0
    return len(network.node_ids) + len(network.link_ids), steps
