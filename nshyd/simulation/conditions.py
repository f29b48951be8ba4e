"""Check each solution for what a user should be warned of, and log when that starts and stops."""

import math
from enum import IntEnum

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, any_of, load
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.laws.pumps import has_constant_power, pump_loss
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE, Kind, Status
from nshyd.simulation.journal import Log, append
from nshyd.simulation.tanks import STILL, Tanks
from nshyd.simulation.water import Ledger, note_worst_shortfall
from nshyd.solvers.losses import fixes_flow
from nshyd.solvers.rationing import cut_of
from nshyd.solvers.state import (
    FLOW_TOLERANCE,
    HEAD_TOLERANCE,
    Hydraulics,
    is_implicit,
    is_pin,
    is_pressure_driven,
    link_flow,
    outflow_slot,
)
from nshyd.solvers.subnets import group_of

_SWINGS = 3  # reversals in a row that count as oscillation
_SWING_M = 0.05
_MET = 1 - 1e-6  # of a demand
_ROUND_OFF = 1e-10  # m³/s
_BEYOND_ALL = 1e300
_PAST_SHUTOFF_M = HEAD_TOLERANCE / 10  # more than round-off, and less than shuts a pump


class Condition(IntEnum):
    """Stored batches hold these numbers, so new ones go last."""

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
    DEMAND_NOT_MET = 12  # of the whole network
    WATER_UNACCOUNTED = 13
    AGE_NOT_SETTLED = 14  # found by water quality, and so never in the log


class Conditions(Record):
    """The Condition that holds for each thing, and what the checks remember."""

    last_time: int
    of_network: Ints  # [Condition]: one for each of the network's own
    of_subnet: Ints
    known_subnets: int
    of_source: Ints
    of_link: Ints
    elevation: Fixed[Values]  # [junction], padded with −∞
    junction_marks: Ints  # a bit for each Condition that it ever had a part in
    link_marks: Ints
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
        of_network=np.zeros(len(Condition)),
        of_subnet=np.zeros(len(state.subnets.group)),
        of_link=np.zeros(len(network.link_ids)),
        elevation=elevation,
        junction_marks=np.zeros(len(elevation)),
        link_marks=np.zeros(len(network.link_ids) + 1),
        turn_head=np.full(sources, -np.inf),
        **{name: np.zeros(sources) for name in ("of_source", "turn_time", "spare", "swings")},
    )


def most_conditions(state: Hydraulics) -> int:
    """The most rows that one step can log."""
    sources = len(state.network.sources.is_tank)
    return len(Condition) + 2 * len(state.subnets.group) + sources + len(state.point)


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
def _mark_link(conditions: Conditions, link: int, condition: Condition) -> None:
    conditions.link_marks[link] |= 1 << condition + 0


@kernel
def check_conditions(
    state: Hydraulics,
    tanks: Tanks,
    ledger: Ledger,
    conditions: Conditions,
    log: Log,
    time: int,
    is_converged: bool,
) -> None:
    """Log each condition that has begun or ended since the last step."""
    conditions.demand_change, conditions.demand = ledger.net_demand - conditions.demand, ledger.net_demand
    _note_network(conditions, log, time, Condition.NOT_CONVERGED, not is_converged)
    _note_network(
        conditions, log, time, Condition.NEGATIVE_PRESSURE, _mark_negative_pressures(state, conditions)
    )
    _note_network(conditions, log, time, Condition.EMITTER_BACKFLOW, _mark_backflows(state, conditions))
    is_short = _mark_shortfalls(state, conditions)
    _note_network(conditions, log, time, Condition.DEMAND_NOT_MET, is_short)
    if is_short:
        note_worst_shortfall(ledger, time)
    _note_network(conditions, log, time, Condition.WATER_UNACCOUNTED, ledger.has_lost)
    ledger.has_lost = False
    _check_subnets(state, conditions, log, time)
    for source in range(0 if is_implicit(state) else len(tanks.volume)):  # faults of the explicit step
        if state.network.sources.is_tank[source]:
            condition = _tank_condition(state, tanks, conditions, source, time)
            _note(conditions, log, time, conditions.of_source, source, condition + 0)
    for k in range(state.layout.pipe_end, state.layout.link_end):
        link = state.layout.link[k]
        if link < state.fittings.link_count:
            _note(conditions, log, time, conditions.of_link, link, _link_condition(state, link) + 0)
    conditions.last_time, conditions.was_commanded = time, False


@kernel
def mark_unsettled_links(state: Hydraulics, conditions: Conditions) -> None:
    """After a failure, blame the links that kept switching, or else those furthest from their law."""
    switches, layout, is_found, worst = state.switches, state.layout, False, 0.0
    for s in range(switches.checked_end):
        if switches.changes[s] > 2:
            _mark_link(conditions, switches.link[s], Condition.NOT_CONVERGED)
            is_found |= switches.link[s] < state.fittings.link_count
    for k in range(0 if is_found else layout.link_end):
        worst = max(worst, _misfit(state, k))
    for k in range(0 if is_found else layout.link_end):
        is_runaway = k >= layout.pipe_end and abs(state.flow[k]) > state.absurd_m3s
        if layout.link[k] != NONE and (is_runaway or _misfit(state, k) > worst / 2):
            _mark_link(conditions, layout.link[k], Condition.NOT_CONVERGED)


@kernel
def _misfit(state: Hydraulics, k: int) -> float:
    layout, link = state.layout, state.layout.link[k]
    if link == NONE or state.status[link] <= Status.CLOSED or fixes_flow(state, link):
        return 0.0
    misfit = abs(state.head[layout.start[k]] - state.head[layout.end[k]] - state.loss[k])
    is_off_law = k >= layout.pipe_end and abs(state.point[k - layout.pipe_end] - state.flow[k]) > 0
    return _BEYOND_ALL if is_off_law or not math.isfinite(misfit) else misfit


@kernel
def _mark_shortfalls(state: Hydraulics, conditions: Conditions) -> bool:
    """Mark the junctions that get less than they ask for, for want of pressure or of water in a tank."""
    laws, is_found = state.outflows.laws, False
    for o in range(laws.demand_count if is_pressure_driven(state) else 0):
        junction = laws.junction[o]
        if state.flow[state.layout.link_end + o] < _MET * state.requested[junction] - _ROUND_OFF:
            conditions.junction_marks[junction] |= 1 << Condition.DEMAND_NOT_MET + 0
            is_found = True
    for junction in range(state.network.junction_count if state.storage.is_rationing else 0):
        if cut_of(state, junction) > 1 - _MET:
            conditions.junction_marks[junction] |= 1 << Condition.DEMAND_NOT_MET + 0
            is_found = True
    return is_found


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
            _mark_link(conditions, switches.link[s], Condition.CUT_OFF)


@kernel
def _mark_negative_pressures(state: Hydraulics, conditions: Conditions) -> bool:
    """Only where water is being drawn, since that demand could not really be met."""
    is_found = False
    for first in range(0, len(conditions.elevation), WIDTH):
        is_low = load(state.head, first) < load(conditions.elevation, first)
        if any_of(is_low) and any_of(is_low & (load(state.demand, first) > 0.0)):
            is_found = True
            for j in range(first, first + WIDTH):
                is_negative = (state.head[j] < conditions.elevation[j]) & (state.demand[j] > 0)
                conditions.junction_marks[j] |= is_negative << Condition.NEGATIVE_PRESSURE + 0
    return is_found


@kernel
def _mark_backflows(state: Hydraulics, conditions: Conditions) -> bool:
    is_found = False
    for o in range(state.outflows.laws.demand_count, state.outflows.count):
        if state.flow[outflow_slot(state, o)] < -STILL:
            is_found = True
            conditions.junction_marks[state.outflows.laws.junction[o]] |= 1 << Condition.EMITTER_BACKFLOW + 0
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
def _is_driven_back(state: Hydraulics, pump: int, flow: float) -> bool:
    """Judged by head too: a curve is so flat at shut-off that round-off in a head is a visible flow."""
    if flow >= -FLOW_TOLERANCE:
        return False
    if has_constant_power(state.pumps, pump):  # it has no shut-off head
        return True
    speed = state.setting[pump]
    gain = -pump_loss(state.network, state.pumps, pump, speed, flow)[0]
    return gain > speed * speed * state.pumps.shutoff_m[pump] + _PAST_SHUTOFF_M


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
        if _is_driven_back(state, link, flow) or flow > state.setting[link] * state.pumps.largest_m3s[link]:
            return Condition.PUMP_OFF_CURVE
    elif status == Status.TEMPORARILY_CLOSED and has_constant_power(state.pumps, link):
        links = state.network.links
        is_tank_limit = state.is_empty[links.start[link]] or state.is_full[links.end[link]]
        return Condition.NONE if is_tank_limit else Condition.PUMP_NO_FLOW
    return Condition.NONE
