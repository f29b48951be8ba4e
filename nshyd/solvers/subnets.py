"""Which parts of the network still have a fixed head, and what follows for those that do not."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store, total
from nshyd.compiled.records import Floats, Ints
from nshyd.network.codes import Kind, Status
from nshyd.solvers.losses import fixed_flow, fixes_flow
from nshyd.solvers.rationing import cut_of
from nshyd.solvers.state import Hydraulics, is_pin
from nshyd.topology.search import leader_of

_STARVED_M = 1e6  # stands for the unbounded head of a part whose flows cannot balance
BALANCED = 1e-10  # m³/s
_THROTTLED = 0.999  # a pressure valve turns active in order to pass less than it does
_ALL_BUT = 1 - 1e-9  # for one that is active already


@kernel
def _join(group: Ints, first: int, second: int) -> bool:
    first, second = leader_of(group, first), leader_of(group, second)
    group[max(first, second)] = min(first, second)
    return first != second


@kernel
def group_of(state: Hydraulics, node: int) -> int:
    return state.subnets.group[state.subnets.of_node[node]]


@kernel
def judged_head(state: Hydraulics, node: int) -> float:
    """The head by which statuses are judged. In a floating group, `state.head` is right up to a constant."""
    return state.head[node] + state.subnets.shift[group_of(state, node)]


@kernel
def _holds_flow(state: Hydraulics, switch: int) -> bool:
    link = state.switches.link[switch]
    if is_pin(state.switches, switch):
        return state.status[link] != Status.ACTIVE
    return state.status[link] <= Status.CLOSED or fixes_flow(state, link)


@kernel
def find_groups(state: Hydraulics, doubts_mouths: bool) -> None:
    """Join the subnets through the switches that pass water, and see which groups float.

    With `doubts_mouths`, a mouth's pin does not count as a source by itself.
    """
    subnets, switches, kind = state.subnets, state.switches, state.network.links.kind
    for subnet in range(subnets.count):
        subnets.group[subnet] = subnet
    for s in range(switches.count):
        is_doubted = doubts_mouths and is_pin(switches, s) and kind[switches.link[s]] == Kind.MOUTH
        if not (is_doubted or _holds_flow(state, s)):
            _join(subnets.group, subnets.of_node[switches.start[s]], subnets.of_node[switches.end[s]])
    if doubts_mouths:
        _join_through_mouths(state)
    _count_floating(state)
    subnets.absorbing = 0
    for subnet in range(subnets.count if state.outflows.laws.demand_count else 0):
        subnets.zone[subnet] = subnets.group[subnet]
    if subnets.floating:
        _add_up_needs(state)
        for subnet in range(1, subnets.count):
            # Pressure-dependent outflows fix the head of a group that is forced to take a flow.
            is_absorbed = BALANCED < -subnets.need[subnet] < subnets.capacity[subnet]
            if subnets.group[subnet] == subnet and (
                is_absorbed or (subnets.is_valve_fed[subnet] and subnets.can_draw[subnet])
            ):
                subnets.group[subnet], subnets.absorbing = 0, subnets.absorbing + 1
                subnets.has_absorbed = True
        _count_floating(state)
    level_groups(state)


@kernel
def _join_through_mouths(state: Hydraulics) -> None:
    """A mouth's pin is as good as a source only if its port has one. Two sides without any float as one."""
    subnets, fittings, links = state.subnets, state.fittings, state.network.links
    mouths = range(fittings.link_count, fittings.first_mouth[len(fittings.storage)])
    has_spread, is_last = True, False
    while not is_last:
        has_spread, is_last = False, not has_spread
        for mouth in mouths:
            port, stub = subnets.of_node[links.start[mouth]], subnets.of_node[links.end[mouth]]
            is_due = leader_of(subnets.group, stub) != 0 if is_last else leader_of(subnets.group, port) == 0
            if is_due and state.status[mouth] == Status.ACTIVE:
                has_spread |= _join(subnets.group, port, stub)


@kernel
def _count_floating(state: Hydraulics) -> None:
    subnets = state.subnets
    subnets.floating = 0
    for subnet in range(subnets.count):
        subnets.group[subnet] = subnets.group[subnets.group[subnet]]
        subnets.floating += subnets.group[subnet] != 0


@kernel
def _add_up_needs(state: Hydraulics) -> None:
    """Sum, for each floating group, the fixed flows that leave it and the most that its outflows take."""
    subnets, switches, laws = state.subnets, state.switches, state.outflows.laws
    for subnet in range(subnets.count):
        subnets.need[subnet] = subnets.capacity[subnet] = 0.0
        subnets.can_draw[subnet] = subnets.is_valve_fed[subnet] = False
        group = subnets.group[subnet]
        if group == 0:
            continue
        for i in range(subnets.first_node[subnet], subnets.first_node[subnet + 1]):
            subnets.need[group] += state.requested[subnets.node[i]]
        for i in range(subnets.first_outflow[subnet], subnets.first_outflow[subnet + 1]):
            o = subnets.outflow[i]
            most = most_outflow(state, o)
            if o < laws.demand_count:
                subnets.need[group] -= most
            if most > 0:
                subnets.capacity[group] += most
                subnets.can_draw[group] |= laws.can_reverse[o]
    for s in range(switches.checked_end):
        link = switches.link[s]
        if fixes_flow(state, link):
            flow = fixed_flow(state, link)
            if math.isnan(flow):
                share = 0.0 if switches.is_forced[s] else _ALL_BUT if switches.is_held[s] else _THROTTLED
                flow = share * state.flow[switches.slot[s]]
                flow = flow if state.network.links.kind[link] == Kind.MOUTH else max(flow, 0.0)
            subnets.need[group_of(state, switches.start[s])] += flow
            subnets.need[group_of(state, switches.end[s])] -= flow
            subnets.is_valve_fed[group_of(state, switches.start[s] if flow < 0 else switches.end[s])] = True


@kernel
def most_outflow(state: Hydraulics, o: int) -> float:
    laws = state.outflows.laws
    if o >= laws.demand_count:
        return math.inf if laws.a[o] > 0 or laws.b[o] > 0 else 0.0
    return max(state.requested[laws.junction[o]], 0.0)


@kernel
def _rise_to_spill(state: Hydraulics, subnet: int) -> float:
    """A part with outlets drains until none of them has any pressure."""
    subnets, laws, rise = state.subnets, state.outflows.laws, math.inf
    for i in range(subnets.first_outflow[subnet], subnets.first_outflow[subnet + 1]):
        o = subnets.outflow[i]
        if most_outflow(state, o) > 0:
            rise = min(rise, laws.datum_m[o] - state.head[laws.junction[o]])
    return rise


@kernel
def level_groups(state: Hydraulics) -> None:
    """Give each floating group the head that it would reach if its shut links leaked a little."""
    subnets, switches = state.subnets, state.switches
    if not subnets.floating:
        return
    for subnet in range(1, subnets.count):
        group = subnets.group[subnet]
        if group == subnet:
            is_unbalanced = abs(subnets.need[subnet]) > BALANCED
            subnets.has_own_head[subnet] = is_unbalanced or subnets.capacity[subnet] > 0
            if is_unbalanced:
                here = state.head[subnets.node[subnets.first_node[subnet]]]
                subnets.shift[subnet] = -math.copysign(_STARVED_M, subnets.need[subnet]) - here
            else:
                subnets.shift[subnet] = math.inf if subnets.has_own_head[subnet] else 0.0
        if group != 0 and abs(subnets.need[group]) <= BALANCED:
            subnets.shift[group] = min(subnets.shift[group], _rise_to_spill(state, subnet))
    for _ in range(min(2 * subnets.floating - 1, 8)):
        for subnet in range(subnets.count):
            subnets.pull[subnet] = subnets.ties[subnet] = 0.0
        for s in range(switches.count):
            first, second = group_of(state, switches.start[s]), group_of(state, switches.end[s])
            if first != second and not is_pin(switches, s):
                drop = judged_head(state, switches.start[s]) - judged_head(state, switches.end[s])
                subnets.pull[first] -= drop
                subnets.pull[second] += drop
                subnets.ties[first] += 1
                subnets.ties[second] += 1
        moved = 0.0
        for subnet in range(1, subnets.count):
            if subnets.group[subnet] == subnet and not subnets.has_own_head[subnet]:
                subnets.shift[subnet] += subnets.pull[subnet] / subnets.ties[subnet]
                moved += abs(subnets.pull[subnet])
        if moved < 1e-6:
            break


@kernel
def hold_flows(state: Hydraulics) -> bool:
    """Decide which switches hold their flow, and say whether that has changed.

    One shut link into each floating group is left free, as an anchor that gives the group a head and
    keeps the equations regular. It carries nothing, because the group's demands are dropped.
    """
    subnets, switches = state.subnets, state.switches
    for subnet in range(subnets.count):
        subnets.joined[subnet] = subnets.group[subnet]
    has_changed = False
    for s in range(switches.count):
        is_held, link = _holds_flow(state, s), switches.link[s]
        if is_held and subnets.floating and state.status[link] <= Status.CLOSED and not is_pin(switches, s):
            is_held = not _join(
                subnets.joined, subnets.of_node[switches.start[s]], subnets.of_node[switches.end[s]]
            )
        has_changed |= is_held != switches.is_held[s]
        switches.is_held[s] = is_held
        switches.target[s] = 0.0
        if s < switches.checked_end and fixes_flow(state, link):
            switches.target[s] = fixed_flow(state, link)
    return has_changed


@kernel
def held_step(state: Hydraulics, switch: int) -> float:
    """How far a held switch is from its target. A pressure valve has none: its pin moves it."""
    target = state.switches.target[switch]
    return 0.0 if math.isnan(target) else target - state.flow[state.switches.slot[switch]]


@kernel
def are_held(state: Hydraulics) -> bool:
    """Has every held switch reached its target, and is there no flow in any pin?"""
    switches = state.switches
    for s in range(switches.count):
        if (switches.is_held[s] or is_pin(switches, s)) and abs(held_step(state, s)) > BALANCED:
            return False
    return True


@kernel
def share_out_demands(state: Hydraulics) -> bool:
    """Split what is requested into fixed demands and limits on outflows. Floating groups get nothing.

    Return False only if the fixed demands are as they were.
    """
    subnets, outflows, change = state.subnets, state.outflows, 0.0
    for j in range(0, len(state.demand), WIDTH):
        change += abs(load(state.requested, j) - load(state.demand, j))
        store(state.demand, j, load(state.requested, j))
    for o in range(outflows.count):
        outflows.full[o] = most_outflow(state, o)
        if o < outflows.laws.demand_count:
            state.demand[outflows.laws.junction[o]] -= outflows.full[o]
    for junction in range(state.network.junction_count if state.storage.is_rationing else 0):
        state.demand[junction] *= 1 - cut_of(state, junction)
    for subnet in range(subnets.count if subnets.floating else 0):
        if subnets.group[subnet]:
            for i in range(subnets.first_node[subnet], subnets.first_node[subnet + 1]):
                state.demand[subnets.node[i]] = 0.0
            for i in range(subnets.first_outflow[subnet], subnets.first_outflow[subnet + 1]):
                outflows.full[subnets.outflow[i]] = 0.0
    return total(change) != 0 or outflows.count > 0 or subnets.floating > 0 or state.storage.is_rationing


@kernel
def mark_cut_off(state: Hydraulics, values: Floats, mark: float) -> None:
    """Give this value to each junction that no source reaches."""
    subnets = state.subnets
    for subnet in range(subnets.count if subnets.floating else 0):
        for i in range(
            subnets.first_node[subnet], subnets.first_node[subnet + 1] if subnets.group[subnet] else 0
        ):
            values[subnets.node[i]] = mark
