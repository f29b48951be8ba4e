"""Reduce each scenario's rows of heads and flows, as they pass, to the arrays that the caller keeps."""

import math
from dataclasses import dataclass

import numpy as np

from nshyd.compiled.kernels import inlined, kernel, part
from nshyd.compiled.packs import WIDTH, Pack, load, store, where
from nshyd.compiled.records import Fixed, Floats, Ints, Record
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE, Kind
from nshyd.network.model import Network, Table
from nshyd.simulation.energy import COST, KWH, TOTALS
from nshyd.simulation.journal import Report
from nshyd.simulation.period import Period
from nshyd.simulation.reporting import reported_elevations


@dataclass(frozen=True, eq=False)
class Places(Table):
    """The layout of a block. It has the warnings of all its scenarios, and then each array of them all."""

    duration: int
    first_report: int
    times: int
    first_quality_row: int  # that counts towards its extremes
    width: int  # the values of one scenario
    nodes: Ints  # whose series are kept
    links: Ints
    tanks: Ints  # as nodes
    # For each quantity, how many of one scenario's values come before it; NONE if it is not kept.
    min_pressures: int
    max_pressures: int
    max_velocities: int
    unmet_demand: int
    pump_energy: int
    pump_cost: int
    heads: int
    pressures: int
    flows: int
    tank_levels: int
    min_quality: int
    max_quality: int
    quality: int


class Reducer(Record):
    """One thread's row of results, in the file's units, and where it goes."""

    places: Places
    size: int  # the scenarios in the block
    report: Report  # of one row
    elevations: Floats  # [node]; the report writes those of the sources
    pressures: Floats
    per_flow: Floats  # [lane, link]: the velocity at a flow of 1
    link_count: Fixed[int]
    node_count: Fixed[int]
    pressure_per_length: Fixed[float]
    flow_per_length: Fixed[float]  # in SI
    flow_m3s: Fixed[float]


def new_reducer(network: Network) -> Reducer:
    units, nodes, links = network.units, len(network.node_ids), len(network.link_ids)
    elevations = zeros(nodes)
    elevations[:nodes] = reported_elevations(network, units)
    report = Report(room=1, heads=zeros(nodes), source_elevations=elevations[network.junction_count : nodes])
    return Reducer(
        report=report,
        elevations=elevations,
        pressures=zeros(nodes),
        per_flow=np.empty(WIDTH * links),
        link_count=links,
        node_count=nodes,
        pressure_per_length=units.length_m / units.pressure_m,
        flow_per_length=units.flow_m3s / units.length_m,
        flow_m3s=units.flow_m3s,
    )


def aim(reducer: Reducer, places: Places) -> None:
    """Have it fill another layout. Flows are reported only if they are needed."""
    reducer.places = places
    reducer.report.flows = zeros(reducer.link_count * (max(places.flows, places.max_velocities) != NONE))


@kernel
def needs_each_row(places: Places) -> bool:
    """Otherwise one row of the lowest heads will do."""
    of_nodes = max(places.max_pressures, places.heads, places.pressures)
    return max(of_nodes, places.max_velocities, places.flows) != NONE


@kernel
def _array(reducer: Reducer, block: Floats, start: int, index: int, length: int) -> Floats:
    """One scenario's values of a quantity, or one time's. Empty if it is not kept."""
    if start == NONE:
        return part(block, 0, 0)
    return part(block, reducer.size * start + index * length, length)


@kernel
def note_diameters(reducer: Reducer, period: Period, lane: int) -> None:
    """v = q / (π/4·d²)"""
    state, links = period.state, reducer.link_count
    for link in range(0 if reducer.places.max_velocities == NONE else links):
        area_m2 = math.pi / 4 * (state.diameter_m[link] * state.diameter_m[link])
        is_pump = state.network.links.kind[link] == Kind.PUMP
        reducer.per_flow[lane * links + link] = 0.0 if is_pump else reducer.flow_per_length / area_m2


@kernel
def keep_row(reducer: Reducer, block: Floats, scenario: int, lane: int, row: int) -> None:
    """Take in the report's row, which is for a scenario's report time with this number."""
    places, report, pressures = reducer.places, reducer.report, reducer.pressures
    nodes, links, index = reducer.node_count, reducer.link_count, scenario * places.times + row
    for i in range(0, nodes, WIDTH):
        store(
            pressures, i, (load(report.heads, i) - load(reducer.elevations, i)) * reducer.pressure_per_length
        )
    _keep_extremes(_array(reducer, block, places.min_pressures, scenario, nodes), pressures, -1.0, row == 0)
    _keep_extremes(_array(reducer, block, places.max_pressures, scenario, nodes), pressures, 1.0, row == 0)
    _pick(_array(reducer, block, places.heads, index, len(places.nodes)), report.heads, places.nodes)
    _pick(_array(reducer, block, places.pressures, index, len(places.nodes)), pressures, places.nodes)
    _pick(_array(reducer, block, places.flows, index, len(places.links)), report.flows, places.links)
    levels = _array(reducer, block, places.tank_levels, index, len(places.tanks))
    for tank in range(len(levels)):
        levels[tank] = report.heads[places.tanks[tank]] - reducer.elevations[places.tanks[tank]]
    fastest = _array(reducer, block, places.max_velocities, scenario, links)
    for link in range(len(fastest)):
        velocity = abs(report.flows[link]) * reducer.per_flow[lane * links + link]
        fastest[link] = velocity if row == 0 else max(velocity, fastest[link])


@kernel
def keep_quality(reducer: Reducer, values: Floats, block: Floats, scenario: int, row: int) -> None:
    places, nodes = reducer.places, reducer.node_count
    if row >= places.first_quality_row:
        for start, sign in ((places.min_quality, -1.0), (places.max_quality, 1.0)):
            kept = _array(reducer, block, start, scenario, nodes)
            _keep_extremes(kept, values, sign, row == places.first_quality_row)
    series = _array(reducer, block, places.quality, scenario * places.times + row, len(places.nodes))
    _pick(series, values, places.nodes)


@kernel
def _pick(kept: Floats, values: Floats, chosen: Ints) -> None:
    for i in range(len(kept)):
        kept[i] = values[chosen[i]]


@kernel
def _keep_extremes(kept: Floats, values: Floats, sign: float, is_first: bool) -> None:
    whole_packs = len(kept) - len(kept) % WIDTH
    for i in range(0, whole_packs, WIDTH):
        store(kept, i, load(values, i) if is_first else _extreme(load(kept, i), load(values, i), sign))
    for i in range(whole_packs, len(kept)):
        kept[i] = values[i] if is_first else _extreme(kept[i], values[i], sign)


@inlined
def _extreme(old: Pack, new: Pack, sign: float) -> Pack:
    """The higher, or with a sign of −1 the lower. NaN spreads, so that being cut off is not overlooked."""
    return where(sign * new > sign * old, new, old) + 0.0 * new


@kernel
def keep_totals(reducer: Reducer, period: Period, block: Floats, scenario: int) -> None:
    """Take in the sums of a run that has ended."""
    places, totals, pumps = reducer.places, period.meters.totals, len(period.meters.kw)
    unmet = _array(reducer, block, places.unmet_demand, scenario, len(period.shortfall))
    for junction in range(len(unmet)):
        unmet[junction] = period.shortfall[junction] / places.times / reducer.flow_m3s
    for start, total in ((places.pump_energy, KWH + 0), (places.pump_cost, COST + 0)):
        kept = _array(reducer, block, start, scenario, pumps)
        for pump in range(len(kept)):
            kept[pump] = totals[TOTALS * pump + total]
