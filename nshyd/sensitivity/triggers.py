"""What decided the end of the step just taken. The instant reached is not yet solved."""

from nshyd.compiled.kernels import kernel
from nshyd.laws.tanks import level_and_area
from nshyd.network.codes import NONE, Trigger, Variable
from nshyd.simulation.controls import CAUSES, would_change
from nshyd.simulation.journal import Cause, Reason
from nshyd.simulation.period import Period
from nshyd.simulation.tanks import STILL

_ROOM = 1.5  # for a tank that narrows


@kernel
def trigger_of_step(period: Period) -> int:
    """The tank, as a source, that has just reached a limit or set off a control; or NONE."""
    state, tanks, commands, controls = (
        period.state,
        period.tanks,
        period.commands,
        period.state.network.controls,
    )
    for source in range(len(tanks.volume)):
        before, now = tanks.before[source], tanks.volume[source]
        has_arrived = before < tanks.full[source] <= now or now <= tanks.empty[source] < before
        if has_arrived and _is_moving(period, source):
            return source
    for i in range(len(commands.on_level)):
        c = commands.on_level[i]
        source = controls.node[c] - state.network.junction_count
        is_nearing = (tanks.inflow[source] > 0) == (controls.trigger[c] == Trigger.ABOVE)
        is_there = abs(tanks.volume[source] - commands.volume[c]) <= abs(tanks.inflow[source])  # to a second
        if is_there and is_nearing and _is_moving(period, source) and would_change(state, commands, c):
            return source
    return NONE


@kernel
def trigger_of_rules(period: Period) -> int:
    """The same for a rule that has just acted."""
    state, commands = period.state, period.commands
    for s in range(state.switches.checked_end if len(state.network.rules.priority) else 0):
        cause = commands.cause[state.switches.link[s]]
        source = _trigger_of_rule(period, cause // CAUSES) if cause % CAUSES == Cause.RULE else NONE
        if source != NONE:
            return source
    return NONE


@kernel
def _is_moving(period: Period, source: int) -> bool:
    return period.state.network.sources.is_tank[source] and abs(period.tanks.inflow[source]) > STILL


@kernel
def _trigger_of_rule(period: Period, rule: int) -> int:
    """A rule acts up to a rule step late, so its time is a staircase. The tank gives the trend of that."""
    network, tanks, premises = period.state.network, period.tanks, period.state.network.rules.premises
    for p in range(len(premises.rule)):
        node, variable = premises.element[p], premises.variable[p]
        source = node - network.junction_count
        is_on_level = variable == Variable.PRESSURE or variable == Variable.HEAD
        if premises.rule[p] == rule and is_on_level and source >= 0 and _is_moving(period, source):
            level_m = premises.value[p] - (network.elevation_m[node] if variable == Variable.HEAD else 0.0)
            now_m, area_m2 = level_and_area(network, source, tanks.volume[source])
            in_rule_step_m = abs(tanks.inflow[source]) * network.times.rule_step_s / area_m2
            if abs(now_m - level_m) <= _ROOM * (in_rule_step_m + abs(premises.tolerance[p])):
                return source
    return NONE


@kernel
def follows_last_instant(period: Period) -> bool:
    """Is this instant simply one hydraulic step after the last, so that it moves when that does?"""
    times = period.state.network.times
    is_scheduled = (
        period.time % times.report_step_s == 0
        or (period.time + times.pattern_start_s) % times.pattern_step_s == 0
    )
    return period.reason == Reason.HYDRAULIC_STEP and not is_scheduled
