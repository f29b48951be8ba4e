"""A constant-power pump meets any head, so it stops only for want of water or of an outlet."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.pumps import has_constant_power
from nshyd.network.codes import Kind, Status
from nshyd.solvers.losses import LEAST_PUMPED
from nshyd.solvers.state import HEAD_TOLERANCE, Hydraulics, is_pin, is_pressure_driven, link_flow
from nshyd.solvers.subnets import group_of, judged_head, most_outflow

_TRICKLE = 1e-5  # m³/s


@kernel
def has_stalled(state: Hydraulics, switch: int) -> bool:
    """Is this a running constant-power pump that can move no water?"""
    link = state.switches.link[switch]
    if not has_constant_power(state.pumps, link) or state.status[link] != Status.OPEN:
        return False
    if link_flow(state, link) > _TRICKLE and group_of(state, state.switches.start[switch]) == 0:
        return False
    return not can_pump(state, switch)


@kernel
def can_pump(state: Hydraulics, switch: int) -> bool:
    """Would a pump find water behind it, and an outlet ahead?"""
    return _finds_way(state, switch, False) and _finds_way(state, switch, True)


@kernel
def _finds_way(state: Hydraulics, pump: int, is_ahead: bool) -> bool:
    """Go from subnet to subnet through the links that the pump would force open, other pumps included."""
    switches, subnets, is_reached = state.switches, state.subnets, state.subnets.is_reached
    inlet, outlet = switches.start[pump], switches.end[pump]
    for subnet in range(subnets.count):
        is_reached[subnet] = subnet == subnets.of_node[outlet if is_ahead else inlet]
    has_spread = True
    while has_spread and not is_reached[0]:
        has_spread = False
        for s in range(switches.count):
            start, end = subnets.of_node[switches.start[s]], subnets.of_node[switches.end[s]]
            if s == pump or is_pin(switches, s) or is_reached[start] == is_reached[end]:
                continue
            if _would_pass(state, s, is_reached[start] == is_ahead, is_ahead):
                is_reached[start] = is_reached[end] = has_spread = True
    goes_round = is_ahead and is_reached[subnets.of_node[inlet]]
    return is_reached[0] or goes_round or _most_exchanged(state, is_ahead) > LEAST_PUMPED


@kernel
def _most_exchanged(state: Hydraulics, is_taking: bool) -> float:
    """The most that the junctions reached can take, or give."""
    subnets, demand = state.subnets, 0.0
    for subnet in range(1, subnets.count):
        if not subnets.is_reached[subnet]:
            continue
        for i in range(subnets.first_node[subnet], subnets.first_node[subnet + 1]):
            requested = state.requested[subnets.node[i]]
            demand += min(requested, 0.0) if is_pressure_driven(state) and not is_taking else requested
        for i in range(subnets.first_outflow[subnet], subnets.first_outflow[subnet + 1]):
            if is_taking and most_outflow(state, subnets.outflow[i]) == math.inf:  # an emitter or a leak
                return math.inf
    return demand if is_taking else -demand


@kernel
def _would_pass(state: Hydraulics, switch: int, is_forwards: bool, is_pushed: bool) -> bool:
    """Would a link pass water this way, if pushed or sucked hard enough?"""
    link, start, end = state.switches.link[switch], state.switches.start[switch], state.switches.end[switch]
    giver, taker = (start, end) if is_forwards else (end, start)
    if state.fittings.link_count <= link < len(state.is_out):
        return True
    if link == len(state.is_out) or state.is_out[link] or state.is_empty[giver] or state.is_full[taker]:
        return False
    kind, status, setting = state.network.links.kind[link], state.status[link], state.setting[link]
    if (kind == Kind.PRV or kind == Kind.PSV) and not math.isnan(setting):
        # The pump cannot sway a valve that guards a head on the side away from it.
        is_guarding = is_pushed == (kind == Kind.PRV)
        return is_forwards and not (is_guarding and _is_satisfied(state, link))
    if kind == Kind.CHECK_VALVE:
        return is_forwards
    if kind == Kind.FCV and setting == 0:
        return not is_forwards
    return status != Status.CLOSED and (is_forwards or kind != Kind.PUMP)


@kernel
def _is_satisfied(state: Hydraulics, valve: int) -> bool:
    """Is a PRV's outlet above its setting, or a PSV's inlet below, without the valve?"""
    links, is_prv = state.network.links, state.network.links.kind[valve] == Kind.PRV
    held = links.end[valve] if is_prv else links.start[valve]
    if group_of(state, held) != 0 and not state.subnets.has_own_head[group_of(state, held)]:
        return False
    excess = judged_head(state, held) - state.network.elevation_m[held] - state.setting[valve]
    band = -HEAD_TOLERANCE if state.status[valve] <= Status.CLOSED else HEAD_TOLERANCE
    return (excess if is_prv else -excess) > band
