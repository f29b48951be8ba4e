"""The status that each link should have, given the heads and flows."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import segment
from nshyd.laws.pipes import minor_resistance
from nshyd.laws.pumps import has_constant_power
from nshyd.laws.valves import jump
from nshyd.network.codes import Kind, Status
from nshyd.solvers.float_valves import due_of_fitting
from nshyd.solvers.stalling import can_pump
from nshyd.solvers.state import (
    ABOVE,
    BELOW,
    FLOW_TOLERANCE,
    HEAD_TOLERANCE,
    ON_JUMP,
    Hydraulics,
    link_flow,
    mode,
)
from nshyd.solvers.subnets import BALANCED, group_of, judged_head

_ROUND_OFF = 1e-10
_LEAST_DROP_M, _FEW_CHANGES = 3e-6, 4
_JUMP_HEAD, _JUMP_FLOW = 1e-5, 1e-9  # m and m³/s by which a link must pass a jump


@kernel
def due_mode(state: Hydraulics, switch: int, is_cycling: bool) -> int:
    """The status and side that a checked switch should have."""
    link = state.switches.link[switch]
    kind = state.network.links.kind[link]
    if kind >= Kind.MOUTH:
        return due_of_fitting(state, link)
    status = _due_status(state, switch, is_cycling)
    if status > Status.CLOSED and (kind == Kind.GPV or kind == Kind.PBV):
        side = _due_side(state, switch)
        if side == ON_JUMP and kind == Kind.GPV:  # its jump is at no flow
            return mode(Status.TEMPORARILY_CLOSED + 0, ON_JUMP)
        return mode(status, side)
    return mode(status, ABOVE)


@kernel
def _due_side(state: Hydraulics, switch: int) -> int:
    """A flow that has crossed the jump is held there, until the heads call for a loss outside it."""
    switches, link = state.switches, state.switches.link[switch]
    at_flow, height = jump(state.network, link, state.diameter_m[link], state.setting[link])
    side, is_shut = state.side[link], state.status[link] <= Status.CLOSED
    if height == 0 or (is_shut and at_flow != 0):
        return ABOVE
    if side == ON_JUMP or is_shut:
        drop = judged_head(state, switches.start[switch]) - judged_head(state, switches.end[switch])
        return ON_JUMP if abs(drop) <= height + _JUMP_HEAD else ABOVE if drop > 0 else BELOW
    past = at_flow - link_flow(state, link)
    return ON_JUMP if (past if side == ABOVE else -past) > _JUMP_FLOW else side


@kernel
def _due_status(state: Hydraulics, switch: int, is_cycling: bool) -> int:
    """The status by EPANET's conditions."""
    link = state.switches.link[switch]
    if state.is_out[link]:
        return Status.CLOSED + 0
    start, end = state.switches.start[switch], state.switches.end[switch]
    kind, status, setting = state.network.links.kind[link], state.status[link], state.setting[link]
    upstream, downstream, flow = judged_head(state, start), judged_head(state, end), link_flow(state, link)
    drop = upstream - downstream
    heading = drop if status <= Status.CLOSED else flow  # which way water goes, or would
    if status < Status.CLOSED:
        status = Status.ACTIVE if kind > Kind.PUMP and not math.isnan(setting) else Status.OPEN

    if kind == Kind.CHECK_VALVE:
        if flow >= -FLOW_TOLERANCE and drop > _opening_drop(state, switch):
            status = Status.OPEN
        # Short of convergence, a valve that still passes water forwards may show a rise in head.
        elif (drop < -HEAD_TOLERANCE and flow <= FLOW_TOLERANCE) or flow < -FLOW_TOLERANCE:
            status = Status.CLOSED
    elif kind == Kind.PUMP and status == Status.OPEN:
        status, heading = _pump_status(state, switch, -drop, is_cycling), 1.0
    elif math.isnan(setting):
        pass
    elif kind == Kind.PRV:
        held = state.network.elevation_m[end] + setting
        status = _prv_status(status, upstream - held, downstream - held, _open_loss(state, link, flow), flow)
    elif kind == Kind.PSV:
        held = state.network.elevation_m[start] + setting
        status = _psv_status(status, upstream - held, downstream - held, _open_loss(state, link, flow), flow)
    elif kind == Kind.FCV:
        if state.status[link] == Status.TEMPORARILY_CLOSED and is_turned_off(state, link):
            status = Status.TEMPORARILY_CLOSED
        elif status == Status.ACTIVE:
            status = (
                Status.CANNOT_HOLD if drop < _open_loss(state, link, setting) - HEAD_TOLERANCE else status
            )
        elif flow >= setting:
            status = Status.ACTIVE
    elif kind == Kind.PBV and state.status[link] <= Status.CLOSED:
        heading = drop - setting

    if (
        status == Status.ACTIVE
        and state.status[link] <= Status.CLOSED
        and state.switches.has_run_away[switch]
    ):
        status = Status.OPEN  # from which it still turns active if it must
    return (
        Status.TEMPORARILY_CLOSED + 0
        if status > Status.CLOSED and _is_barred(state, switch, heading)
        else status + 0
    )


@kernel
def _is_barred(state: Hydraulics, switch: int, heading: float) -> bool:
    """Would water that heads this way leave an empty tank, or enter a full one?"""
    start, end = state.switches.start[switch], state.switches.end[switch]
    is_forwards = state.is_empty[start] or state.is_full[end]
    is_backwards = state.is_empty[end] or state.is_full[start]
    if abs(heading) > _ROUND_OFF and (is_forwards if heading > 0 else is_backwards):
        return True
    # Between two tanks at one level, a valve would reopen with a first flow that shuts it again.
    is_shut = state.status[state.switches.link[switch]] == Status.TEMPORARILY_CLOSED
    is_level = abs(heading) < _LEAST_DROP_M and group_of(state, start) == group_of(state, end) == 0
    return is_shut and is_level and (is_forwards or is_backwards)


@kernel
def is_turned_off(state: Hydraulics, link: int) -> bool:
    """Is this an FCV set to 0, and the only way to outflows that can do without water?"""
    group, subnets = group_of(state, state.network.links.end[link]), state.subnets
    is_set_to_none = state.network.links.kind[link] == Kind.FCV and state.setting[link] == 0
    return (
        is_set_to_none and group != 0 and subnets.capacity[group] > 0 and abs(subnets.need[group]) <= BALANCED
    )


@kernel
def is_forced_open(state: Hydraulics, link: int) -> bool:
    """Is this a valve that passes more than its setting allows, because demands are fixed?"""
    if state.status[link] != Status.CANNOT_HOLD or link >= state.fittings.link_count:
        return False
    is_flow_valve = state.network.links.kind[link] == Kind.FCV
    return link_flow(state, link) > (state.setting[link] if is_flow_valve else 0.0)


@kernel
def _opening_drop(state: Hydraulics, switch: int) -> float:
    """Within EPANET's dead band a check valve stays as the iterations leave it, so narrow that at the end."""
    switches = state.switches
    if not state.is_balanced or switches.changes[switch] > _FEW_CHANGES:
        return HEAD_TOLERANCE
    before, beyond = group_of(state, switches.start[switch]), group_of(state, switches.end[switch])
    is_dead_end = before == 0 and beyond != 0 and not state.subnets.has_own_head[beyond]
    return -math.inf if is_dead_end else _LEAST_DROP_M  # which then takes the head before the valve


@kernel
def _open_loss(state: Hydraulics, link: int, flow: float) -> float:
    return minor_resistance(state.network.links.minor_loss[link], state.diameter_m[link]) * flow * flow


@kernel
def _pump_status(state: Hydraulics, switch: int, gain: float, is_cycling: bool) -> Status:
    link = state.switches.link[switch]
    speed = state.setting[link]
    if has_constant_power(state.pumps, link):  # `has_stalled` closes it
        return (
            Status.OPEN
            if state.status[link] == Status.OPEN or can_pump(state, switch)
            else Status.TEMPORARILY_CLOSED
        )
    shutoff = state.pumps.shutoff_m[link]
    if is_cycling and state.switches.changes[switch] >= 2 and state.pumps.exponent[link] == 0:
        # Between its first point and zero flow such a pump would stop and start for ever.
        shutoff = segment(state.network.curves, state.network.links.curve[link], 0.0)[0]
    return Status.CANNOT_LIFT if gain > speed * speed * shutoff + HEAD_TOLERANCE else Status.OPEN


@kernel
def _prv_status(status: int, upstream: float, downstream: float, open_loss: float, flow: float) -> Status:
    """Heads are measured from the one that the valve should hold downstream."""
    if status == Status.CLOSED:
        if upstream >= HEAD_TOLERANCE and downstream < -HEAD_TOLERANCE:
            return Status.ACTIVE
        return Status.OPEN if HEAD_TOLERANCE > upstream > downstream + HEAD_TOLERANCE else Status.CLOSED
    if flow < -FLOW_TOLERANCE:
        return Status.CLOSED
    if status == Status.ACTIVE:
        return Status.OPEN if upstream - open_loss < -HEAD_TOLERANCE else Status.ACTIVE
    return Status.ACTIVE if downstream >= HEAD_TOLERANCE else Status.OPEN


@kernel
def _psv_status(status: int, upstream: float, downstream: float, open_loss: float, flow: float) -> Status:
    """A PSV is a PRV seen from the other end, with heads upside down."""
    return _prv_status(status, -downstream, -upstream, open_loss, flow)
