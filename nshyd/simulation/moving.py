"""Carry a simulation over to another plan of the same network."""

from nshyd.compiled.kernels import entry
from nshyd.compiled.records import Ints, fields_of, is_struct
from nshyd.compiled.workspace import copy_fields
from nshyd.simulation.period import Period
from nshyd.simulation.spells import place_leaks
from nshyd.simulation.timeloop import keep_to_timetable
from nshyd.solvers.losses import size_pipes
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.switching import add_switch

# What is kept by slot means nothing in another plan. All else is carried over.
_BY_SLOT = {"flow", "loss", "slope", "point"}
_NOT_WHOLE = {"solver", "state", "feed"}


def move_state(old: Period, new: Period) -> None:
    """The solver starts cold, from the statuses that it had."""
    # Subnets can only be split, so a plan with fewer switches keeps its own, and what is known of them.
    keeps_subnets = new.state.switches.checked_end >= old.state.switches.checked_end
    copy_fields(old, new)
    for name, member in fields_of(Period).items():
        if is_struct(member.kind) and name not in _NOT_WHOLE and (keeps_subnets or name != "conditions"):
            copy_fields(getattr(old, name), getattr(new, name))
    copy_fields(old.state, new.state, fields_of(Hydraulics).keys() - _BY_SLOT)
    copy_fields(old.state.storage, new.state.storage)
    copy_fields(old.state.clock, new.state.clock)
    if keeps_subnets:
        copy_fields(old.state.subnets, new.state.subnets, ["count", "parent", "of_node"])
    switches = old.state.switches
    new.is_solved, new.needs_cold_start, new.state.subnets.is_stale = False, True, True
    _refit(new, switches.link[switches.pin_end : switches.count])


@entry
def _refit(period: Period, added: Ints) -> None:
    state = period.state
    size_pipes(state)
    for i in range(len(added)):
        add_switch(state, added[i])
    period.room_needed = place_leaks(period.timetable, state, period.time)
    if not period.room_needed:
        keep_to_timetable(period)
