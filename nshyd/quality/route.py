"""The way that water takes in one span: the links from upstream to downstream, and what each node mixes.

All analyses share it. What arrives at a reservoir or tank is mixed in an inlet, which follows the nodes.
"""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, maximum, store, where
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch
from nshyd.linalg.vectors import padded, zeros
from nshyd.network.codes import NONE
from nshyd.network.model import Network

_STILL = 1e-9  # m³/s: a flow of round-off


class Route(Record):
    """A link has two ends, each in the list of its node."""

    first_end: Fixed[Ints]  # [node], and one more
    end_link: Fixed[Ints]
    end_sign: Fixed[Ints]  # of a flow that leaves the node
    end_far: Fixed[Ints]  # the node at the other end
    is_stop: Fixed[Flags]  # [node]: it does more than mix
    is_reservoir: Fixed[Flags]
    inlet: Fixed[Ints]  # a junction is its own
    is_open: Fixed[Floats]  # [node or inlet]: 1 if what no link takes away has left the network

    volume: Floats  # [link]
    flow: Floats  # its size
    heading: Ints  # its sign, or 0
    facing: Ints  # the last heading other than 0, which is the way that its queues point
    stopped: Ints  # the number of the span in which it last came to rest
    spans: int
    up: Ints  # a node
    down: Ints  # an inlet
    turned: Scratch[Ints]  # the links that have just changed their facing
    turned_count: int

    order: Ints  # of the links: those into a node come before those out of it
    order_count: int
    stops: Ints  # nodes
    stop_place: Ints  # where in the order each comes
    stop_count: int
    lagging: Ints  # links that close a cycle, and so are drawn from before they are filled
    lagging_count: int
    first_lagging_place: int  # all before this place in the order, and this stop, is upstream of them
    first_lagging_stop: int
    way: Scratch[Ints]  # [link]: the heading, or 0 if lagging
    waiting: Scratch[Ints]  # [node]: for how many links
    ready: Scratch[Ints]
    came_by: Scratch[Ints]

    inflow: Floats  # [node or inlet], from outside too
    outflow: Floats  # through links
    leaving: Floats  # the network
    per_inflow: Floats
    fresh_share: Floats  # of the inflow, that from outside
    is_still: Floats  # 1 if there is none


def plan_route(network: Network, is_stop: Flags) -> Route:
    links, nodes, junctions = network.links, len(network.node_ids), network.junction_count
    count, is_tank, ends = len(links.start), network.sources.is_tank, np.append(links.start, links.end)
    by_node, places = np.argsort(ends, kind="stable"), nodes + len(is_tank)
    inlet = np.append(np.arange(junctions), np.arange(nodes, places))
    is_open = zeros(places)
    is_open[:junctions], is_open[nodes:places] = 1.0, ~is_tank
    of_links = ("heading", "stopped", "turned", "order", "lagging", "way")
    of_nodes = ("stops", "stop_place", "waiting", "ready", "came_by")
    of_inlets = ("inflow", "outflow", "leaving", "per_inflow", "fresh_share", "is_still")
    return Route(
        first_end=np.searchsorted(ends[by_node], np.arange(nodes + 1)),
        end_link=by_node % count,
        end_sign=np.where(by_node < count, 1, -1),
        end_far=np.append(links.end, links.start)[by_node],
        is_stop=is_stop,
        is_reservoir=np.append(np.zeros(junctions, bool), ~is_tank),
        inlet=inlet,
        is_open=is_open,
        volume=zeros(count),
        flow=zeros(count),
        facing=np.ones(count),
        up=links.start,
        down=inlet[links.end],
        # The sort writes one place past what it keeps.
        **{name: np.zeros(count + 1, np.int32) for name in of_links},
        **{name: np.zeros(nodes + 1, np.int32) for name in of_nodes},
        **{name: np.zeros(padded(places)) for name in of_inlets},
    )


@kernel
def follow_flows(route: Route, network: Network, flows: Floats, outflows: Floats) -> None:
    """Take up a span's flows. The order is found again only if a link has turned, started or stopped."""
    route.spans += 1
    route.turned_count, has_changed = 0, route.spans == 1 or route.lagging_count > 0
    flow, heading = route.flow, route.heading
    for k in range(0, len(flow), WIDTH):
        size = abs(load(flows, k))
        store(flow, k, where(size >= _STILL, where(size < math.inf, size, 0.0), 0.0))
    for link in range(len(route.facing)):
        sign = (flow[link] > 0) * (1 - 2 * (flows[link] < 0))
        if sign != heading[link]:
            _change_heading(route, network, link, sign)
            has_changed = True
    if has_changed:
        _sort(route, network)
    _weigh(route, network.junction_count, outflows)


@kernel
def _change_heading(route: Route, network: Network, link: int, sign: int) -> None:
    """A pause does not change the facing, so water comes back out in the right order after one."""
    route.heading[link], route.stopped[link] = sign, route.spans
    if sign == -route.facing[link]:
        start, end = network.links.start[link], network.links.end[link]
        route.up[link], route.down[link] = start if sign > 0 else end, route.inlet[end if sign > 0 else start]
        route.facing[link], route.turned[route.turned_count] = sign, link
        route.turned_count += 1


@kernel
def _sort(route: Route, network: Network) -> None:
    """Kahn's algorithm. A reservoir waits for nothing, since it absorbs what enters."""
    way, waiting, ready, order = route.way, route.waiting, route.ready, route.order
    first_end, end_link, end_sign, end_far = route.first_end, route.end_link, route.end_sign, route.end_far
    nodes, found, placed, stuck = len(route.inlet), 0, 0, 0
    _count_inflows(route, network)
    for node in range(nodes):
        ready[found] = node
        found += waiting[node] == 0
    route.stop_count = route.lagging_count = 0
    for taken in range(nodes):
        while taken == found:
            while waiting[stuck] <= 0:
                stuck += 1
            if not route.lagging_count:
                route.first_lagging_place, route.first_lagging_stop = placed, route.stop_count
            ready[found] = _break_cycle(route, stuck)
            found += waiting[ready[found]] == 0
        node = ready[taken]
        if route.is_stop[node]:
            route.stops[route.stop_count], route.stop_place[route.stop_count] = node, placed
            route.stop_count += 1
        for end in range(first_end[node], first_end[node + 1]):
            link, far = end_link[end], end_far[end]
            is_out = int(way[link] == end_sign[end])  # counted, as a branch could not be foreseen
            order[placed], ready[found], left = link, far, waiting[far] - is_out
            waiting[far], placed, found = left, placed + is_out, found + (is_out & (left == 0))
    route.order_count = placed


@kernel
def _count_inflows(route: Route, network: Network) -> None:
    way, waiting, start, end = route.way, route.waiting, network.links.start, network.links.end
    for node in range(len(waiting)):
        waiting[node], route.came_by[node] = 0, NONE
    for link in range(len(start)):
        sign = way[link] = route.heading[link]
        waiting[end[link] if sign > 0 else start[link]] += sign != 0
    for node in range(network.junction_count, len(route.inlet)):
        waiting[node] *= not route.is_reservoir[node]


@kernel
def _break_cycle(route: Route, first: int) -> int:
    """Walk upstream until a cycle closes. Let its slowest link lag, and return the node that this feeds."""
    came_by, node = route.came_by, first
    while came_by[node] == NONE:
        end = route.first_end[node]
        while (
            route.way[route.end_link[end]] != -route.end_sign[end] or route.waiting[route.end_far[end]] <= 0
        ):
            end += 1
        came_by[node] = route.end_link[end]
        node = route.end_far[end]
    fed, other = node, route.up[came_by[node]]
    while other != node:
        if _residence_s(route, came_by[other]) > _residence_s(route, came_by[fed]):
            fed = other
        other = route.up[came_by[other]]
    route.lagging[route.lagging_count], route.way[came_by[fed]] = came_by[fed], 0
    route.lagging_count += 1
    route.waiting[fed] -= 1
    while came_by[first] != NONE:
        link, came_by[first] = came_by[first], NONE
        first = route.up[link]
    return fed


@kernel
def _residence_s(route: Route, link: int) -> float:
    return route.volume[link] / route.flow[link]


@kernel
def _weigh(route: Route, junctions: int, outflows: Floats) -> None:
    """What enters or leaves a junction from outside is what its links lack, so it balances exactly."""
    inflow, outflow, flow, up, down = route.inflow, route.outflow, route.flow, route.up, route.down
    for i in range(0, len(inflow), WIDTH):
        store(inflow, i, 0.0)
        store(outflow, i, 0.0)
    for link in range(len(up)):
        inflow[down[link]] += flow[link]
        outflow[up[link]] += flow[link]
    for j in range(junctions, len(outflows)):
        outflows[j] = 0.0
    for i in range(0, len(inflow), WIDTH):
        piped, sent = load(inflow, i), load(outflow, i)
        fresh = 0.0 * piped
        if i < junctions:
            fresh = where(load(outflows, i) < -_STILL, maximum(sent - piped, fresh), fresh)
        whole = piped + fresh
        per_inflow = where(whole > 0.0, 1.0 / whole, 0.0)
        store(inflow, i, whole)
        store(route.leaving, i, (whole - sent) * load(route.is_open, i))
        store(route.per_inflow, i, per_inflow)
        store(route.fresh_share, i, fresh * per_inflow)
        store(route.is_still, i, where(whole > 0.0, 0.0 * whole, 1.0))
