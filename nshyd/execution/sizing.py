"""How work is cut into parts. Stored parts are named by their spans, so these sizes belong to the format."""

from collections.abc import Iterable
from math import prod

from nshyd.network.model import Network
from nshyd.scenarios.keep import Keep
from nshyd.scenarios.runner import GROUP

_WORK_PER_PART = 30_000_000  # elements × steps: about half a second
_WORK_PER_RUN = 3000  # what Python adds to each run, in the same terms
_VALUES_PER_PART = 250_000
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


def scenarios_per_part(network: Network, keep: Keep, count: int) -> int:
    steps = keep.duration_s // network.times.hydraulic_step_s + 3  # a cold start is worth a few steps
    kept_values = sum(prod(shape) for shape in keep.shapes(network).values())
    return part_size(count, len(network.node_ids) + len(network.link_ids), steps, kept_values)
