"""A kernel for each parameter. It gives one element one value, in SI, from the present instant on.

`Status.OPEN + 0` is how a kernel turns a member of an enum into a plain integer.
"""

import math
from collections.abc import Callable

from nshyd.compiled.kernels import entry, kernel
from nshyd.compiled.records import Floats, Ints
from nshyd.network.codes import Kind, Status
from nshyd.simulation.controls import command, is_same
from nshyd.simulation.engine import Change
from nshyd.simulation.journal import Cause
from nshyd.simulation.period import Period
from nshyd.simulation.tanks import set_level
from nshyd.solvers.losses import size_pipe
from nshyd.solvers.state import is_in_graph
from nshyd.solvers.switching import add_switch

SAME, CHANGED, NO_ROOM = range(3)  # what a setter returns
LEVEL_ROUND_OFF_M = 1e-9


def setter(set_one: Callable[[Period, int, float], int]) -> Change:
    """Make an entry point that sets many elements. NaN leaves one as it is."""
    kernel(set_one)

    def set_all(period: Period, elements: Ints, values: Floats) -> int:
        for i in range(len(elements)):
            outcome = SAME if math.isnan(values[i]) else set_one(period, elements[i], values[i])
            if outcome == NO_ROOM:
                return 0
            if outcome == CHANGED:
                period.is_solved, period.conditions.was_commanded = False, True
        return 1

    set_all.__name__ = set_all.__qualname__ = f"{set_one.__name__}_of_each"
    return entry(set_all)


@setter
def demand_factor(period: Period, junction: int, factor: float) -> int:
    """Scale the file's demand, and drop any that was set outright."""
    return _set_demand(period, junction, factor * period.state.network.options.demand_multiplier, 0.0)


@setter
def demand(period: Period, junction: int, flow_m3s: float) -> int:
    """Replace the file's demand. Under pressure-driven demand that takes an outflow at the junction."""
    outflows = period.state.outflows
    is_pressure_driven = period.state.network.options.pressure_driven and not outflows.are_demands_fixed
    if is_pressure_driven and flow_m3s > 0 and not outflows.laws.has_demand[junction]:
        return NO_ROOM
    period.demands.has_given = True
    return _set_demand(period, junction, 0.0, flow_m3s)


@kernel
def _set_demand(period: Period, junction: int, scale: float, given: float) -> int:
    demands = period.demands
    if demands.scale[junction] == scale and demands.given[junction] == given:
        return SAME
    demands.scale[junction], demands.given[junction] = scale, given
    return CHANGED


@setter
def roughness_factor(period: Period, link: int, factor: float) -> int:
    """The factor is on the file's roughness, so a later one replaces it."""
    period.state.roughness[link] = period.state.network.links.roughness[link] * factor
    return _resize(period, link)


@setter
def diameter(period: Period, link: int, diameter_m: float) -> int:
    """A valve's law reads the diameter as it goes; a pipe's needs new coefficients."""
    period.state.diameter_m[link] = diameter_m
    return _resize(period, link)


@kernel
def _resize(period: Period, link: int) -> int:
    size_pipe(period.state, link)
    period.needs_cold_start = True  # a warm start would follow the old law's tangent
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
    kind, (old_status, old_setting) = period.state.network.links.kind[link], _in_service(period, link)
    if value == old_setting:
        return SAME
    if kind == Kind.PUMP:
        return _operate(period, link, (Status.OPEN if value > 0 else Status.CLOSED) + 0, value)
    if kind == Kind.FCV or math.isnan(old_setting):
        return _operate(period, link, Status.ACTIVE + 0, value)
    had_changed = period.state.has_changed
    outcome = _operate(period, link, old_status, value)
    if kind <= Kind.PSV:
        period.state.has_changed, period.state.has_moved_pin = had_changed, True
    return outcome


@setter
def status(period: Period, link: int, code: float) -> int:
    """As a control's OPEN or CLOSED: a pump runs at full speed or stops, and a valve gives up its setting."""
    is_pump = period.state.network.links.kind[link] == Kind.PUMP
    return _operate(period, link, int(code), 1.0 * (code == Status.OPEN + 0) if is_pump else math.nan)


@setter
def closure(period: Period, link: int, is_closed: float) -> int:
    """Shut a link and keep its status and setting aside, or give them back."""
    state, commands = period.state, period.commands
    if state.is_out[link] == (is_closed != 0):
        return SAME
    if is_closed == 0:
        state.is_out[link] = False
        _operate(period, link, commands.return_status[link], commands.return_setting[link])
        return CHANGED
    if is_in_graph(state, link) and not add_switch(state, link):
        return NO_ROOM
    commands.return_status[link], commands.return_setting[link] = state.status[link], state.setting[link]
    _operate(
        period, link, Status.CLOSED + 0, 0.0 if state.network.links.kind[link] == Kind.PUMP else math.nan
    )
    state.is_out[link] = True
    return CHANGED


@kernel
def _in_service(period: Period, link: int) -> tuple[int, float]:
    """The status and setting that a link has, or will come back with."""
    if period.state.is_out[link]:
        return period.commands.return_status[link], period.commands.return_setting[link]
    return period.state.status[link], period.state.setting[link]


@kernel
def _operate(period: Period, link: int, new_status: int, new_setting: float) -> int:
    """Give a link a status and a setting; if it is out of service, for its return."""
    state, (old_status, old_setting) = period.state, _in_service(period, link)
    if new_status == old_status and is_same(new_setting, old_setting):
        return SAME
    if not (is_in_graph(state, link) and add_switch(state, link)):
        return NO_ROOM
    if state.is_out[link]:
        period.commands.return_status[link], period.commands.return_setting[link] = new_status, new_setting
        return SAME
    command(state, period.commands, link, new_status, new_setting, Cause.OPERATOR + 0)
    return CHANGED
