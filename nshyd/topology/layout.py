"""The order in which a solver keeps edges, chosen so that its loops run on whole packs.

Edges with the same row of Z, up to sign, form a chain and share one flow correction. Chains of pipes are
sorted by length and interleaved in blocks of eight, so that one pack holds one pipe of each chain.
Slots then hold: those blocks, the pipes in no loop, and the graph's other edges in their own order.
"""

import hashlib
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Floats, Ints
from nshyd.linalg.sparse import Sparse, grouped, ranks, spread, starts
from nshyd.linalg.vectors import padded
from nshyd.network.codes import NONE
from nshyd.network.frozen import frozen
from nshyd.network.model import Table
from nshyd.topology.graph import Graph

_LONGEST_CHAIN = 32
_SLOTS_PER_CHAIN = 3  # that cost as much time as one more chain


@frozen
class Layout(Table):
    """Each edge's slot. Each `…_end` is the first slot after those of its kind."""

    block_start: Ints  # the first slot of each block, then the end of the last
    loop_end: int
    pipe_end: int
    link_end: int
    outflow_end: int
    edge_end: int
    slot: Ints  # [edge]
    sign: Floats  # [edge]: −1 for a pipe that is kept back to front, to point along its chain
    start: Ints  # [slot]: nodes; padding runs from the datum to itself
    end: Ints
    link: Ints  # [slot]: as in Graph
    link_slot: Ints  # [link]
    link_sign: Floats  # 0 for a link that the graph leaves out
    chain_edge: Ints  # [chain]: one of its edges. Each slot past the pipes is a chain of its own
    chain_length: Floats


def lay_out(graph: Graph, basis: Sparse | None, region: Ints, spare_slots: int = 0) -> Layout:
    """Give each edge its slot. Without a basis there are no chains of pipes."""
    edges = len(graph.start)
    slot, sign = np.full(edges, NONE, np.int32), np.ones(edges)
    members, lengths = np.zeros(0, np.int32), np.zeros(0, np.int32)
    if basis is not None:
        members, lengths, sign[: graph.pipe_end] = _chains(basis, region, graph.pipe_end)
    chain_length = np.append(lengths, np.zeros(spare := -len(lengths) % WIDTH, np.int32))
    block_start = starts(WIDTH * chain_length.reshape(-1, WIDTH).max(axis=1, initial=0))
    chain, place = spread(lengths)
    slot[members] = block_start[chain // WIDTH] + WIDTH * place + chain % WIDTH

    loop_end = int(block_start[-1])
    branches = (slot[: graph.pipe_end] == NONE).nonzero()[0]
    slot[branches[region[branches].argsort(kind="stable")]] = loop_end + np.arange(len(branches))
    pipe_end = loop_end + padded(len(branches))
    others = np.arange(graph.pipe_end, edges)
    offset = pipe_end - graph.pipe_end
    slot[others] = others + offset

    # The last slot is always empty, for links that the graph leaves out.
    size = padded(edges + offset + spare_slots + 1)
    start, end, link = (np.full(size, value, np.int32) for value in (graph.datum, graph.datum, NONE))
    start[slot], end[slot] = np.where(sign > 0, [graph.start, graph.end], [graph.end, graph.start])
    link[slot] = graph.link
    real = (graph.link[: graph.link_end] != NONE).nonzero()[0]
    link_slot = np.full(padded(graph.link_count), size - 1, np.int32)
    link_sign = np.zeros(padded(graph.link_count))
    link_slot[graph.link[real]], link_sign[graph.link[real]] = slot[real], sign[real]
    return Layout(
        block_start=block_start,
        loop_end=loop_end,
        pipe_end=pipe_end,
        link_end=graph.link_end + offset,
        outflow_end=graph.outflow_end + offset,
        edge_end=edges + offset,
        slot=slot,
        sign=sign,
        start=start,
        end=end,
        link=link,
        link_slot=link_slot,
        link_sign=link_sign,
        chain_edge=np.concatenate([members[place == 0], np.full(spare, NONE), others]).astype(np.int32),
        chain_length=np.concatenate([chain_length, np.ones(len(others))]),
    )


@cache
def _directions(length: int) -> Floats:
    """Two random vectors, from a hash, since numpy.random is slow to import. Longer ones begin alike."""
    bits = np.frombuffer(hashlib.shake_128().digest(16 * length), "<u8")
    return (1 + bits / 2.0**64).reshape(length, 2).T.copy()


def _chains(basis: Sparse, region: Ints, pipe_count: int) -> tuple[NDArray, NDArray, Floats]:
    """Return the pipes in loops, longest chain first; each chain's length; and each pipe's sign."""
    # Rows that are equal up to sign have exactly equal projections, and others as good as never do.
    terms = _directions(1 << basis.width.bit_length()).take(basis.column, 1) * basis.value
    row = basis.row
    projection = np.array([np.bincount(row, each, basis.height)[:pipe_count] for each in terms])
    sign = np.where(projection[0] < 0, -1.0, 1.0)
    pipes = basis.lengths[:pipe_count].nonzero()[0]
    keys = (projection * sign).take(pipes, 1)
    order = np.lexsort(keys)
    keys = keys.take(order, 1)
    is_first = np.ones(len(pipes), bool)
    is_first[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    pipes, chain = pipes[order], is_first.cumsum() - 1
    lengths = np.bincount(chain)
    is_first = spread(lengths)[1] % _longest_piece(lengths) == 0
    chain = is_first.cumsum() - 1
    lengths, leaders = np.bincount(chain), pipes[is_first]
    # Rows of Z are taken eight at a time too. Chains of neighbouring loops tend to settle together, which
    # lets NSM2 skip their block.
    by_length = np.lexsort(
        (basis.column[basis.start[leaders]], -basis.lengths[leaders], -lengths, region[leaders])
    )
    return pipes[grouped(ranks(by_length)[chain], len(lengths))[1]], lengths[by_length], sign


def _longest_piece(lengths: NDArray) -> int:
    """The longest chains differ most, and so pad their blocks most. Cutting them up costs more chains."""
    chains = np.bincount(lengths)  # of each length
    length, limit = np.arange(len(chains)), np.arange(1, min(len(chains), _LONGEST_CHAIN) + 2)
    # [place, limit]: how many pieces have a pipe in their first, second, third… place.
    place, most = limit[:, None, None] - 1, limit[:, None]
    pipes = (place < most) * (length // most + (length % most > place)) @ chains
    slots = (pipes + -pipes % WIDTH).sum(axis=0)
    return int(limit[(slots + _SLOTS_PER_CHAIN * pipes[0]).argmin()])
