"""A spanning tree of the graph, and the loops that its chords close."""

import numpy as np

from nshyd.compiled.records import Flags, Ints
from nshyd.linalg.sparse import Sparse, grouped, ranks, sparse_from
from nshyd.network.codes import NONE
from nshyd.network.frozen import Frozen, frozen
from nshyd.topology import search
from nshyd.topology.graph import Graph


@frozen
class Tree(Frozen):
    """Junctions from the sources outwards, each with the edge that feeds it."""

    neighbours: search.Neighbours
    junction: Ints
    edge: Ints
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
    return Tree(neighbours, order[1:], via[order[1:]], chords)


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
