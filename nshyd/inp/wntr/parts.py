"""Cut a draft into parts that WNTR can read one at a time.

WNTR's model takes about 4 kB for each pipe. That of a part stays in the processor's cache, and the next
part's takes its memory, so a pipe costs the same in a network of any size.
"""

from collections.abc import Iterator
from typing import NamedTuple

from nshyd.inp.draft import Draft

PART_NODES = 4096


class Part(NamedTuple):
    """Every pattern, node and link belongs to one part. Each is given by its number."""

    patterns: range
    junctions: range
    sources: range  # numbered as nodes
    links: list[int]  # those whose higher end is here

    @property
    def nodes(self) -> range:
        return range(self.junctions.start, self.sources.stop)


def parts_of(draft: Draft) -> Iterator[Part]:
    nodes = range(len(draft.junctions) + len(draft.sources))
    firsts = nodes[::PART_NODES]
    links: list[list[int]] = [[] for _ in firsts]
    for index, link in enumerate(draft.links):
        links[(link.start if link.start > link.end else link.end) // PART_NODES].append(index)
    for first, own_links in zip(firsts, links, strict=True):
        end = min(first + PART_NODES, len(nodes))
        middle = min(max(first, len(draft.junctions)), end)
        patterns = range(0 if first else len(draft.patterns))
        yield Part(patterns, range(first, middle), range(middle, end), own_links)
