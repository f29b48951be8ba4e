"""The statuses of a tank's `Fittings`, which throttle its links as float valves would.

At a limit the storage link turns active, and holds the inflow that keeps the tank there. The port's head then
leaves the tank's: it rises if the tank is full, and so holds back all that comes in. What goes out must not
feel that, so its mouth turns active and pins its stub at the tank's head, as a PRV would. An empty tank is
the same, with heads and flows reversed; `sense` is +1 for full and −1 for empty.
"""

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import NONE, Kind, Status
from nshyd.solvers.rationing import fixed_demand_of, start_rationing
from nshyd.solvers.state import (
    ABOVE,
    BELOW,
    HEAD_TOLERANCE,
    Hydraulics,
    is_implicit,
    link_flow,
    mode,
    mode_of,
    set_mode,
    source_of,
)
from nshyd.solvers.subnets import BALANCED, group_of, judged_head

_ROUND_OFF = 1e-9  # m³/s
_PASSING = 1e-7  # m³/s through a tank, below which it is as good as shut


@kernel
def bar_links(state: Hydraulics) -> None:
    """A tank at a limit with no water passing through it shuts its links outright, as in EPANET."""
    fittings, storage, links = state.fittings, state.storage, state.network.links
    for source in range(len(fittings.storage) if is_implicit(state) else 0):
        if fittings.storage[source] == NONE:
            continue
        is_full = storage.most[source] <= 0 and not state.network.sources.can_overflow[source]
        is_empty, leaving, entering = storage.least[source] >= 0, 0.0, 0.0
        for mouth in range(fittings.first_mouth[source], fittings.first_mouth[source + 1]):
            leaving += max(link_flow(state, mouth), 0.0)
            entering -= min(link_flow(state, mouth), 0.0)
            if is_full and is_empty:  # it has no room at all, and only breaks the pressure
                leaving = entering = 1.0
        is_full = (is_full and leaving <= _PASSING) or storage.cannot_throttle[source] > 0
        is_empty = (is_empty and entering <= _PASSING) or storage.cannot_throttle[source] < 0
        port = links.start[fittings.storage[source]]
        state.is_full[port], state.is_empty[port] = is_full, is_empty
        for mouth in range(fittings.first_mouth[source], fittings.first_mouth[source + 1]):
            state.is_full[links.end[mouth]], state.is_empty[links.end[mouth]] = is_full, is_empty


@kernel
def due_of_fitting(state: Hydraulics, link: int) -> int:
    """The mode that a mouth or a storage link should have."""
    if state.network.links.kind[link] == Kind.STORAGE:
        return _due_of_storage(state, link)
    if _must_wait(state, link):
        return mode_of(state, link)
    return mode(_due_of_mouth(state, link) + 0, ABOVE)


@kernel
def _must_wait(state: Hydraulics, mouth: int) -> bool:
    """Its flow tells nothing if the tank is about to stop throttling, or a neighbour is pumping water in."""
    fittings, source = state.fittings, source_of(state, mouth)
    storage_link = fittings.storage[source]
    if state.status[storage_link] != Status.ACTIVE:
        return False
    if _due_of_storage(state, storage_link) != mode_of(state, storage_link):
        return True
    for other in range(fittings.first_mouth[source], fittings.first_mouth[source + 1]):
        if state.status[other] == Status.ACTIVE and _is_backwards(state, storage_link, other):
            return state.status[mouth] == Status.OPEN
    return False


@kernel
def _is_backwards(state: Hydraulics, storage_link: int, mouth: int) -> bool:
    """Does water pass this mouth the way that the tank throttles?"""
    return _sense(state, storage_link) * link_flow(state, mouth) <= -_ROUND_OFF


@kernel
def _due_of_storage(state: Hydraulics, link: int) -> int:
    storage, source, port = state.storage, source_of(state, link), state.network.links.start[link]
    if state.status[link] == Status.ACTIVE:
        is_held_back = _past_limit(state, link, port) >= -HEAD_TOLERANCE
        return mode_of(state, link) if is_held_back and not _is_barred(state, link) else Status.OPEN + 0
    if not state.is_balanced:
        return mode_of(state, link)
    inflow, can_overflow = link_flow(state, link), state.network.sources.can_overflow[source]
    if inflow > storage.most[source] + _ROUND_OFF and not (state.is_full[port] or can_overflow):
        return mode(Status.ACTIVE + 0, ABOVE)
    if inflow < storage.least[source] - _ROUND_OFF and not state.is_empty[port]:
        return mode(Status.ACTIVE + 0, BELOW)
    return Status.OPEN + 0


@kernel
def _due_of_mouth(state: Hydraulics, mouth: int) -> Status:
    storage_link, links = state.fittings.storage[source_of(state, mouth)], state.network.links
    if state.status[storage_link] != Status.ACTIVE:
        return Status.OPEN
    if state.status[mouth] > Status.CLOSED:
        if _is_backwards(state, storage_link, mouth):
            return Status.OPEN if state.status[mouth] == Status.OPEN else Status.TEMPORARILY_CLOSED
        return Status.ACTIVE
    at_port = _past_limit(state, storage_link, links.start[mouth])
    at_stub = _past_limit(state, storage_link, links.end[mouth])
    if at_stub > at_port + HEAD_TOLERANCE:
        return Status.OPEN
    group = group_of(state, links.end[mouth])
    is_dead_end = group != 0 and not state.subnets.has_own_head[group]
    return Status.ACTIVE if at_stub < -HEAD_TOLERANCE or is_dead_end else Status.TEMPORARILY_CLOSED


@kernel
def _is_barred(state: Hydraulics, storage_link: int) -> bool:
    """Is a tank that throttles due to shut its links instead?"""
    port = state.network.links.start[storage_link]
    return state.is_full[port] if state.side[storage_link] == ABOVE else state.is_empty[port]


@kernel
def _sense(state: Hydraulics, storage_link: int) -> float:
    return 1.0 if state.side[storage_link] == ABOVE else -1.0


@kernel
def _limit_m(state: Hydraulics, storage_link: int) -> float:
    sources, source = state.network.sources, source_of(state, storage_link)
    return sources.max_level_m[source] if state.side[storage_link] == ABOVE else sources.min_level_m[source]


@kernel
def _past_limit(state: Hydraulics, storage_link: int, node: int) -> float:
    """How far a port's or stub's head is above a full tank's, or below an empty one's."""
    level_m = judged_head(state, node) - state.network.elevation_m[node]
    return _sense(state, storage_link) * (level_m - _limit_m(state, storage_link))


@kernel
def shut_held_links(state: Hydraulics, storage_link: int) -> None:
    """If a tank has throttled its links down to nothing, shut them before it lets go."""
    if not _is_barred(state, storage_link):
        return
    fittings, source = state.fittings, source_of(state, storage_link)
    first, end = fittings.first_mouth[source], fittings.first_mouth[source + 1]
    for fitting in range(first, end) if end > first else range(storage_link, storage_link + 1):
        place = fitting - fittings.link_count  # also that of its stub or port, among the new junctions
        link, node = fittings.served[place], fittings.junction_count + place
        is_held = _past_limit(state, storage_link, node) > HEAD_TOLERANCE
        if is_held and link != NONE and state.status[link] > Status.CLOSED:
            set_mode(state, link, Status.TEMPORARILY_CLOSED + 0)


@kernel
def has_active_mouth(state: Hydraulics) -> bool:
    for mouth in range(state.fittings.link_count, state.fittings.first_mouth[len(state.fittings.storage)]):
        if state.status[mouth] == Status.ACTIVE:
            return True
    return False


@kernel
def set_mouths(state: Hydraulics, storage_link: int) -> None:
    """Have the mouths follow a change in their storage link's status."""
    source = source_of(state, storage_link)
    for mouth in range(state.fittings.first_mouth[source], state.fittings.first_mouth[source + 1]):
        state.status[mouth] = Status.OPEN
        if state.status[storage_link] == Status.ACTIVE:
            state.status[mouth] = _due_of_mouth(state, mouth)
            state.setting[mouth] = _limit_m(state, storage_link)


@kernel
def stop_throttling(state: Hydraulics, storage_link: int, is_cycling: bool) -> None:
    """Fixed flows leave a float valve nothing to throttle, so the tank rations them or shuts."""
    storage, source, sense = state.storage, source_of(state, storage_link), _sense(state, storage_link)
    subnets, group = state.subnets, group_of(state, state.network.links.start[storage_link])
    state.status[storage_link] = Status.CANNOT_HOLD
    if state.is_balanced and group != 0:
        fixed = 0.0
        for subnet in range(1, subnets.count):
            fixed += fixed_demand_of(state, subnet, -sense) if subnets.group[subnet] == group else 0.0
        is_forced = -sense * subnets.need[group] > BALANCED and fixed > 0
        is_at_limit = storage.most[source] <= 0 if sense > 0 else storage.least[source] >= 0
        if is_forced and sense < 0 and not is_cycling:
            start_rationing(state, source, group)
        elif is_at_limit and (
            is_forced or (sense < 0 and subnets.need[group] + subnets.capacity[group] > BALANCED)
        ):
            storage.cannot_throttle[source], state.status[storage_link] = int(sense), Status.OPEN
    state.side[storage_link] = ABOVE
    set_mouths(state, storage_link)
