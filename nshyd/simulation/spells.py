"""Begin and end leaks and outages. A spell holds from its start up to, but not at, its end."""

from nshyd.compiled.kernels import kernel
from nshyd.laws.outflows import orifice_coefficient
from nshyd.network.codes import NEVER_S, NONE, Room
from nshyd.simulation.controls import Commands
from nshyd.simulation.operating import bring_back, take_out
from nshyd.simulation.timetable import Timetable
from nshyd.solvers.outflows import open_outflow
from nshyd.solvers.state import Hydraulics, outflow_slot

# The columns of a spell. A leak's size is an emitter's C or an orifice's Cd·A, in SI.
KIND, ELEMENT, SIZE, START, END = range(5)
COLUMNS = 5
OUTAGE, EMITTER, ORIFICE = 0, int(Room.EMITTERS), int(Room.ORIFICES)  # a leak's kind is the Room for it
_NO_SIZE = 1e-50  # the law divides by the square of a size


@kernel
def _count(timetable: Timetable, state: Hydraulics) -> int:
    return len(state.network.orifices.junction) + timetable.end_spell - timetable.first_spell


@kernel
def _spell(timetable: Timetable, state: Hydraulics, i: int) -> tuple[int, int, float, int, int]:
    """The network's own come first."""
    own, spells = state.network.orifices, timetable.spells
    if i < len(own.junction):
        return ORIFICE, own.junction[i], own.area_m2[i], own.start_s[i], own.end_s[i]
    at = COLUMNS * (timetable.first_spell + i - len(own.junction))
    kind, element = int(spells[at + KIND]), int(spells[at + ELEMENT])
    return kind, element, spells[at + SIZE], int(spells[at + START]), int(spells[at + END])


@kernel
def follow_spells(timetable: Timetable, state: Hydraulics, commands: Commands, time: int) -> int:
    """Act on those that begin or end now. If that returns a Room that the plan lacks, it can be repeated."""
    next_change, room = NEVER_S, 0
    has_leaks_changed = False
    for i in range(_count(timetable, state)):
        kind, element, _, start, end = _spell(timetable, state, i)
        next_change = min(next_change, start if start > time else end if end > time else NEVER_S)
        if kind != OUTAGE:
            has_leaks_changed |= time in (start, end)
            if (
                state.outflows.room == state.outflows.laws.planned
                and _outflow_at(state, kind, element) == NONE
            ):
                room |= kind  # now, since a batch would otherwise run up to its start twice
        elif start == time < end:
            room |= max(take_out(state, commands, element), 0)
        elif start < time == end and not (
            commands.is_kept_out[element] or _is_out(timetable, state, element, time)
        ):
            bring_back(state, commands, element)
    if has_leaks_changed and not room:
        room = place_leaks(timetable, state, time)
    if not room:
        timetable.next_change = next_change
    return room


@kernel
def _is_out(timetable: Timetable, state: Hydraulics, link: int, time: int) -> bool:
    for i in range(_count(timetable, state)):
        kind, element, _, start, end = _spell(timetable, state, i)
        if kind == OUTAGE and element == link and start <= time < end:
            return True
    return False


@kernel
def _outflow_at(state: Hydraulics, kind: int, junction: int) -> int:
    laws = state.outflows.laws
    return laws.emitter_at[junction] if kind == EMITTER else laws.orifice_at[junction]


@kernel
def place_leaks(timetable: Timetable, state: Hydraulics, time: int) -> int:
    """Add each open leak to its junction's planned outflow, or to a spare one. Return any Room lacking."""
    outflows, laws, options = state.outflows, state.outflows.laws, state.network.options
    for o in range(laws.demand_count, outflows.count):
        laws.a[o] = laws.constant_a[o]
        if o >= laws.planned:
            state.flow[outflow_slot(state, o)] = 0.0
    outflows.count, timetable.room_for_leaks, is_full = laws.planned, 0, False
    for i in range(_count(timetable, state)):
        kind, junction, size, start, end = _spell(timetable, state, i)
        if kind == OUTAGE or size < _NO_SIZE or not start <= time < end:
            continue
        o = _outflow_at(state, kind, junction)
        if o == NONE:
            timetable.room_for_leaks |= kind
            o, is_full = outflows.count, outflows.count == outflows.room
            if is_full:
                continue
            laws.junction[o], laws.datum_m[o] = junction, state.network.elevation_m[junction]
            laws.exponent[o] = options.emitter_exponent if kind == EMITTER else 0.5
            laws.can_reverse[o] = kind == EMITTER and options.emitter_backflow
            outflows.count += 1
        laws.a[o] += size if kind == EMITTER else orifice_coefficient(size)
        if o >= laws.planned or start == time:
            open_outflow(state, o)
    state.subnets.is_stale = state.has_changed = True
    return timetable.room_for_leaks if is_full else 0
