"""A spanning tree of the graph, and the loops that its chords close."""

import numpy as np

from nshyd.compiled.records import Flags, Ints
from nshyd.linalg.sparse import Sparse, grouped, ranks, sparse_from
from nshyd.linalg.symbolic import subtrees_together
from nshyd.network.codes import NONE
from nshyd.network.frozen import Frozen, frozen
from nshyd.topology import search
from nshyd.topology.graph import Graph

_REGION = 1024  # junctions
_FEWEST_REGIONS = 32  # a smaller network loses more by their padding than it gains


@frozen
class Tree(Frozen):
    """Junctions from the sources outwards, each with the edge that feeds it."""

    neighbours: search.Neighbours
    junction: Ints
    edge: Ints
    region: Ints  # [edge]
    chords: Ints  # the other edges, by rank and then as the search came upon them


def spanning_tree(graph: Graph) -> Tree:
    """Search breadth first from all the sources at once, so that paths to them are short."""
    root, count = graph.junction_count, len(graph.start)
    start, end = np.minimum(graph.start, root), np.minimum(graph.end, root)
    first, ends = grouped(np.concatenate([start, end]), root + 1)
    neighbours = search.Neighbours(
        start=start, end=end, rank=graph.rank, first=first, edge=ends % max(count, 1)
    )
    order, via = np.empty(root + 1, np.int32), np.full(root + 1, NONE, np.int32)
    search.grow_tree(neighbours, order, via)
    found, is_chord = ranks(order), np.ones(count, bool)
    is_chord[via[:root]] = False
    chords = is_chord.nonzero()[0].astype(np.int32)
    chords = chords[np.lexsort((np.maximum(found[start], found[end])[chords], graph.rank[chords]))]
    junction = order[1:]
    region = _regions(neighbours, junction, via[junction])
    junction = junction[region[via[junction]].argsort(kind="stable")]
    return Tree(neighbours, junction, via[junction], region, chords)


def _regions(ends: search.Neighbours, junction: Ints, edge: Ints) -> Ints:
    """Divide the edges into neighbourhoods that fit in the cache, numbered from the sources on."""
    count = len(junction)
    if count < _FEWEST_REGIONS * _REGION:
        return np.zeros(len(ends.start), np.int32)
    inwards = np.append(count - 1 - ranks(junction), NONE).astype(np.int32)  # [vertex]; NONE is the root
    parent = inwards[ends.start[edge] + ends.end[edge] - junction]
    depth_first = count - 1 - subtrees_together(parent[::-1].copy())
    of_vertex = np.append(depth_first[inwards[:-1]] // _REGION, 0)
    return np.maximum(of_vertex[ends.start], of_vertex[ends.end])


def loops_of(tree: Tree, chords: Ints, *, short: bool) -> Sparse:
    """Return edges by loops: ±1 round the loop that each chord closes. The other edges must span the graph.

    A `short` loop may pass through earlier chords. That leaves Z triangular in the chords, so of full rank.
    """
    vertices, count = len(tree.junction) + 1, len(tree.neighbours.start)
    ends, room = np.zeros(len(chords) + 1, np.int32), 8 * (count + vertices)
    while True:
        is_usable: Flags = np.ones(count, bool)
        is_usable[chords] = False
        unset = np.full(vertices, NONE)
        scratch = search.Search(
            queue=np.zeros(2 * vertices), via=unset, mark=unset, head=[0, 0], tail=[0, 0], is_usable=is_usable
        )
        members = np.empty(room, np.int32)
        if search.close_loops(tree.neighbours, scratch, chords.astype(np.int32), short, ends, members):
            members, loop = members[: ends[-1]], np.arange(len(chords)).repeat(ends[1:] - ends[:-1])
            return sparse_from(np.abs(members) - 1, loop, np.sign(members), (count, len(chords)))
        room *= 4
