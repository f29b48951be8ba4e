"""Run a period, read heads and flows at given times, and carry their derivatives through the tank levels.

EPANET's step from t₀ to t₁ is V₁ = V₀ + q·(t₁ − t₀), so

    δV₁ = δV₀ + δq·(t₁ − t₀) + q·(δt₁ − δt₀)

δq answers to the factors and to δV₀. δt₁ is 0, unless the step ends because some tank reaches a level. That
tank's δV₁ is then 0, which gives δt₁, and so the derivatives know that a pump will switch sooner or later.
"""

import math
from typing import NamedTuple

import numpy as np

from nshyd.compiled.kernels import address_of_entry, call_entry, entry, inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, load, store
from nshyd.compiled.records import Fixed, Floats, Ints, Longs, Record, Values
from nshyd.laws.tanks import level_and_area
from nshyd.linalg.vectors import fill, padded
from nshyd.network.codes import NONE
from nshyd.sensitivity.causes import Varied, find_causes
from nshyd.sensitivity.matrix import Linear, linear_pool
from nshyd.sensitivity.tangent import has_derivative, is_running, linearise, response, solve_forwards
from nshyd.sensitivity.triggers import follows_last_instant, trigger_of_rules, trigger_of_step
from nshyd.simulation.engine import Engine
from nshyd.simulation.journal import Journal, Report, empty
from nshyd.simulation.period import Period
from nshyd.simulation.recorder import new_journal
from nshyd.simulation.timeloop import THE_END, WORK_PER_CALL, advance, settle, work_done
from nshyd.simulation.warning_bits import warnings_in
from nshyd.solvers.state import link_flow
from nshyd.solvers.subnets import group_of
from nshyd.topology.graph import ends_among

_DONE, _PAUSED, _LACKS_ROOM = range(3)
_CHATTER = (
    10  # rule steps. Rules that switch again so soon hold their tank at one level, whatever the factors
)


class Columns(NamedTuple):
    """Each column is one factor on the roughness of some pipes or on the demand of some junctions.

    With `has_levels`, the last columns are for each tank's first level instead. With `holds_levels` too,
    nothing is carried, and so they are for its level at each instant.
    """

    size: int
    of_link: Ints  # a column, or NONE
    of_junction: Ints
    has_levels: bool = False
    holds_levels: bool = False


class Followed(NamedTuple):
    """In SI. A value is NaN where a part is cut off or an instant has failed, and its derivatives are 0."""

    values: Floats
    derivatives: Floats  # [reading, column]
    failures: int
    warnings: int  # bits


class Course(Record):
    """Arrays by column are padded to `width`."""

    period: Period
    linear: Linear
    journal: Journal
    settle: Fixed[int]  # addresses
    advance: Fixed[int]
    width: Fixed[int]
    holds_levels: Fixed[bool]
    first_member: Fixed[Ints]  # [pack of columns]
    member: Fixed[Ints]  # the drive of a pipe, or the draw of a junction
    lane: Fixed[Ints]
    tank_link: Fixed[Ints]  # for each end of a link at a tank
    tank: Fixed[Ints]
    tank_sign: Fixed[Floats]
    time: Fixed[Longs]  # [reading]: rising
    effect: Fixed[Ints]

    done: int  # readings
    last_trigger: int
    failures: int
    warnings: int
    values: Floats
    derivatives: Floats
    amount: Floats  # [drive or draw]: for a unit of its factor
    volume: Values  # [source, column]: δV, or δH if the levels are held
    inflow: Values  # δq
    delay: Values  # [column]: δt of the present instant


def follow(engine: Engine, times_s: Longs, effects: Ints, columns: Columns) -> Followed:
    """From time zero, by EPANET's tank method. An instant is added at each time that has none."""
    course = _plan_course(engine.period, times_s, effects, columns)
    outcome = _LACKS_ROOM
    while outcome != _DONE:
        if outcome == _LACKS_ROOM:
            engine.solve()  # which moves to another plan if it must
            course.period, course.journal = engine.period, new_journal(engine.plan, Report())
            engine.period.next_report = THE_END
        with linear_pool(engine).borrow() as workspace:
            course.linear = workspace.root
            outcome = _go_on(course)
    derivatives = course.derivatives.reshape(len(effects), course.width)[:, : columns.size]
    return Followed(course.values, derivatives, course.failures, course.warnings)


def _plan_course(period: Period, times_s: Longs, effects: Ints, columns: Columns) -> Course:
    network, width = period.state.network, padded(columns.size)
    column = np.concatenate([columns.of_link, columns.of_junction])
    member = np.argsort(column // WIDTH, kind="stable")[np.count_nonzero(column == NONE) :]
    sources = range(network.junction_count, len(network.node_ids))
    link, source, sign = ends_among(network.links.start, network.links.end, sources)
    is_tank = network.sources.is_tank[source]
    volume, tanks = np.zeros((len(sources), width)), np.flatnonzero(network.sources.is_tank)
    for last, tank in enumerate(tanks.tolist() if columns.has_levels else (), columns.size - len(tanks)):
        area_m2 = level_and_area(network, tank, period.tanks.volume[tank])[1]
        volume[tank, last] = 1.0 if columns.holds_levels else area_m2
    return Course(
        holds_levels=columns.holds_levels,
        settle=address_of_entry(settle),
        advance=address_of_entry(advance),
        width=width,
        last_trigger=NONE,
        first_member=np.searchsorted(column[member] // WIDTH, np.arange(width // WIDTH + 1)),
        member=member,
        lane=column[member] % WIDTH,
        tank_link=link[is_tank],
        tank=source[is_tank],
        tank_sign=sign[is_tank],
        time=times_s,
        effect=effects,
        values=np.empty(len(effects)),
        derivatives=np.zeros(len(effects) * width),
        amount=np.zeros(len(column)),
        volume=volume.ravel(),
        inflow=np.zeros(len(sources) * width),
        delay=np.zeros(width),
    )


@entry
def _go_on(course: Course) -> int:
    period, readings = course.period, len(course.time)
    carries = course.width > 0 and len(course.tank) > 0 and not course.holds_levels
    enough = work_done(period) + WORK_PER_CALL // (1 + course.width // WIDTH)
    while work_done(period) <= enough:
        if call_entry(course.settle, period):
            return _LACKS_ROOM
        first = course.done
        while course.done < readings and course.time[course.done] <= period.time:
            course.values[course.done] = _value(period, course.effect[course.done])
            course.done += 1
        course.failures += not period.is_converged
        fill(course.inflow, 0.0)
        if period.is_converged and course.width and (carries or course.done > first):
            _differentiate(course, first)
        is_last, start = course.done == readings, period.time
        period.is_stopping = is_last
        call_entry(
            course.advance, period, course.journal, THE_END if is_last else course.time[course.done], 1
        )
        course.warnings |= warnings_in(course.journal)
        empty(course.journal)
        if is_last:
            return _DONE
        if carries:
            _carry(course, period.time - start)
    return _PAUSED


@kernel
def _value(period: Period, effect: int) -> float:
    state, link = period.state, effect - len(period.state.network.elevation_m)
    if not period.is_converged:
        return math.nan
    if link >= 0:
        return link_flow(state, link) if is_running(state, link) else 0.0
    return math.nan if group_of(state, effect) else state.head[effect]


@kernel
def _differentiate(course: Course, first_reading: int) -> None:
    """Find the derivatives of this instant's readings, and δq of the tanks."""
    period, tangent, causes = course.period, course.linear.tangent, course.linear.causes
    state, width = period.state, course.width
    linearise(state, tangent)
    find_causes(period, tangent, causes, Varied.ROUGHNESS_FACTORS + 0)
    for k in range(tangent.first_draw):
        course.amount[k] = causes.amount[k]
    find_causes(period, tangent, causes, Varied.DEMAND_FACTORS + 0)
    for j in range(state.network.junction_count):
        course.amount[tangent.first_draw + j] = causes.amount[j]
    for first in range(0, width, WIDTH):
        fill(tangent.causes, 0.0)
        for i in range(course.first_member[first // WIDTH], course.first_member[first // WIDTH + 1]):
            tangent.causes[WIDTH * course.member[i] + course.lane[i]] = course.amount[course.member[i]]
        for i in range(len(course.tank)):
            lift = tangent.first_lift + state.network.junction_count + course.tank[i]
            store(
                tangent.causes,
                WIDTH * lift,
                _rise(course, course.tank[i], first, course.done > first_reading),
            )
        solve_forwards(state, tangent)
        for reading in range(first_reading, course.done):
            if has_derivative(state, tangent, course.effect[reading]):
                store(course.derivatives, reading * width + first, response(tangent, course.effect[reading]))
        for i in range(len(course.tank)):
            at, flow = (
                course.tank[i] * width + first,
                response(tangent, tangent.first_flow + course.tank_link[i]),
            )
            store(course.inflow, at, load(course.inflow, at) + course.tank_sign[i] * flow)


@inlined
def _rise(course: Course, source: int, first: int, is_read: bool) -> Pack:
    """A tank's δH. A reading keeps its time, even if a pump happens to switch then."""
    tanks, volume = course.period.tanks, load(course.volume, source * course.width + first)
    if course.holds_levels:
        return volume
    if is_read:
        volume -= tanks.last_inflow[source] * load(course.delay, first)
    return volume * (1 / level_and_area(course.period.state.network, source, tanks.volume[source])[1])


@kernel
def _carry(course: Course, seconds: int) -> None:
    """Move δV and δt over the step just taken."""
    period, tanks, width = course.period, course.period.tanks, course.width
    trigger, chattering = trigger_of_step(period), NONE
    if trigger == NONE:
        trigger = trigger_of_rules(period)
        if seconds <= _CHATTER * period.state.network.times.rule_step_s and trigger == course.last_trigger:
            trigger, chattering = NONE, trigger
    course.last_trigger = max(trigger, chattering)
    is_carried = follows_last_instant(period) and course.time[course.done] > period.time
    for first in range(0, width, WIDTH):
        delay = load(course.delay, first)
        for source in range(len(tanks.volume)):
            at, twin = source * width + first, tanks.twin[source]
            if (
                twin != NONE
                and tanks.inflow[source] == tanks.inflow[twin]
                and tanks.before[source] == tanks.before[twin]
            ):
                store(course.volume, at, load(course.volume, twin * width + first))  # they stay exactly level
            else:
                gain = seconds * load(course.inflow, at) - tanks.inflow[source] * delay
                store(course.volume, at, load(course.volume, at) + gain)
        if trigger != NONE:
            delay = load(course.volume, trigger * width + first) * (-1 / tanks.inflow[trigger])
        elif not is_carried:
            delay = 0.0 * delay
        store(course.delay, first, delay)
        for source in range(len(tanks.volume)):
            at = source * width + first
            if tanks.empty[source] < tanks.volume[source] < tanks.full[source] and source != chattering:
                store(course.volume, at, load(course.volume, at) + tanks.inflow[source] * delay)
            else:
                store(course.volume, at, 0.0)
