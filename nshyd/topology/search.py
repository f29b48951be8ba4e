"""Searches for connected parts, a spanning tree and short loops. All sources are one vertex, the root."""

from nshyd.compiled.kernels import entry, kernel
from nshyd.compiled.records import Flags, Ints, Record
from nshyd.network.codes import NONE

# How willingly an edge joins the spanning tree. A pipe of enormous resistance that lay in several loops
# would swamp their other pipes in ZᵀFZ, so it is used only where nothing else will do.
WILLING, RELUCTANT, NEVER = 0, 1, 2


class Neighbours(Record):
    start: Ints  # [edge]: its vertices
    end: Ints
    rank: Ints
    first: Ints  # [vertex]: where its edges begin in `edge`
    edge: Ints


class Search(Record):
    """Scratch space for a search from both ends of a chord. Side s keeps its queue from s × vertices on."""

    queue: Ints
    via: Ints  # [vertex]: the edge that reached it
    mark: Ints  # [vertex]: 2 × chord + side, once reached
    head: Ints  # [side]
    tail: Ints
    is_usable: Flags  # [edge]


@kernel
def _across(graph: Neighbours, edge: int, vertex: int) -> int:
    return graph.start[edge] + graph.end[edge] - vertex


@entry
def label_parts(start: Ints, end: Ints, label: Ints) -> None:
    """Number the connected parts, the root's as 0. `label` starts as 0, 1, 2…"""
    # Until the last pass, each vertex points to a higher one of its part, or to itself.
    for edge in range(len(start)):
        unite(label, start[edge], end[edge])
    count = 0
    for vertex in range(len(label) - 1, -1, -1):
        is_highest = label[vertex] == vertex
        label[vertex] = count if is_highest else label[label[vertex]]
        count += is_highest


@kernel
def unite(label: Ints, first: int, second: int) -> None:
    """Join two sets of a union-find forest, under the higher of their leaders."""
    first, second = leader_of(label, first), leader_of(label, second)
    label[min(first, second)] = max(first, second)


@kernel
def leader_of(label: Ints, vertex: int) -> int:
    """Follow a union-find forest to the vertex that stands for this one's set."""
    while label[vertex] != vertex:
        label[vertex] = label[label[vertex]]
        vertex = label[vertex]
    return vertex


@entry
def grow_tree(graph: Neighbours, order: Ints, via: Ints) -> None:
    """List the vertices from the root outwards, with the edge that reaches each. `via` starts as NONE."""
    root = len(order) - 1
    order[0] = root
    found, willing_done, reluctant_done = 1, 0, 0
    while found < len(order):
        if willing_done < found:
            vertex, rank = order[willing_done], WILLING + 0
            willing_done += 1
        else:
            vertex, rank = order[reluctant_done], RELUCTANT + 0
            reluctant_done += 1
        for i in range(graph.first[vertex], graph.first[vertex + 1]):
            edge = graph.edge[i]
            other = _across(graph, edge, vertex)
            if graph.rank[edge] == rank and other != root and via[other] == NONE:
                order[found], via[other] = other, edge
                found += 1
                if rank == RELUCTANT:  # the willing edges beyond it may make the next one needless
                    reluctant_done -= 1
                    break


@entry
def close_loops(
    graph: Neighbours, search: Search, chords: Ints, reuse: int, ends: Ints, members: Ints
) -> int:
    """Close each chord by a shortest usable path; with `reuse`, later loops may pass through earlier chords.

    Loop i is members[ends[i]:ends[i + 1]], as ±(edge + 1) by direction. Return 0 if `members` is too short.
    """
    used = 0
    for i in range(len(chords)):
        chord = chords[i]
        if used + len(search.via) + 1 > len(members):
            return 0
        members[used] = chord + 1
        used += 1
        if graph.start[chord] != graph.end[chord]:
            used = _add_path(graph, search, chord, members, used)
        ends[i + 1] = used
        search.is_usable[chord] = reuse and graph.rank[chord] != RELUCTANT
    return 1


@kernel
def _add_path(graph: Neighbours, search: Search, chord: int, members: Ints, used: int) -> int:
    """Append the path that leads from the chord's end (side 0) back to its start (side 1)."""
    bridge = _meet(graph, search, chord)
    is_forward = search.mark[graph.start[bridge]] == 2 * chord
    members[used] = bridge + 1 if is_forward else -bridge - 1
    used += 1
    for side in range(2):
        vertex = graph.start[bridge] if is_forward == (side == 0) else graph.end[bridge]
        while search.via[vertex] != NONE:
            edge = search.via[vertex]
            members[used] = edge + 1 if (graph.end[edge] == vertex) == (side == 0) else -edge - 1
            used += 1
            vertex = _across(graph, edge, vertex)
    return used


@kernel
def _meet(graph: Neighbours, search: Search, chord: int) -> int:
    """Search from both ends of a chord, a layer at a time, and return the edge where the searches meet."""
    for side in range(2):
        vertex = graph.start[chord] if side else graph.end[chord]
        search.head[side] = side * len(search.via)
        search.tail[side] = search.head[side] + 1
        search.queue[search.head[side]] = vertex
        search.via[vertex] = NONE
        search.mark[vertex] = 2 * chord + side
    while True:
        side = 1 if _frontier_edges(graph, search, 1) < _frontier_edges(graph, search, 0) else 0
        first, search.head[side] = search.head[side], search.tail[side]
        for place in range(first, search.head[side]):
            vertex = search.queue[place]
            for i in range(graph.first[vertex], graph.first[vertex + 1]):
                edge = graph.edge[i]
                other = _across(graph, edge, vertex)
                if search.is_usable[edge] and search.mark[other] != 2 * chord + side:
                    if search.mark[other] == 2 * chord + 1 - side:
                        return edge
                    search.queue[search.tail[side]], search.via[other] = other, edge
                    search.mark[other] = 2 * chord + side
                    search.tail[side] += 1


@kernel
def _frontier_edges(graph: Neighbours, search: Search, side: int) -> int:
    """The root can have an edge to every junction, so the side to expand is the one with fewer edges."""
    count = 0
    for place in range(search.head[side], search.tail[side]):
        count += graph.first[search.queue[place] + 1] - graph.first[search.queue[place]]
    return count
