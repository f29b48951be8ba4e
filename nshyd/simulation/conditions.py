"""Check each solution for what a user should be warned of, and log when that starts and stops."""

from enum import IntEnum

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, any_of, load
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.laws.pumps import has_constant_power
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import Kind, Status
from nshyd.simulation.journal import Log, append
from nshyd.simulation.tanks import STILL, Tanks
from nshyd.solvers.state import FLOW_TOLERANCE, HEAD_TOLERANCE, Hydraulics, is_pin, link_flow
from nshyd.solvers.subnets import group_of

_SWINGS = 3  # reversals in a row that count as oscillation
_SWING_M = 0.05


class Condition(IntEnum):
    NONE = 0
    NOT_CONVERGED = 1  # of the whole network
    NEGATIVE_PRESSURE = 2
    EMITTER_BACKFLOW = 3
    CUT_OFF = 4  # of a subnet
    TANK_OSCILLATES = 5  # of a source
    TANK_OVERDRAWN = 6
    PUMP_CANNOT_LIFT = 7  # of a link
    PUMP_OFF_CURVE = 8
    PUMP_NO_FLOW = 9
    VALVE_CANNOT_HOLD = 10
    PBV_ADDS_HEAD = 11


class Conditions(Record):
    """The Condition that holds for each thing, and what the checks remember."""

    last_time: int
    of_network: Ints  # [Condition]: one for each of the network's own
    of_subnet: Ints
    known_subnets: int
    of_source: Ints
    of_link: Ints
    elevation: Fixed[Values]  # [junction], padded with −∞
    marks: Ints  # [node or link]: a bit for each Condition that it ever had a part in
    was_commanded: bool  # a caller, control, rule or speed pattern changed something for this solution
    demand: float  # of all junctions
    demand_change: float
    turn_time: Floats  # [source]: when it last turned from filling to draining or back, and its head then
    turn_head: Floats
    spare: Floats  # the volume above empty at the last solution
    swings: Ints


def plan_conditions(state: Hydraulics) -> Conditions:
    """Begin with no condition holding."""
    network, sources = state.network, len(state.network.sources.is_tank)
    elevation = zeros(network.junction_count) - np.inf
    elevation[: network.junction_count] = network.elevation_m[: network.junction_count]
    return Conditions(
        of_network=np.zeros(Condition.CUT_OFF),
        of_subnet=np.zeros(len(state.subnets.group)),
        of_link=np.zeros(len(network.link_ids)),
        elevation=elevation,
        marks=np.zeros(len(network.node_ids) + len(network.link_ids) + WIDTH),
        turn_head=np.full(sources, -np.inf),
        **{name: np.zeros(sources) for name in ("of_source", "turn_time", "spare", "swings")},
    )


def most_conditions(state: Hydraulics) -> int:
    """The most rows that one step can log."""
    sources = len(state.network.sources.is_tank)
    return Condition.CUT_OFF + 2 * len(state.subnets.group) + sources + len(state.point)


@kernel
def _note(conditions: Conditions, log: Log, time: int, held: Ints, element: int, condition: int) -> None:
    if condition != held[element]:
        last_time = conditions.last_time
        append(log, (float(time), float(last_time), float(element), float(held[element]), float(condition)))
        held[element] = condition


@kernel
def _note_network(conditions: Conditions, log: Log, time: int, condition: Condition, holds: bool) -> None:
    _note(conditions, log, time, conditions.of_network, condition + 0, condition * holds)


@kernel
def _mark_link(state: Hydraulics, conditions: Conditions, link: int, condition: Condition) -> None:
    conditions.marks[len(state.network.elevation_m) + link] |= 1 << condition + 0


@kernel
def check_conditions(
    state: Hydraulics,
    tanks: Tanks,
    conditions: Conditions,
    log: Log,
    time: int,
    demand: float,
    is_converged: bool,
) -> None:
    """Log each condition that has begun or ended since the last step."""
    conditions.demand_change, conditions.demand = demand - conditions.demand, demand
    for s in range(0 if is_converged else state.switches.checked_end):
        if state.switches.changes[s] > 2:
            _mark_link(state, conditions, state.switches.link[s], Condition.NOT_CONVERGED)
    _note_network(conditions, log, time, Condition.NOT_CONVERGED, not is_converged)
    _note_network(
        conditions, log, time, Condition.NEGATIVE_PRESSURE, _mark_negative_pressures(state, conditions)
    )
    _note_network(conditions, log, time, Condition.EMITTER_BACKFLOW, _mark_backflows(state, conditions))
    _check_subnets(state, conditions, log, time)
    for source in range(len(tanks.volume)):
        if state.network.sources.is_tank[source]:
            condition = _tank_condition(state, tanks, conditions, source, time)
            _note(conditions, log, time, conditions.of_source, source, condition + 0)
    for k in range(state.layout.pipe_end, state.layout.link_end):
        link = state.layout.link[k]
        _note(conditions, log, time, conditions.of_link, link, _link_condition(state, link) + 0)
    conditions.last_time, conditions.was_commanded = time, False


@kernel
def _check_subnets(state: Hydraulics, conditions: Conditions, log: Log, time: int) -> None:
    subnets, switches = state.subnets, state.switches
    for subnet in range(conditions.known_subnets, subnets.count):  # a piece has the past of the whole
        conditions.of_subnet[subnet] = conditions.of_subnet[subnets.parent[subnet]]
        append(log, (float(time), float(time), float(subnet), 0.0, 0.0, float(subnets.parent[subnet])))
    conditions.known_subnets = subnets.count
    for subnet in range(subnets.count):
        _note(
            conditions,
            log,
            time,
            conditions.of_subnet,
            subnet,
            Condition.CUT_OFF * (subnets.group[subnet] != 0),
        )
    for s in range(switches.count if subnets.floating else 0):
        if group_of(state, switches.start[s]) != group_of(state, switches.end[s]) and not is_pin(switches, s):
            _mark_link(state, conditions, switches.link[s], Condition.CUT_OFF)


@kernel
def _mark_negative_pressures(state: Hydraulics, conditions: Conditions) -> bool:
    """Only where water is being drawn, since that demand could not really be met."""
    is_found = False
    for first in range(0, len(conditions.elevation), WIDTH):
        pressure = load(state.head, first) - load(conditions.elevation, first)
        if any_of((pressure < 0.0) & (load(state.demand, first) > 0.0)):
            is_found = True
            for j in range(first, first + WIDTH):
                is_negative = (state.head[j] < conditions.elevation[j]) & (state.demand[j] > 0)
                conditions.marks[j] |= is_negative << Condition.NEGATIVE_PRESSURE + 0
    return is_found


@kernel
def _mark_backflows(state: Hydraulics, conditions: Conditions) -> bool:
    is_found = False
    for k in range(state.layout.link_end + state.outflows.laws.demand_count, state.layout.outflow_end):
        if state.flow[k] < -STILL:
            is_found = True
            conditions.marks[state.layout.start[k]] |= 1 << Condition.EMITTER_BACKFLOW + 0
    return is_found


@kernel
def _tank_condition(
    state: Hydraulics, tanks: Tanks, conditions: Conditions, source: int, time: int
) -> Condition:
    node, inflow, last = (
        state.network.junction_count + source,
        tanks.inflow[source],
        tanks.last_inflow[source],
    )
    is_overdue = time - conditions.turn_time[source] > state.network.times.hydraulic_step_s
    if inflow * last < 0:
        # A tank that swings for want of a shorter step turns round with no control or demand to make it.
        is_unforced = not conditions.was_commanded and abs(inflow - last) > 2 * abs(conditions.demand_change)
        is_swing = (
            is_unforced and not is_overdue and abs(state.head[node] - conditions.turn_head[source]) > _SWING_M
        )
        conditions.swings[source] = conditions.swings[source] + 1 if is_swing else 0
        conditions.turn_time[source], conditions.turn_head[source] = time, state.head[node]
    elif is_overdue:
        conditions.swings[source] = 0
    was_dry = conditions.spare[source] < -last * (time - conditions.last_time - 2)
    conditions.spare[source] = tanks.volume[source] - tanks.empty[source]
    if conditions.swings[source] >= _SWINGS:
        return Condition.TANK_OSCILLATES
    return Condition.TANK_OVERDRAWN if was_dry and last < -STILL else Condition.NONE


@kernel
def _link_condition(state: Hydraulics, link: int) -> Condition:
    kind, status, flow = state.network.links.kind[link], state.status[link], link_flow(state, link)
    if status == Status.CANNOT_LIFT:
        return Condition.PUMP_CANNOT_LIFT
    if status == Status.CANNOT_HOLD:
        return Condition.VALVE_CANNOT_HOLD
    if (
        kind == Kind.PBV
        and flow < -FLOW_TOLERANCE
        and state.loss[state.layout.link_slot[link]] > HEAD_TOLERANCE
    ):
        return Condition.PBV_ADDS_HEAD
    if kind == Kind.PUMP and status == Status.OPEN:
        if flow < -FLOW_TOLERANCE or flow > state.setting[link] * state.pumps.largest_m3s[link]:
            return Condition.PUMP_OFF_CURVE
    elif status == Status.TEMPORARILY_CLOSED and has_constant_power(state.pumps, link):
        links = state.network.links
        is_tank_limit = state.is_empty[links.start[link]] or state.is_full[links.end[link]]
        return Condition.NONE if is_tank_limit else Condition.PUMP_NO_FLOW
    return Condition.NONE
