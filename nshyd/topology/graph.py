"""The graph that the solvers balance: the network's links, and the edges that stand for other things."""

from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.compiled.records import Flags, Floats, Ints
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Network, incidence
from nshyd.topology.search import NEVER, RELUCTANT, WILLING, label_parts

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_HAIRLINE_M = 1e-3  # design files give such diameters to pipes that are yet to be chosen
# By kind of link
_HAS_PIN = np.isin(range(len(Kind)), (Kind.PRV, Kind.PSV, Kind.MOUTH))
_SWITCHES_ITSELF = np.isin(range(len(Kind)), (Kind.CHECK_VALVE, Kind.PUMP, Kind.PRV, Kind.PSV, Kind.FCV))


@frozen
class Graph(Frozen):
    """Edges come in this order: pipes, ties, pumps and valves, outflows, pins.

    One more node, the datum, has a head of 0. A tie is a shut pipe from it to a part with no source.
    An outflow runs to it from a junction, and so does the pin of a PRV or PSV, from the junction
    whose head the valve holds. Links that the file never opens are left out, unless they join two parts.
    """

    junction_count: int
    link_count: int
    datum: int
    start: Ints
    end: Ints
    link: Ints  # for a pin, its valve; NONE for ties and outflows
    rank: Ints
    pipe_end: int
    link_end: int
    outflow_end: int
    is_checked: Flags  # the edge's status can change during a run
    is_switch: Flags  # the edge can be made to hold its flow: checked, shut or a pin

    @property
    def loop_count(self) -> int:
        return len(self.start) - self.junction_count

    @cached_property
    def incidence(self) -> "csr_array":
        """Edges by nodes, [A12 A10]."""
        return incidence(self.start, self.end, self.datum + 1)


def build_graph(network: Network, outflow_junctions: Ints, keeps_shut_links: bool = False) -> Graph:
    """List the edges, and mark those whose status can change."""
    links, junctions, datum = network.links, network.junction_count, len(network.node_ids)
    is_checked = _can_change(network)
    is_shut = (links.status == Status.CLOSED) & ~is_checked
    part = parts(junctions, links.start[~is_shut], links.end[~is_shut])
    is_kept = ~is_shut | keeps_shut_links
    tied: Any = ()
    if part.any():  # some junctions have no open path to a source
        is_kept |= part[np.minimum(links.start, junctions)] != part[np.minimum(links.end, junctions)]
        tied = np.unique(parts(junctions, links.start, links.end), return_index=True)[1][1:]

    is_pipe = links.kind <= Kind.CHECK_VALVE
    pipes, devices = (is_kept & is_pipe).nonzero()[0], (is_kept & ~is_pipe).nonzero()[0]
    valves = devices[_HAS_PIN[links.kind[devices]]]
    pinned = np.where(links.kind[valves] == Kind.PSV, links.start[valves], links.end[valves])
    rank = np.where(hairlines(network, links.diameter_m), RELUCTANT, WILLING)
    of_links = np.array(
        [links.start, links.end, np.arange(len(rank)), rank, is_checked, is_checked | is_shut], np.int32
    )
    groups = [  # start, end, link, rank, is_checked, is_switch
        of_links.take(pipes, 1),
        _alike(len(tied), datum, tied, NONE, RELUCTANT, False, True),
        of_links.take(devices, 1),
        _alike(len(outflow_junctions), outflow_junctions, datum, NONE, NEVER, False, False),
        _alike(len(valves), pinned, datum, valves, NEVER, False, True),
    ]
    start, end, link, rank, checked, switch = np.concatenate(groups, axis=1)
    _, pipe_end, link_end, outflow_end, _ = accumulate(group.shape[1] for group in groups)
    return Graph(
        junctions,
        len(is_pipe),
        datum,
        start,
        end,
        link,
        rank,
        pipe_end,
        link_end,
        outflow_end,
        checked > 0,
        switch > 0,
    )


def _alike(count: int, *columns: Any) -> Ints:
    """Tabulate so many edges. A column has a value for each, or one for all."""
    table = np.empty((len(columns), count), np.int32)
    for place, column in enumerate(columns):
        table[place] = column
    return table


def ends_among(start: Ints, end: Ints, nodes: range) -> tuple[Any, Ints, Floats]:
    """List the incidence matrix's entries at these nodes: each one's edge, place in `nodes`, and sign."""
    node = np.concatenate([start, end]) - nodes.start
    ends = ((node >= 0) & (node < len(nodes))).nonzero()[0]
    is_end, edge = np.divmod(ends, max(len(start), 1))
    return edge, node[ends], 2.0 * is_end - 1.0


def hairlines(network: Network, diameter_m: Floats) -> Flags:
    """Mark the pipes that are too thin to be in the spanning tree."""
    return (network.links.kind <= Kind.CHECK_VALVE) & (diameter_m < _HAIRLINE_M)


def _can_change(network: Network) -> Flags:
    links = network.links
    is_tank = np.concatenate([np.zeros(network.junction_count, bool), network.sources.is_tank])
    is_fitting = links.kind >= Kind.MOUTH
    is_tank[links.start[is_fitting]] = is_tank[links.end[is_fitting]] = True
    can_change = _SWITCHES_ITSELF[links.kind] | _may_jump(network) | is_tank[links.start] | is_tank[links.end]
    can_change[network.controls.link] = can_change[network.rules.actions.link] = True
    can_change[network.settled_links] = False
    return can_change


def _may_jump(network: Network) -> Flags:
    """A valve whose loss jumps can come to rest on the jump, and must then hold its flow."""
    links, curves = network.links, network.curves
    may_jump = (links.kind == Kind.PBV) & (links.minor_loss > 0)
    for link in (links.kind == Kind.GPV).nonzero()[0]:
        first = curves.start[links.curve[link]]
        may_jump[link] = curves.x[first] != 0 or curves.y[first] != 0
    return may_jump


def parts(junction_count: int, start: Ints, end: Ints) -> Ints:
    """Label each junction, then the sources as one, by its connected part. The sources' part is 0."""
    label = np.arange(junction_count + 1, dtype=np.int32)
    label_parts(np.minimum(start, junction_count), np.minimum(end, junction_count), label)
    return label
