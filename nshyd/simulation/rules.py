"""Rule-based controls."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Ints, Record
from nshyd.network.codes import NONE, SET_BY_PRESSURE, Kind, Relation, Status, Variable
from nshyd.network.units import CFS_M3S, FOOT_M
from nshyd.simulation.controls import (
    CAUSES,
    DAY,
    Commands,
    command,
    command_speed,
    ignores_orders,
    is_same,
    is_shut,
)
from nshyd.simulation.journal import Cause
from nshyd.simulation.patterns import Demands, Reservoirs
from nshyd.simulation.tanks import STILL, Tanks
from nshyd.solvers.outflows import outflow_of
from nshyd.solvers.state import Hydraulics, link_flow
from nshyd.solvers.subnets import judged_head


class Rulebook(Record):
    """All that a premise can observe and an action can change."""

    state: Hydraulics
    tanks: Tanks
    demands: Demands
    reservoirs: Reservoirs
    commands: Commands
    winner: Ints  # [link]: the action that prevails at this instant, or NONE
    system_demand: float  # of the present step; NaN until a premise asks
    tests: int  # how often the rules have been tested


@kernel
def apply_rules(book: Rulebook, time: int, elapsed: int, is_trial: bool) -> bool:
    """Test every rule at `time`, `elapsed` after the last test, and say whether any action took effect.

    A trial only says whether any would.
    """
    return _apply(book, time, elapsed, is_trial, False)


@kernel
def apply_instant_rules(book: Rulebook, time: int, elapsed: int) -> bool:
    """The same for the rules that are tested on each solution, and not at rule steps."""
    is_instant = book.state.network.rules.is_instant  # those come first
    return len(is_instant) > 0 and is_instant[0] and _apply(book, time, elapsed, False, True)


@kernel
def _apply(book: Rulebook, time: int, elapsed: int, is_trial: bool, is_instant: bool) -> bool:
    book.tests += 1
    rules = book.state.network.rules
    premises, actions = rules.premises, rules.actions
    p = a = 0
    for rule in range(len(rules.priority)):
        # OR binds tighter than AND.
        is_tested = all_hold = any_holds = rules.is_instant[rule] == is_instant
        while p < len(premises.rule) and premises.rule[p] == rule:
            if not premises.is_or[p]:
                all_hold, any_holds = all_hold and any_holds, False
            any_holds = any_holds or (all_hold and _holds(book, p, time, elapsed))
            p += 1
        while a < len(actions.rule) and actions.rule[a] == rule:
            rival = book.winner[actions.link[a]]
            is_due = is_tested and actions.is_else[a] != (all_hold and any_holds)
            if is_due and (rival == NONE or rules.priority[rule] > rules.priority[actions.rule[rival]]):
                book.winner[actions.link[a]] = a
            a += 1
    has_acted = False
    for a in range(len(actions.rule)):
        if book.winner[actions.link[a]] == a:
            book.winner[actions.link[a]] = NONE
            has_acted |= _enforce(book, a) if is_instant else _act(book, a, is_trial)
    return has_acted


@kernel
def _holds(book: Rulebook, p: int, time: int, elapsed: int) -> bool:
    """Test one premise."""
    premises = book.state.network.rules.premises
    variable, relation, value = premises.variable[p], premises.relation[p], premises.value[p]
    if variable <= Variable.CLOCK_TIME:
        return _time_holds(book, p, time, elapsed)
    if variable == Variable.STATUS:
        status = book.state.status[premises.element[p]]
        shown = (
            Status.CLOSED
            if is_shut(book.state, premises.element[p])
            else Status.ACTIVE
            if status == Status.ACTIVE
            else Status.OPEN
        )
        return relation <= Relation.NOT_EQUAL and (shown + 0 == value) == (relation == Relation.EQUAL)
    if premises.other_variable[p] != NONE:
        value += _observe(book, premises.other_variable[p], premises.other_element[p])
    # NaN fails every test. At equality the strict relations hold and the others do not, as in EPANET.
    excess, tolerance = _observe(book, variable, premises.element[p]) - value, premises.tolerance[p]
    if relation == Relation.EQUAL:
        return abs(excess) <= abs(tolerance)
    if relation == Relation.NOT_EQUAL:
        return abs(excess) >= abs(tolerance)
    if relation <= Relation.AT_MOST:
        return excess <= (tolerance if relation == Relation.BELOW else -tolerance)
    return excess >= (-tolerance if relation == Relation.ABOVE else tolerance)


@kernel
def _time_holds(book: Rulebook, p: int, time: int, elapsed: int) -> bool:
    network = book.state.network
    relation, target = network.rules.premises.relation[p], int(network.rules.premises.value[p])
    ago = time - target
    if network.rules.premises.variable[p] == Variable.CLOCK_TIME:
        time = (time + network.times.start_clock_s) % DAY
        ago = (time - target) % DAY
    elif ago >= 0:
        period_s = network.rules.premises.period_s[p]
        time, ago = time % period_s, ago % period_s
    if relation <= Relation.NOT_EQUAL:
        return (0 <= ago < elapsed) == (relation == Relation.EQUAL)
    if time == target:
        return relation == Relation.AT_MOST or relation == Relation.AT_LEAST
    return (time < target) == (relation <= Relation.AT_MOST)


@kernel
def _observe(book: Rulebook, variable: int, element: int) -> float:
    """The value that a premise compares, in SI; NaN if the element has none."""
    state, tanks, network = book.state, book.tanks, book.state.network
    source = element - network.junction_count
    if variable == Variable.SYSTEM_DEMAND:
        if math.isnan(book.system_demand):
            book.system_demand = _system_demand(book)
        return book.system_demand
    if variable == Variable.DEMAND:
        return tanks.inflow[source] if source >= 0 else outflow_of(state, element)
    if variable == Variable.HEAD:
        return judged_head(state, element)
    if variable == Variable.PRESSURE:
        elevation_m = book.reservoirs.elevation_m[source] if source >= 0 else network.elevation_m[element]
        return judged_head(state, element) - elevation_m
    if variable == Variable.FLOW:
        return abs(link_flow(state, element))
    if variable == Variable.SIGNED_FLOW:
        return 0.0 if is_shut(state, element) else link_flow(state, element)
    if variable == Variable.SETTING:
        return state.setting[element]
    if source < 0 or not network.sources.is_tank[source]:
        return math.nan
    inflow = tanks.inflow[source]
    if variable == Variable.FILL_TIME:
        return (tanks.full[source] - tanks.volume[source]) / inflow if inflow > STILL else math.nan
    return (tanks.empty[source] - tanks.volume[source]) / inflow if inflow < -STILL else math.nan


@kernel
def _system_demand(book: Rulebook) -> float:
    network, result = book.state.network, 0.0
    for row in range(len(network.demands.junction)):
        factor = book.demands.factors[network.demands.pattern[row] + 1]
        result += max(
            network.demands.base_m3s[row] * factor * book.demands.scale[network.demands.junction[row]], 0.0
        )
    for junction in range(network.junction_count if book.demands.has_given else 0):
        result += max(book.demands.given[junction], 0.0)
    return result


@kernel
def _enforce(book: Rulebook, a: int) -> bool:
    """Carry out an action as a simple control would. A link that the heads have shut counts as open."""
    state, actions = book.state, book.state.network.rules.actions
    link, status, setting = actions.link[a], actions.status[a] + 0, actions.setting[a]
    if state.network.links.kind[link] == Kind.PUMP:
        setting = setting if status == NONE else 1.0 * (status == Status.OPEN)
        status = (Status.OPEN if setting > 0 else Status.CLOSED) + 0
    elif status == NONE:
        status = Status.ACTIVE + 0
    is_turned = math.isnan(setting) and (status == Status.CLOSED) != (state.status[link] == Status.CLOSED)
    if ignores_orders(state, book.commands, link) or (
        is_same(setting, state.setting[link]) and not is_turned
    ):
        return False
    command(state, book.commands, link, status, setting, Cause.RULE + CAUSES * actions.rule[a])
    return True


@kernel
def _act(book: Rulebook, a: int, is_trial: bool) -> bool:
    """Carry out one action, and say whether it changed anything."""
    state, actions = book.state, book.state.network.rules.actions
    link, wanted, value = actions.link[a], actions.status[a], actions.setting[a]
    if ignores_orders(state, book.commands, link):
        return False
    kind, status, setting = state.network.links.kind[link], state.status[link], state.setting[link]
    cause, was_shut = Cause.RULE + CAUSES * actions.rule[a], is_shut(state, link)
    if wanted == (Status.OPEN if was_shut else Status.CLOSED):
        speed = 1.0 if was_shut else 0.0
        if not is_trial:
            command(state, book.commands, link, wanted, speed if kind == Kind.PUMP else math.nan, cause)
        return True
    # EPANET ignores a change of less than 0.001 in its own units, which are feet and cubic feet per second.
    unit = CFS_M3S if kind == Kind.FCV else FOOT_M if kind in SET_BY_PRESSURE else 1.0
    if (
        math.isnan(value)
        or abs(value - setting) <= 0.001 * unit
        or kind <= Kind.CHECK_VALVE
        or kind == Kind.GPV
    ):
        return False
    if is_trial:
        return True
    if kind == Kind.PUMP:
        command_speed(state, book.commands, link, value, cause)
    else:
        status = (
            Status.ACTIVE if kind == Kind.FCV else Status.OPEN if was_shut and math.isnan(setting) else status
        )
        command(state, book.commands, link, status + 0, value, cause)
    return True
