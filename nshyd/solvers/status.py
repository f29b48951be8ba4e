"""The status that each link should have, given the heads and flows."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import segment
from nshyd.laws.pipes import minor_resistance
from nshyd.laws.pumps import has_constant_power
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.units import CFS_M3S, FOOT_M
from nshyd.solvers.losses import fixes_flow
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.subnets import find_groups, group_of, hold_flows, judged_head, level_groups

HEAD_TOLERANCE = 0.0005 * FOOT_M
FLOW_TOLERANCE = 0.0001 * CFS_M3S
_ROUND_OFF = 1e-10
_TRICKLE = 1e-5  # m³/s
SETTLED, CHANGED, STUCK = 0, 1, 2  # what a check of the statuses finds


@kernel
def link_flow(state: Hydraulics, link: int) -> float:
    """The flow in m³/s, in the direction that the file gives the link."""
    if state.status[link] <= Status.CLOSED:
        return 0.0
    return state.layout.link_sign[link] * state.flow[state.layout.link_slot[link]]


@kernel
def due_status(state: Hydraulics, switch: int, is_cycling: bool) -> int:
    """The status that a checked switch should have, by EPANET's conditions."""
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
        if drop < -HEAD_TOLERANCE or flow < -FLOW_TOLERANCE:
            status = Status.CLOSED
        elif drop > HEAD_TOLERANCE:
            status = Status.OPEN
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
        if status == Status.ACTIVE:
            status = (
                Status.CANNOT_HOLD if drop < _open_loss(state, link, setting) - HEAD_TOLERANCE else status
            )
        elif flow >= setting:
            status = Status.ACTIVE
    elif kind == Kind.PBV and state.status[link] <= Status.CLOSED:
        heading = drop - setting

    giver, taker = (start, end) if heading > 0 else (end, start)
    if (
        status > Status.CLOSED
        and abs(heading) > _ROUND_OFF
        and (state.is_empty[giver] or state.is_full[taker])
    ):
        return Status.TEMPORARILY_CLOSED + 0
    return status + 0


@kernel
def _open_loss(state: Hydraulics, link: int, flow: float) -> float:
    return minor_resistance(state.network.links.minor_loss[link], state.diameter_m[link]) * flow * flow


@kernel
def _pump_status(state: Hydraulics, switch: int, gain: float, is_cycling: bool) -> Status:
    link = state.switches.link[switch]
    speed = state.setting[link]
    if has_constant_power(state.pumps, link):  # `_has_stalled` closes it
        return (
            Status.OPEN
            if state.status[link] == Status.OPEN or _can_pump(state, switch)
            else Status.TEMPORARILY_CLOSED
        )
    shutoff = state.pumps.shutoff_m[link]
    if is_cycling and state.pumps.exponent[link] == 0:
        # Between its first point and zero flow such a pump would stop and start for ever.
        shutoff = segment(state.network.curves, state.network.links.curve[link], 0.0)[0]
    return Status.CANNOT_LIFT if gain > speed * speed * shutoff + HEAD_TOLERANCE else Status.OPEN


@kernel
def _has_stalled(state: Hydraulics, switch: int) -> bool:
    """A constant-power pump meets any head, so it stops only for want of water or of an outlet."""
    link = state.switches.link[switch]
    if not has_constant_power(state.pumps, link) or state.status[link] != Status.OPEN:
        return False
    if link_flow(state, link) > _TRICKLE and group_of(state, state.switches.start[switch]) == 0:
        return False
    state.status[link] = Status.TEMPORARILY_CLOSED
    find_groups(state)
    can_pump = _can_pump(state, switch)
    state.status[link] = Status.OPEN
    find_groups(state)
    return not can_pump


@kernel
def _can_pump(state: Hydraulics, switch: int) -> bool:
    start, end = state.switches.start[switch], state.switches.end[switch]
    return _can_balance(state, start, -1.0) and _can_balance(state, end, 1.0)


@kernel
def _can_balance(state: Hydraulics, node: int, inflow_sign: float) -> bool:
    """Can the group of this node take water (+1), or give it (−1)?"""
    subnets, group = state.subnets, group_of(state, node)
    return (
        group == 0
        or inflow_sign * subnets.need[group] > 0
        or (inflow_sign > 0 and subnets.capacity[group] > 0)
    )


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


@kernel
def settle_groups(state: Hydraulics, is_cycling: bool) -> None:
    """Regroup the subnets after a change of status.

    A group that cannot balance would reach an unbounded head, so the links around it respond at once.
    A valve that is still throttling the only way in or out then opens, and gives up its setting.
    """
    switches, subnets = state.switches, state.subnets
    for _ in range(4 * switches.checked_end + 1):
        find_groups(state)
        if not subnets.floating:
            return
        has_responded, throttling = False, -1
        for s in range(switches.checked_end):
            link = switches.link[s]
            first, second = group_of(state, switches.start[s]), group_of(state, switches.end[s])
            if (first == 0 and second == 0) or (first == second and not fixes_flow(state, link)):
                continue
            if subnets.has_own_head[first] or subnets.has_own_head[second]:
                due = due_status(state, s, is_cycling)
                has_responded |= due != state.status[link] and due > Status.CLOSED
                if due > Status.CLOSED or state.status[link] <= Status.CLOSED:
                    state.status[link] = due
            if fixes_flow(state, link) and (throttling < 0 or _is_looser(state, link, throttling)):
                throttling = link
        if not has_responded:
            if throttling < 0:
                return
            state.status[throttling] = Status.CANNOT_HOLD
    for s in range(switches.checked_end):  # no telling which valve is to blame
        if fixes_flow(state, switches.link[s]):
            state.status[switches.link[s]] = Status.CANNOT_HOLD
    find_groups(state)


@kernel
def _is_looser(state: Hydraulics, link: int, other: int) -> bool:
    """A pressure valve gives way before a flow valve, whose flow is known."""
    return state.network.links.kind[link] < state.network.links.kind[other]


@kernel
def check_statuses(state: Hydraulics, is_cycling: bool, turn: int) -> int:
    """Give links their due status. Return CHANGED, SETTLED, or STUCK if a change is due but cannot last.

    Links that all switch at once can chase each other, or cut off a part that makes them switch back.
    Then one switches alone, chosen by `turn`.
    """
    switches, count = state.switches, state.switches.checked_end
    level_groups(state)
    wanted, outcome = 0, SETTLED
    for s in range(count):
        switches.before[s] = state.status[switches.link[s]]
        due = Status.TEMPORARILY_CLOSED + 0 if _has_stalled(state, s) else due_status(state, s, is_cycling)
        switches.proposed[s] = due
        if due != switches.before[s]:
            wanted += 1
            # A valve that alone feeds more than its setting allows stays open, with a warning.
            outcome = outcome if switches.before[s] == Status.CANNOT_HOLD and due == Status.ACTIVE else STUCK
    if wanted > 1 and not is_cycling and _try_changes(state, is_cycling, NONE):
        return CHANGED
    for attempt in range(wanted):
        if _try_changes(state, is_cycling, (turn + attempt) % wanted):
            return CHANGED
    return outcome


@kernel
def _try_changes(state: Hydraulics, is_cycling: bool, only: int) -> bool:
    """Make the proposed changes, or only the one with this number, and say whether any change lasts."""
    switches, number, last = state.switches, 0, 0
    for s in range(switches.checked_end):
        if switches.proposed[s] != switches.before[s]:
            if only in (NONE, number):
                state.status[switches.link[s]], last = switches.proposed[s], s
            number += 1
    settle_groups(state, is_cycling)
    if only != NONE and state.status[switches.link[last]] == switches.before[last] == Status.CANNOT_HOLD:
        # It has given way again, so its neighbours have nothing to respond to.
        for s in range(switches.checked_end):
            state.status[switches.link[s]] = switches.before[s]
        find_groups(state)
    for s in range(switches.checked_end):
        if state.status[switches.link[s]] != switches.before[s]:
            hold_flows(state)
            state.has_changed = True
            return True
    return False
