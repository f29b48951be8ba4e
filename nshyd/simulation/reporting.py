"""Turn the present solution into a row of results."""

import math

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load, store, store_past_cache
from nshyd.compiled.records import Floats
from nshyd.network.codes import Status
from nshyd.network.model import Network
from nshyd.network.units import Units
from nshyd.simulation.journal import Report
from nshyd.simulation.period import Period
from nshyd.solvers.outflows import FULL
from nshyd.solvers.rationing import cut_of
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.subnets import group_of


def reported_elevations(network: Network, units: Units) -> Floats:
    """[node]. Rounded as `write_row` rounds heads, so that a head at the ground is a pressure of just 0."""
    return network.elevation_m * (1 / units.length_m)


@kernel
def write_row(period: Period, report: Report, row: int) -> None:
    """Write heads and flows in the file's order and units. What no source reaches has no head and no flow."""
    state, subnets = period.state, period.state.subnets
    heads, flows, elevation_m = report.heads, report.flows, period.reservoirs.elevation_m
    junctions, links = state.fittings.junction_count, state.fittings.link_count
    nodes = junctions + len(elevation_m)
    start, end = _whole_lines(row * nodes, nodes * report.is_large)
    for i in range(0, nodes, WIDTH):
        if not start <= i <= end - WIDTH:
            store(heads, row * nodes + i, load(state.head, i) * period.per_metre)
    for i in range(start, end, WIDTH):
        store_past_cache(heads, row * nodes + i, load(state.head, i) * period.per_metre)
    for subnet in range(subnets.count if subnets.floating else 0):
        for i in range(
            subnets.first_node[subnet], subnets.first_node[subnet + 1] if subnets.group[subnet] else 0
        ):
            if subnets.node[i] < junctions:
                heads[row * nodes + subnets.node[i]] = math.nan
    if len(flows):
        write_flows(state, period.per_m3s, flows, row * links, report.is_large)
    for source in range(len(elevation_m)):
        heads[row * nodes + junctions + source] = (
            state.head[state.network.junction_count + source] * period.per_metre
        )
        report.source_elevations[row * len(elevation_m) + source] = elevation_m[source] * period.per_metre


@kernel
def _whole_lines(first: int, count: int) -> tuple[int, int]:
    """Which of so many values from `first` on fill whole cache lines."""
    start = -first % WIDTH
    return start, start + (count - start) // WIDTH * WIDTH


@inlined
def _flows(state: Hydraulics, per_m3s: Floats, k: int) -> Pack:
    return gather(state.flow, state.layout.link_slot, k) * load(per_m3s, k) + 0.0  # which turns −0 into 0


@kernel
def write_flows(state: Hydraulics, per_m3s: Floats, flows: Floats, first: int, is_large: bool) -> None:
    """In the file's order. `per_m3s` has the sign that undoes the layout's."""
    switches, links = state.switches, state.fittings.link_count
    start, end = _whole_lines(first, links * is_large)
    for k in range(0, links, WIDTH):
        if not start <= k <= end - WIDTH:
            store(flows, first + k, _flows(state, per_m3s, k))
    for k in range(start, end, WIDTH):
        store_past_cache(flows, first + k, _flows(state, per_m3s, k))
    for k in range(links if state.has_idle_flow else 0):
        if group_of(state, state.network.links.start[k]) != 0:
            flows[first + k] = 0.0
    for s in range(switches.count):
        link = switches.link[s]
        if state.status[link] <= Status.CLOSED and link < links:
            flows[first + link] = 0.0


@kernel
def add_shortfall(state: Hydraulics, shortfall: Floats) -> None:
    """Add what each junction asks for and does not get, for want of pressure or of a source."""
    outflows, subnets = state.outflows, state.subnets
    for o in range(outflows.laws.demand_count):
        if outflows.bound[o] != FULL:
            delivered = max(state.flow[state.layout.link_end + o], 0.0)
            shortfall[outflows.laws.junction[o]] += max(outflows.full[o] - delivered, 0.0)
    for junction in range(state.fittings.junction_count if state.storage.is_rationing else 0):
        if cut_of(state, junction) and group_of(state, junction) == 0:
            shortfall[junction] += state.requested[junction] - state.demand[junction]
    for subnet in range(subnets.count if subnets.floating else 0):
        for i in range(
            subnets.first_node[subnet], subnets.first_node[subnet + 1] if subnets.group[subnet] else 0
        ):
            if state.requested[subnets.node[i]] > 0:
                shortfall[subnets.node[i]] += state.requested[subnets.node[i]]
