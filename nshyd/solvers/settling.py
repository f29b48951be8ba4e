"""Give links the statuses that are due, in a way that comes to an end."""

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import NONE, Kind, Status
from nshyd.solvers.float_valves import (
    bar_links,
    has_active_mouth,
    set_mouths,
    shut_held_links,
    stop_throttling,
)
from nshyd.solvers.losses import fixes_flow
from nshyd.solvers.rationing import adjust_rations
from nshyd.solvers.stalling import has_stalled
from nshyd.solvers.state import ABOVE, Hydraulics, link_flow, mode_of, set_mode, status_in
from nshyd.solvers.status import due_mode, is_turned_off
from nshyd.solvers.subnets import BALANCED, find_groups, group_of, hold_flows, level_groups

SETTLED, CHANGED, RATIONED, STUCK = range(4)  # what a check of the statuses finds
# How to check, as sets of statuses come round again: early, at convergence, and then some links at a time.
EAGER, PATIENT, SPARING = range(3)
_FEW = 3  # links that are due to change
_SOME = -2  # of them


@kernel
def settle_groups(state: Hydraulics, is_cycling: bool) -> None:
    """Regroup the subnets after a change of status.

    A group that cannot balance would reach an unbounded head, so the links around it respond at once.
    A valve that is still throttling the only way in or out then opens, and gives up its setting.
    """
    bar_links(state)
    if has_active_mouth(state):  # its pin gives a group a head, but no water
        _settle_floating(state, is_cycling, True)
    _settle_floating(state, is_cycling, False)


@kernel
def _settle_floating(state: Hydraulics, is_cycling: bool, doubts_mouths: bool) -> None:
    switches, subnets = state.switches, state.subnets
    for _ in range(4 * switches.checked_end + 1):
        find_groups(state, doubts_mouths)
        if not subnets.floating:
            return
        has_responded, throttling = False, -1
        for place in range(switches.checked_end):
            s = switches.by_name[place]
            link = switches.link[s]
            first, second = group_of(state, switches.start[s]), group_of(state, switches.end[s])
            if (first == 0 and second == 0) or (first == second and not fixes_flow(state, link)):
                continue
            if subnets.has_own_head[first] or subnets.has_own_head[second]:
                due = _due(state, s, is_cycling)
                has_responded |= due != mode_of(state, link) and status_in(due) > Status.CLOSED
                if status_in(due) > Status.CLOSED or state.status[link] <= Status.CLOSED:
                    _change(state, link, due)
            if fixes_flow(state, link) and (
                throttling < 0 or _is_looser(state, link, switches.link[throttling])
            ):
                throttling = s
        if not has_responded:
            if throttling < 0:
                return
            if is_cycling and switches.link[throttling] < state.fittings.link_count:
                _keep_neighbours_shut(state, throttling)
            _give_way(state, switches.link[throttling], is_cycling)
    for s in range(switches.checked_end):  # no telling which valve is to blame
        if fixes_flow(state, switches.link[s]):
            _give_way(state, switches.link[s], is_cycling)
    find_groups(state, doubts_mouths)


@kernel
def _is_looser(state: Hydraulics, link: int, other: int) -> bool:
    """A pressure valve gives way before a flow valve, whose flow is known. A tank does before either."""
    kind, other_kind = state.network.links.kind[link], state.network.links.kind[other]
    return other_kind != Kind.STORAGE and (kind == Kind.STORAGE or kind < other_kind)


@kernel
def _change(state: Hydraulics, link: int, new_mode: int) -> None:
    is_new_storage = new_mode != mode_of(state, link) and state.network.links.kind[link] == Kind.STORAGE
    if is_new_storage and state.status[link] == Status.ACTIVE:
        shut_held_links(state, link)
    set_mode(state, link, new_mode)
    if is_new_storage:
        set_mouths(state, link)


@kernel
def _give_way(state: Hydraulics, link: int, is_cycling: bool) -> None:
    if state.network.links.kind[link] == Kind.PBV:
        state.side[link] = ABOVE
    elif state.network.links.kind[link] == Kind.STORAGE:
        stop_throttling(state, link, is_cycling)
    elif is_turned_off(state, link):
        state.status[link] = Status.TEMPORARILY_CLOSED
    else:
        state.status[link] = Status.CANNOT_HOLD


@kernel
def _keep_neighbours_shut(state: Hydraulics, valve: int) -> None:
    """A valve opens past its setting to meet fixed demands, and not to fill a tank or feed a pump as well."""
    switches = state.switches
    upstream, downstream = group_of(state, switches.start[valve]), group_of(state, switches.end[valve])
    group = downstream if downstream and state.subnets.need[downstream] > BALANCED else upstream
    if group == 0 or abs(state.subnets.need[group]) <= BALANCED:
        return
    switches.is_forced[valve] = True
    for s in range(switches.checked_end):
        is_around = (group_of(state, switches.start[s]) == group) != (
            group_of(state, switches.end[s]) == group
        )
        if is_around and state.status[switches.link[s]] <= Status.CLOSED:
            switches.kept_shut_by[s] = valve


@kernel
def _due(state: Hydraulics, switch: int, is_cycling: bool) -> int:
    switches, link, valve = state.switches, state.switches.link[switch], state.switches.kept_shut_by[switch]
    if (
        valve != NONE
        and state.status[link] <= Status.CLOSED
        and state.status[switches.link[valve]] == Status.CANNOT_HOLD
        and status_in(due_mode(state, valve, is_cycling)) == Status.ACTIVE
    ):
        return mode_of(state, link)
    return due_mode(state, switch, is_cycling)


@kernel
def check_statuses(state: Hydraulics, caution: int, turn: int) -> int:
    """Give links their due status. Return STUCK if a change is due but cannot last.

    Links that all switch at once can chase each other, or cut off a part that makes them switch back.
    Then some switch without the rest, or one alone, chosen by `turn`.
    """
    switches, is_cycling = state.switches, caution > EAGER
    level_groups(state)
    bar_links(state)
    if state.is_balanced and adjust_rations(state):
        return RATIONED
    wanted, outcome = 0, SETTLED
    for s in range(switches.checked_end):
        before = switches.before[s] = mode_of(state, switches.link[s])
        due = Status.TEMPORARILY_CLOSED + 0 if has_stalled(state, s) else _due(state, s, is_cycling)
        switches.proposed[s] = due
        if due != before:
            wanted += 1
            # A valve that alone feeds more than its setting allows stays open, with a warning.
            is_forced = status_in(before) == Status.CANNOT_HOLD and status_in(due) == Status.ACTIVE
            outcome = outcome if is_forced else STUCK
    if wanted > 1 and caution < SPARING and _try_changes(state, is_cycling, NONE, turn):
        return CHANGED
    if wanted > _FEW and _try_changes(state, is_cycling, _SOME, turn):
        return CHANGED
    for attempt in range(wanted):
        if _try_changes(state, is_cycling, (turn + attempt) % wanted, turn):
            return CHANGED
    if state.subnets.absorbing:  # a pressure valve may now pass too little for that
        settle_groups(state, is_cycling)
        if _takes_effect(state):
            return CHANGED
    return RATIONED if state.is_balanced and adjust_rations(state) else outcome


@kernel
def scrambled(number: int) -> int:
    """A number that does not fall in step with a cycle."""
    return (number * 2654435761 >> 8) & 0xFFFF


@kernel
def _try_changes(state: Hydraulics, is_cycling: bool, only: int, turn: int) -> bool:
    """Make the proposed changes, or _SOME, or only the one with this number. Say whether any change lasts."""
    switches, number, last = state.switches, 0, 0
    for place in range(switches.checked_end):
        s = switches.by_name[place]
        if switches.proposed[s] != switches.before[s]:
            if only in (NONE, number) or (only == _SOME and scrambled(scrambled(place + 1) + turn) & 0x100):
                switches.changes[s] += status_in(switches.before[s]) != Status.CANNOT_HOLD
                switches.noted[s] = switches.proposed[s]
                _change(state, switches.link[s], switches.proposed[s])
                last = s
            number += 1
    settle_groups(state, is_cycling)
    is_as_before = mode_of(state, switches.link[last]) == switches.before[last]
    if only >= 0 and is_as_before and state.status[switches.link[last]] == Status.CANNOT_HOLD:
        # It has given way again, so its neighbours have nothing to respond to.
        for s in range(switches.checked_end):
            set_mode(state, switches.link[s], switches.before[s])
        find_groups(state, False)
    return _takes_effect(state)


@kernel
def _takes_effect(state: Hydraulics) -> bool:
    """If any link now differs from `before`, have the solver take that in."""
    for s in range(state.switches.checked_end):
        if mode_of(state, state.switches.link[s]) != state.switches.before[s]:
            hold_flows(state)
            state.has_changed = True
            return True
    return False


@kernel
def open_runaway_valves(state: Hydraulics) -> bool:
    """Open each active pressure valve that a step has given an absurd flow, and say if there were any.

    Such a valve is raising the head beside a tank or reservoir. The other flows of that step tell nothing.
    """
    switches, has_opened = state.switches, False
    for s in range(switches.checked_end):
        link = switches.link[s]
        is_pinned = fixes_flow(state, link) and state.network.links.kind[link] <= Kind.PSV
        if is_pinned and not switches.has_run_away[s] and link_flow(state, link) > state.absurd_m3s:
            state.status[link] = Status.OPEN
            switches.has_run_away[s] = has_opened = True
    if has_opened:
        settle_groups(state, False)
        hold_flows(state)
    return has_opened
