"""The time loop: solve an instant, write it down, choose the next time, and move the tanks there.

An instant is written down only as the loop leaves it. Until then a caller may change it and solve it again.
Every run, batch and study goes through this loop, except scenarios in `lanes`, whose times are known ahead.
"""

import math

from nshyd.compiled.kernels import entry, kernel, ticks
from nshyd.simulation import controls, explicit, implicit
from nshyd.simulation.conditions import check_conditions
from nshyd.simulation.energy import read_meters, run_meters
from nshyd.simulation.feeding import is_feed_full, mark_report
from nshyd.simulation.instant import solve_as_requested, solve_instant
from nshyd.simulation.journal import Journal, Reason, Report, append, has_room_for_step
from nshyd.simulation.period import Period
from nshyd.simulation.reporting import add_shortfall, write_row
from nshyd.simulation.schedule import scheduled_step
from nshyd.simulation.spells import follow_spells
from nshyd.simulation.tanks import seconds_to_limit, start_tanks
from nshyd.simulation.timetable import begin_series
from nshyd.solvers.clock import ITERATIONS, OTHER, STEPS, lap
from nshyd.solvers.losses import size_pipes
from nshyd.solvers.state import is_implicit
from nshyd.solvers.switching import divide_subnets

ARRIVED, ON_THE_WAY, JOURNAL_FULL, NO_ROOM = range(4)  # how a call of `advance` ends
WORK_PER_CALL = 6_000_000  # about a tenth of a second, so that progress, streaming and Ctrl-C work
THE_END = 2**62  # a time to advance to, for a run that nothing pauses


@entry
def prepare(period: Period) -> None:
    """Work out the part of the first state that follows from the laws."""
    state = period.state
    size_pipes(state)
    divide_subnets(state)
    period.conditions.known_subnets = state.subnets.count
    controls.start_commands(state, period.commands)
    start_tanks(state, period.tanks)
    keep_to_timetable(period)


@entry
def begin_timetable(period: Period) -> int:
    """At time zero, take up a scenario's series and spells. Return any Room that the plan lacks."""
    if period.timetable.has_series:
        begin_series(period.timetable, period.commands, period.demands)
    period.timetable.next_change = 0
    keep_to_timetable(period)
    return period.room_needed


@kernel
def keep_to_timetable(period: Period) -> None:
    """Spells act on arrival at a time, and so before anything that a caller sets there."""
    if period.time >= period.timetable.next_change:
        period.room_needed = follow_spells(period.timetable, period.state, period.commands, period.time)
        period.conditions.was_commanded |= period.state.has_changed


@entry
def advance(period: Period, journal: Journal, until: int, most_steps: int) -> int:
    """Take steps until the clock shows `until` or the period is over. The instant reached is not solved."""
    enough = work_done(period) + WORK_PER_CALL
    for _ in range(most_steps):
        if period.is_finished or period.time >= until or work_done(period) > enough:
            break
        if is_feed_full(period.feed):
            break
        if not has_room_for_step(journal) or (
            is_report_due(period) and journal.report.used >= journal.report.room
        ):
            return JOURNAL_FULL
        _solve(period)
        if period.room_needed:
            return NO_ROOM
        _write_down(period, journal)
        _step_on(period, until)
        lap(period.state.clock, OTHER)
    return ARRIVED if period.is_finished or period.time >= until else ON_THE_WAY


@kernel
def work_done(period: Period) -> int:
    """A step may take hundreds of iterations, or test its rules thousands of times."""
    iterations, tests = period.state.clock.counts[ITERATIONS], period.rulebook.tests
    return iterations * period.work_per_iteration + tests * period.work_per_rule_test


@entry
def observe(period: Period, report: Report) -> int:
    """Solve the present instant, and show it in the report's first row. Return any Room that is lacking."""
    if not period.is_solved:
        controls.note_controlled_links(period.state, period.commands)
    _solve(period)
    write_row(period, report, 0)
    lap(period.state.clock, OTHER)
    return period.room_needed


@entry
def settle(period: Period) -> int:
    """Solve the present instant, for a kernel that reads the state itself. Return any Room lacking."""
    _solve(period)
    return period.room_needed


@entry
def solve_again(period: Period, junction: int, demand_m3s: float) -> None:
    """Solve a solved instant with another demand at one junction. The demands must be fixed ones."""
    state, solver = period.state, period.solver
    solver.added_m3s, solver.added_at = demand_m3s - state.requested[junction], junction
    state.requested[junction], state.clock.is_on = demand_m3s, False
    solve_as_requested(period)


@entry
def reopen(period: Period) -> None:
    """Undo what controls did in `observe`. A change may remove their cause, and looking must not matter."""
    if controls.take_back_controls(period.state, period.commands):
        period.is_solved = False


@kernel
def _solve(period: Period) -> None:
    """Solve the present instant, unless that is done."""
    clock = period.state.clock
    clock.is_on = clock.counts[STEPS] % period.timed_every == 0
    clock.last = ticks() if clock.is_on else 0
    if not (period.is_solved or period.room_needed):
        solve_instant(period)


@kernel
def is_report_due(period: Period) -> bool:
    """No step is longer than the report step, so one solution stands for one report time at most."""
    return period.next_report <= min(period.time, period.duration)


@kernel
def _write_down(period: Period, journal: Journal) -> None:
    """Log a solved instant's step, events and conditions, and its row if a report is due."""
    state, solver, time, is_converged = period.state, period.solver, period.time, period.is_converged
    stages, imbalance = period.stages, period.ledger.imbalance
    iterations = float(solver.iterations + stages.iterations)
    residual = stages.residual if stages.has_failed else solver.residual
    stages.iterations, stages.has_failed = 0, False
    append(
        journal.steps,
        (float(time), float(period.reason), iterations, residual, imbalance, 1.0 * is_converged),
    )
    controls.log_events(state, period.commands, journal.events, time, period.next_report)
    check_conditions(
        state, period.tanks, period.ledger, period.conditions, journal.conditions, time, is_converged
    )
    read_meters(state, period.meters)
    period.failures += not is_converged
    state.clock.counts[STEPS] += 1
    if is_report_due(period):
        write_row(period, journal.report, journal.report.used)
        add_shortfall(state, period.shortfall)
        mark_report(period.feed)
        journal.report.used += 1
        period.next_report += state.network.times.report_step_s


@kernel
def _step_on(period: Period, until: int) -> None:
    """Move to the next time at which anything changes, and meter the pumps on the way."""
    state, start = period.state, period.time
    period.is_solved = False
    if period.duration == 0:
        run_meters(state, period.meters, period.demands.factors, 1.0)
    if start < period.duration and not period.is_stopping:
        end = start + _sooner(period, _step_length(period), until - start, Reason.PAUSE)
        period.rulebook.system_demand = math.nan
        period.time = (
            implicit.take_step(period, end) if is_implicit(state) else explicit.take_step(period, end)
        )
        keep_to_timetable(period)
    # A solution past the end is needed only to stand for a report time that was stepped over.
    period.is_finished = start >= period.duration or min(period.time, period.next_report) > period.duration


@kernel
def _step_length(period: Period) -> int:
    """Return the time until anything next changes, by EPANET's reckoning, and note the reason."""
    state, time = period.state, period.time
    step, period.reason = scheduled_step(state.network.times, time)
    if is_implicit(state):
        step = min(step, period.duration - time)
    step = _sooner(period, step, period.timetable.next_change - time, Reason.SCENARIO)
    step = _sooner(period, step, seconds_to_limit(state, period.tanks, step), Reason.TANK)
    step = _sooner(
        period, step, controls.seconds_to_timed(state, period.commands, time, step), Reason.CONTROL
    )
    to_level = controls.seconds_to_level(state, period.commands, period.tanks, step)
    return _sooner(period, step, to_level, Reason.CONTROL)


@kernel
def _sooner(period: Period, step: int, candidate: int, reason: Reason) -> int:
    if 0 < candidate < step:
        period.reason = reason
        return candidate
    return step
