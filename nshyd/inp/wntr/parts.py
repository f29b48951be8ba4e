"""Cut a draft into parts that WNTR can read one at a time.

WNTR's model takes about 4 kB for each pipe. That of a part stays in the processor's cache, and the next
part's takes its memory, so a pipe costs the same in a network of any size.
"""

from typing import NamedTuple

from nshyd.inp.draft import Draft

PART_NODES = 2048


class Part(NamedTuple):
    """Every pattern, node and link belongs to one part. Each is given by its number."""

    patterns: range
    junctions: range
    sources: range  # numbered as nodes
    links: list[int]  # those whose higher end is here
    neighbours: set[int]  # the nodes of earlier parts that those links reach

    @property
    def nodes(self) -> range:
        return range(self.junctions.start, self.sources.stop)


def parts_of(draft: Draft) -> list[Part]:
    count = len(draft.junctions) + len(draft.sources)
    parts = []
    for first in range(0, count, PART_NODES):
        end = min(first + PART_NODES, count)
        middle = min(max(first, len(draft.junctions)), end)
        patterns = range(0 if first else len(draft.patterns))
        parts.append(Part(patterns, range(first, middle), range(middle, end), [], set()))
    for index, link in enumerate(draft.links):
        low, high = (link.start, link.end) if link.start < link.end else (link.end, link.start)
        part = parts[high // PART_NODES]
        part.links.append(index)
        if low < part.junctions.start:
            part.neighbours.add(low)
    return parts
