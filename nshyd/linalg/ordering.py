"""An order of elimination that limits fill: approximate minimum degree, after Amestoy, Davis and Duff.

An eliminated vertex lives on as a clique, which stands for all the fill among its neighbours.
"""

from typing import Any

import numpy as np

from nshyd.compiled.kernels import entry, kernel
from nshyd.compiled.records import Ints, Record
from nshyd.network.codes import NONE


class Quotient(Record):
    first: Ints  # [vertex]: its list in `pool`, of neighbours and cliques; for a clique, of its members
    end: Ints
    pool: Ints
    used: int
    weight: Ints  # how many vertices it stands for; 0 once it is merged or eliminated
    ring: Ints  # the next of those
    size: Ints  # a clique's weight; 0 for a vertex, and for a clique that lies within another
    outside: Ints  # how much of that is not in the newest clique
    degree: Ints
    mark: Ints  # the last pivot whose clique touched it
    after: Ints  # a ring of the vertices of each degree d, headed by the place count + d
    before: Ints
    lowest: int  # no degree is lower
    bucket: Ints  # [hash of a list]: the last vertex with it
    same_hash: Ints
    seen: Ints  # scratch for comparing lists
    stamp: int


def minimum_degree(start: Any, neighbours: Any) -> Ints:
    """Return the vertices in order, given a symmetric pattern by rows, without its diagonal."""
    count, degree = len(start) - 1, start[1:] - start[:-1]
    # A hub would be scanned at nearly every step, and would come last anyway.
    is_hub = degree > 10 * count**0.5
    hubs, order, room = is_hub.nonzero()[0], np.empty(count, np.int32), 2 * len(neighbours) + 8 * count
    order[count - len(hubs) :] = hubs
    while True:
        pool = np.empty(room, np.int32)
        pool[: len(neighbours)] = neighbours
        size, outside, seen = np.zeros((3, count), np.int32)
        mark, bucket, same_hash = np.full((3, count), NONE, np.int32)
        itself = np.arange(2 * count, dtype=np.int32)
        graph = Quotient(
            first=start[:-1].copy(),
            end=start[1:].copy(),
            pool=pool,
            used=len(neighbours),
            weight=~is_hub,
            ring=itself[:count].copy(),
            size=size,
            outside=outside,
            degree=degree.copy(),
            mark=mark,
            after=itself.copy(),
            before=itself,
            bucket=bucket,
            same_hash=same_hash,
            seen=seen,
        )
        if eliminate(graph, order[: count - len(hubs)]):
            return order
        room *= 2


@entry
def eliminate(graph: Quotient, order: Ints) -> int:
    """Fill `order`. Return 0 if the pool is too small."""
    count, done = len(graph.weight), 0
    for vertex in range(count):
        if graph.weight[vertex]:
            _enlist(graph, vertex)
    while done < len(order):
        if graph.used + count > len(graph.pool):
            return 0
        while graph.after[count + graph.lowest] >= count:
            graph.lowest += 1
        pivot = graph.after[count + graph.lowest]
        _form_clique(graph, pivot)
        _measure_overlaps(graph, pivot)
        for i in range(graph.first[pivot], graph.end[pivot]):
            if graph.weight[graph.pool[i]]:
                _prune(graph, graph.pool[i], pivot)
        vertex = pivot
        while True:
            order[done], vertex = vertex, graph.ring[vertex]
            done += 1
            if vertex == pivot:
                break
        _enlist_members(graph, pivot, len(order) - done)
    return 1


@kernel
def _enlist(graph: Quotient, vertex: int) -> None:
    head = len(graph.weight) + graph.degree[vertex]
    graph.before[vertex], graph.after[vertex] = head, graph.after[head]
    graph.before[graph.after[head]] = vertex
    graph.after[head] = vertex
    graph.lowest = min(graph.lowest, graph.degree[vertex])


@kernel
def _form_clique(graph: Quotient, pivot: int) -> None:
    """Gather the pivot's neighbours and the members of its cliques, which the new clique replaces."""
    first = graph.used
    _take(graph, pivot, pivot)
    for i in range(graph.first[pivot], graph.end[pivot]):
        other = graph.pool[i]
        _take(graph, other, pivot)
        if graph.size[other]:
            graph.size[other] = 0
            for k in range(graph.first[other], graph.end[other]):
                _take(graph, graph.pool[k], pivot)
    graph.first[pivot], graph.end[pivot], graph.weight[pivot] = first + 1, graph.used, 0


@kernel
def _take(graph: Quotient, vertex: int, pivot: int) -> None:
    if graph.weight[vertex] and graph.mark[vertex] != pivot:
        graph.mark[vertex], graph.pool[graph.used] = pivot, vertex
        graph.used += 1
        graph.after[graph.before[vertex]] = graph.after[vertex]
        graph.before[graph.after[vertex]] = graph.before[vertex]


@kernel
def _measure_overlaps(graph: Quotient, pivot: int) -> None:
    for i in range(graph.first[pivot], graph.end[pivot]):
        member = graph.pool[i]
        for k in range(graph.first[member], graph.end[member]):
            clique = graph.pool[k]
            if graph.size[clique]:
                if graph.mark[clique] != pivot:
                    graph.mark[clique], graph.outside[clique] = pivot, graph.size[clique]
                graph.outside[clique] -= graph.weight[member]


@kernel
def _prune(graph: Quotient, member: int, pivot: int) -> None:
    """Replace all that the new clique covers in a member's list, and bound its degree outside the clique."""
    end, degree, code = graph.first[member], 0, pivot
    for k in range(graph.first[member], graph.end[member]):
        other = graph.pool[k]
        beyond = graph.outside[other] if graph.size[other] else 0
        if graph.mark[other] != pivot:
            beyond = graph.weight[other]
        if beyond:
            graph.pool[end] = other
            end, degree, code = end + 1, degree + beyond, code + other
        else:
            graph.size[other] = 0
    graph.pool[end], graph.end[member] = pivot, end + 1
    graph.degree[member] = min(graph.degree[member], degree)
    if degree:
        _merge_with_twin(graph, member, pivot, code % len(graph.bucket))
    else:  # eliminating it now adds no fill
        _merge(graph, member, pivot)
        graph.weight[pivot] = 0


@kernel
def _merge_with_twin(graph: Quotient, member: int, pivot: int, code: int) -> None:
    """Members with equal lists can be eliminated as one."""
    latest = graph.bucket[code]
    # A bucket is stale unless its vertex was put there for this pivot. Vertices have no use for `outside`.
    is_live = latest != NONE and latest != member and graph.weight[latest] > 0
    if not (is_live and graph.outside[latest] == code and graph.pool[graph.end[latest] - 1] == pivot):
        latest = NONE
    twin = latest
    while twin != NONE:
        if _have_same_list(graph, member, twin):
            _merge(graph, member, twin)
            return
        twin = graph.same_hash[twin]
    graph.bucket[code], graph.same_hash[member], graph.outside[member] = member, latest, code


@kernel
def _have_same_list(graph: Quotient, one: int, other: int) -> bool:
    if graph.end[one] - graph.first[one] != graph.end[other] - graph.first[other]:
        return False
    graph.stamp += 1
    for k in range(graph.first[one], graph.end[one]):
        graph.seen[graph.pool[k]] = graph.stamp
    k = graph.first[other]
    while k < graph.end[other] and graph.seen[graph.pool[k]] == graph.stamp:
        k += 1
    return k == graph.end[other]


@kernel
def _merge(graph: Quotient, vertex: int, into: int) -> None:
    graph.weight[into] += graph.weight[vertex]
    graph.weight[vertex] = 0
    graph.ring[vertex], graph.ring[into] = graph.ring[into], graph.ring[vertex]


@kernel
def _enlist_members(graph: Quotient, pivot: int, left: int) -> None:
    end = graph.first[pivot]
    for i in range(graph.first[pivot], graph.end[pivot]):
        if graph.weight[graph.pool[i]]:
            graph.size[pivot] += graph.weight[graph.pool[i]]
            graph.pool[end] = graph.pool[i]
            end += 1
    graph.end[pivot] = graph.used = end
    for i in range(graph.first[pivot], end):
        member = graph.pool[i]
        graph.degree[member] = min(graph.degree[member] + graph.size[pivot], left) - graph.weight[member]
        _enlist(graph, member)
