"""A kernel for each parameter. It gives one element one value, in SI, from the present instant on.

`Status.OPEN + 0` is how a kernel turns a member of an enum into a plain integer.
"""

import math
from collections.abc import Callable

from nshyd.compiled.kernels import entry, inlined
from nshyd.compiled.records import Floats, Ints
from nshyd.network.codes import Kind, Room, Status
from nshyd.simulation.controls import set_trigger
from nshyd.simulation.engine import Change
from nshyd.simulation.operating import CHANGED, SAME, bring_back, in_service, operate, take_out
from nshyd.simulation.patterns import set_demand
from nshyd.simulation.period import Period
from nshyd.simulation.tanks import set_level
from nshyd.simulation.timetable import lacks_outflow
from nshyd.solvers.losses import size_pipes

LEVEL_ROUND_OFF_M = 1e-9


def setter(set_one: Callable[[Period, int, float], int]) -> Change:
    """Make an entry point that sets many elements. NaN leaves one as it is.

    `set_one` returns SAME, CHANGED, or the Room that the plan lacks.
    """
    inlined(set_one)

    def set_all(period: Period, elements: Ints, values: Floats) -> int:
        room, has_changed = period.room_needed, False
        for i in range(0 if room else len(elements)):
            outcome = SAME if math.isnan(values[i]) else set_one(period, elements[i], values[i])
            room, has_changed = max(outcome, 0), has_changed or outcome == CHANGED
            if room:
                break
        if has_changed:
            period.is_solved, period.conditions.was_commanded = False, True
        if period.state.pipes.is_stale:
            size_pipes(period.state)
            period.needs_cold_start = True  # a warm start would follow the old law's tangent
        return room

    set_all.__name__ = set_all.__qualname__ = f"{set_one.__name__}_of_each"
    return entry(set_all)


@setter
def demand_factor(period: Period, junction: int, factor: float) -> int:
    """Scale the file's demand, and drop any that was set outright."""
    return _set_demand(period, junction, factor * period.state.network.options.demand_multiplier, 0.0)


@setter
def demand(period: Period, junction: int, flow_m3s: float) -> int:
    """Replace the file's demand."""
    if lacks_outflow(period.state, junction, flow_m3s):
        return Room.LINKS + 0
    return _set_demand(period, junction, 0.0, flow_m3s)


@inlined
def _set_demand(period: Period, junction: int, scale: float, given: float) -> int:
    demands = period.demands
    is_same = demands.scale[junction] == scale and demands.given[junction] == given
    demands.is_timed[junction] = False
    set_demand(demands, junction, scale, given)
    return SAME if is_same else CHANGED


@setter
def roughness_factor(period: Period, link: int, factor: float) -> int:
    """The factor is on the file's roughness, so a later one replaces it."""
    state = period.state
    state.roughness[link], state.pipes.is_stale = state.network.links.roughness[link] * factor, True
    return CHANGED


@setter
def diameter(period: Period, link: int, diameter_m: float) -> int:
    """A valve's law reads the diameter as it goes; a pipe's needs new coefficients."""
    period.state.diameter_m[link], period.state.pipes.is_stale = diameter_m, True
    return CHANGED


@setter
def control_level(period: Period, control: int, level_m: float) -> int:
    network = period.state.network
    head_m = network.elevation_m[network.controls.node[control]] + level_m
    set_trigger(period.state, period.commands, control, head_m)
    return CHANGED


@setter
def reservoir_head(period: Period, node: int, head_m: float) -> int:
    """Move the base head, which the pattern multiplies."""
    network, elevation_m = period.state.network, period.reservoirs.elevation_m
    source = node - period.state.fittings.junction_count
    old, elevation_m[source] = elevation_m[source], head_m - network.sources.initial_level_m[source]
    return SAME if elevation_m[source] == old else CHANGED


@setter
def tank_level(period: Period, node: int, level_m: float) -> int:
    """Add or remove water at once."""
    sources, source = period.state.network.sources, node - period.state.fittings.junction_count
    # Round-off in the units must not leave room in a full tank, or water in an empty one.
    if level_m > sources.max_level_m[source] - LEVEL_ROUND_OFF_M:
        level_m = sources.max_level_m[source]
    elif level_m < sources.min_level_m[source] + LEVEL_ROUND_OFF_M:
        level_m = sources.min_level_m[source]
    set_level(period.state, period.tanks, source, level_m)
    return CHANGED


@setter
def setting(period: Period, link: int, value: float) -> int:
    """A valve that was following a setting keeps its status, for the heads to decide again."""
    state, commands = period.state, period.commands
    kind, (old_status, old_setting) = state.network.links.kind[link], in_service(state, commands, link)
    if value == old_setting:
        return SAME
    if kind == Kind.PUMP:
        return operate(state, commands, link, (Status.OPEN if value > 0 else Status.CLOSED) + 0, value)
    if kind == Kind.FCV or math.isnan(old_setting):
        return operate(state, commands, link, Status.ACTIVE + 0, value)
    had_changed = state.has_changed
    outcome = operate(state, commands, link, old_status, value)
    if kind <= Kind.PSV:
        state.has_changed, state.has_moved_pin = had_changed, True
    return outcome


@setter
def status(period: Period, link: int, code: float) -> int:
    """As a control's OPEN or CLOSED: a pump runs at full speed or stops, and a valve gives up its setting."""
    is_pump = period.state.network.links.kind[link] == Kind.PUMP
    speed = 1.0 * (code == Status.OPEN + 0) if is_pump else math.nan
    return operate(period.state, period.commands, link, int(code), speed)


@setter
def closure(period: Period, link: int, is_closed: float) -> int:
    period.commands.is_kept_out[link] = is_closed != 0
    if is_closed:
        return take_out(period.state, period.commands, link)
    return bring_back(period.state, period.commands, link)


@setter
def bulk_rate(period: Period, link: int, rate: float) -> int:
    """This and the rest leave the hydraulics as they are. Without water quality there is nothing to set."""
    if period.feed.room:
        period.feed.rates.bulk[link] = rate
    return SAME


@setter
def wall_rate(period: Period, link: int, rate: float) -> int:
    if period.feed.room:
        period.feed.rates.wall[link] = rate
    return SAME


@setter
def tank_rate(period: Period, node: int, rate: float) -> int:
    if period.feed.room:
        period.feed.rates.tank[node - period.state.fittings.junction_count] = rate
    return SAME


@setter
def source_strength(period: Period, node: int, strength: float) -> int:
    if period.feed.room:
        period.feed.rates.strength[node] = strength
    return SAME
