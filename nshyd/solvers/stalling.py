"""A constant-power pump meets any head, so it stops only for want of water or of an outlet."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.pumps import has_constant_power
from nshyd.network.codes import Kind, Status
from nshyd.solvers.state import HEAD_TOLERANCE, Hydraulics, link_flow
from nshyd.solvers.subnets import find_groups, group_of, judged_head

_TRICKLE = 1e-5  # m³/s


@kernel
def has_stalled(state: Hydraulics, switch: int) -> bool:
    """Is this a running constant-power pump that can move no water?"""
    link = state.switches.link[switch]
    if not has_constant_power(state.pumps, link) or state.status[link] != Status.OPEN:
        return False
    if link_flow(state, link) > _TRICKLE and group_of(state, state.switches.start[switch]) == 0:
        return False
    state.status[link] = Status.TEMPORARILY_CLOSED
    find_groups(state)
    is_able = can_pump(state, switch)
    state.status[link] = Status.OPEN
    find_groups(state)
    return not is_able


@kernel
def can_pump(state: Hydraulics, switch: int) -> bool:
    """Would a shut pump find water behind it, and an outlet ahead?"""
    return _finds_way(state, switch, False) and _finds_way(state, switch, True)


@kernel
def _finds_way(state: Hydraulics, pump: int, is_ahead: bool) -> bool:
    """Go from group to group through the shut links that the pump would force open, other pumps included."""
    switches, is_reached = state.switches, state.subnets.is_reached
    first = group_of(state, switches.end[pump] if is_ahead else switches.start[pump])
    if _can_balance(state, first, is_ahead):
        return True
    for group in range(state.subnets.count):
        is_reached[group] = group == first
    has_spread = True
    while has_spread:
        has_spread = False
        for s in range(switches.checked_end):
            start, end = group_of(state, switches.start[s]), group_of(state, switches.end[s])
            if s == pump or is_reached[start] == is_reached[end]:
                continue
            beyond = end if is_reached[start] else start
            if _would_open(state, s, is_reached[start] == is_ahead, is_ahead):
                if _can_balance(state, beyond, is_ahead):
                    return True
                is_reached[beyond] = has_spread = True
    return False


@kernel
def _can_balance(state: Hydraulics, group: int, is_taking: bool) -> bool:
    """Can this group take water, or give it?"""
    need = state.subnets.need[group]
    return group == 0 or (need > 0 or state.subnets.capacity[group] > 0 if is_taking else need < 0)


@kernel
def _would_open(state: Hydraulics, switch: int, is_forwards: bool, is_pushed: bool) -> bool:
    """Would a link pass water this way, if pushed or sucked hard enough?"""
    link, start, end = state.switches.link[switch], state.switches.start[switch], state.switches.end[switch]
    kind, status, setting = state.network.links.kind[link], state.status[link], state.setting[link]
    giver, taker = (start, end) if is_forwards else (end, start)
    if state.is_out[link] or status > Status.CLOSED or state.is_empty[giver] or state.is_full[taker]:
        return False
    if (kind == Kind.PRV or kind == Kind.PSV) and not math.isnan(setting):
        held = end if kind == Kind.PRV else start
        group = group_of(state, held)
        if is_pushed != (kind == Kind.PRV) or not (group == 0 or state.subnets.has_own_head[group]):
            return is_forwards
        # The head that the valve guards is on the side away from the pump.
        excess = judged_head(state, held) - state.network.elevation_m[held] - setting
        return is_forwards and (-excess if kind == Kind.PRV else excess) > HEAD_TOLERANCE
    if kind == Kind.CHECK_VALVE:
        return is_forwards
    return status < Status.CLOSED and (is_forwards or kind != Kind.PUMP)
