"""The scenario loop: go back to time zero, apply a row of values, simulate, and keep what is asked for.

Setters and the time loop are called by address, so that each is compiled only once.
"""

from nshyd.compiled.kernels import call_entry, entry, kernel, part
from nshyd.compiled.records import Fixed, Floats, Ints, Longs, Record
from nshyd.compiled.rewinding import Rewind, rewind
from nshyd.quality.water import CAUGHT_UP, POOL_FULL, Rows, Water
from nshyd.scenarios.reducing import Reducer, keep_quality, keep_row, keep_totals, note_diameters
from nshyd.simulation.conditions import Condition
from nshyd.simulation.journal import COLUMNS, STEP_CONVERGED, STEP_RESIDUAL, STEP_TIME, Journal, empty
from nshyd.simulation.period import Period
from nshyd.simulation.timeloop import NO_ROOM, THE_END, WORK_PER_CALL, work_done
from nshyd.simulation.timetable import Entries
from nshyd.simulation.warning_bits import warnings_in, warnings_of_run

DONE, PAUSED, FAILED, LACKS_ROOM, LACKS_POOL = range(5)  # how a call ends. `Loop.scenario` then says where


class Follower(Record):
    """The water quality of one thread's scenarios."""

    water: Water
    start: Rewind
    rows: Rows  # one, of the nodes
    open_feed: Fixed[int]  # addresses
    begin: Fixed[int]
    catch_up: Fixed[int]
    take_stock: Fixed[int]


class Loop(Record):
    """One thread's period, the form of its scenarios, and how far it has got."""

    period: Period
    start: Rewind
    journal: Journal
    reducer: Reducer
    advance: Fixed[int]  # addresses
    begin_timetable: Fixed[int]
    follower: Follower  # if the period's feed has room

    entries: Entries
    setters: Fixed[Longs]  # [edit]: an address
    has_gaps: bool
    in_si: Floats  # [entry]
    first_spell: Fixed[Ints]  # [scenario], and one more; or empty
    offset: int  # in the block, of the scenario in the first row of values

    scenario: int
    is_under_way: bool
    row: int  # its next report time
    warnings: int
    failure_time: float
    failure_residual: float


class Limits(Record):
    entries: Entries


@entry
def are_within(limits: Limits, values: Floats) -> int:
    """Is every value that is used a number within its limits?"""
    entries, are_all = limits.entries, True
    for row in range(0, len(values), max(entries.width, 1)):
        for edit in range(len(entries.series)):
            for period in range(entries.periods[edit]):
                first = row + period * entries.stride[edit]
                for i in range(entries.first_entry[edit], entries.first_entry[edit + 1]):
                    value = values[first + entries.column[i]]
                    are_all &= (value >= entries.least[i]) & (value <= entries.most[i])
    return int(are_all)


@kernel
def apply_row(loop: Loop, values: Floats, scenario: int) -> int:
    """Give the period the values that hold from the start. Return any Room that its plan lacks."""
    entries, row = loop.entries, part(values, scenario * loop.entries.width, loop.entries.width)
    for edit in range(entries.first_series):
        first, count = entries.first_entry[edit], entries.first_entry[edit + 1] - entries.first_entry[edit]
        for i in range(first, first + count):
            loop.in_si[i] = row[entries.column[i]] * entries.unit[i]
        elements, in_si = part(entries.element, first, count), part(loop.in_si, first, count)
        room = call_entry(loop.setters[edit], loop.period, elements, in_si)
        if room:
            return room
    return 0


@entry
def run_each(loop: Loop, values: Floats, block: Floats, first: int, end: int) -> int:
    """Run some scenarios one by one. After a pause, the next call goes on with the one that is under way."""
    period, work = loop.period, 0
    for scenario in range(first, end):
        loop.scenario = scenario
        if not loop.is_under_way:
            _begin(loop, values, scenario)
        work -= _work_done(loop)
        outcome = _go_on(loop, block, loop.offset + scenario, WORK_PER_CALL - work)
        loop.is_under_way = outcome in (PAUSED, LACKS_POOL)
        if outcome != DONE:
            return outcome
        work += _work_done(loop)
        keep_totals(loop.reducer, period, block, loop.offset + scenario)
        block[loop.offset + scenario] = loop.warnings | warnings_of_run(period) | _warnings_of_quality(loop)
    return DONE


@kernel
def _go_on(loop: Loop, block: Floats, scenario: int, most_work: int) -> int:
    period = loop.period
    outcome = _follow(loop, block, scenario)  # after a pause, quality may be behind
    while outcome == DONE and not period.is_finished:
        if _work_done(loop) > most_work:
            return PAUSED
        if call_entry(loop.advance, period, loop.journal, THE_END, THE_END) == NO_ROOM:
            return LACKS_ROOM
        _read_journal(loop, block, scenario)
        outcome = FAILED if period.failures else _follow(loop, block, scenario)
    return outcome


@kernel
def _work_done(loop: Loop) -> int:
    return work_done(loop.period) + (loop.follower.water.work if loop.period.feed.room else 0)


@kernel
def _follow(loop: Loop, block: Floats, scenario: int) -> int:
    """Bring any water quality up to the hydraulics, and take in its row."""
    if not loop.period.feed.room:
        return DONE
    follower = loop.follower
    outcome = call_entry(follower.catch_up, follower.water, follower.rows)
    if follower.rows.used:
        keep_quality(loop.reducer, follower.rows.nodes, block, scenario, loop.row - 1)
        follower.rows.used = 0
    return DONE if outcome == CAUGHT_UP else LACKS_POOL if outcome == POOL_FULL else PAUSED


@kernel
def _begin(loop: Loop, values: Floats, scenario: int) -> None:
    period, timetable, places = loop.period, loop.period.timetable, loop.reducer.places
    rewind(loop.start)
    if period.feed.room:
        rewind(loop.follower.start)
    period.duration, period.next_report = places.duration, places.first_report
    loop.row = loop.warnings = 0
    empty(loop.journal)
    period.room_needed = apply_row(loop, values, scenario)
    note_diameters(loop.reducer, period, 0)
    timetable.has_series, timetable.row = loop.entries.has_series, scenario
    if len(loop.first_spell):
        timetable.first_spell, timetable.end_spell = (
            loop.first_spell[scenario],
            loop.first_spell[scenario + 1],
        )
    if not period.room_needed and (timetable.has_series or timetable.first_spell < timetable.end_spell):
        call_entry(loop.begin_timetable, period)
    if period.feed.room:
        call_entry(loop.follower.open_feed, period)
        call_entry(loop.follower.begin, loop.follower.water)


@kernel
def _read_journal(loop: Loop, block: Floats, scenario: int) -> None:
    """Take in its row, its warnings and its first failure."""
    steps = loop.journal.steps
    if loop.journal.report.used:
        keep_row(loop.reducer, block, scenario, 0, loop.row)
        loop.row += 1
    loop.warnings |= warnings_in(loop.journal)
    for at in range(COLUMNS * (steps.used - 1) if loop.period.failures else -1, -1, -COLUMNS):
        if not steps.rows[at + STEP_CONVERGED]:
            loop.failure_time, loop.failure_residual = (
                steps.rows[at + STEP_TIME],
                steps.rows[at + STEP_RESIDUAL],
            )
    empty(loop.journal)


@kernel
def _warnings_of_quality(loop: Loop) -> int:
    if not loop.period.feed.room:
        return 0
    return call_entry(loop.follower.take_stock, loop.follower.water) << Condition.AGE_NOT_SETTLED + 0
