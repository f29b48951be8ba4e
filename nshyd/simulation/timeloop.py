"""The time loop: solve an instant, write it down, choose the next time, and move the tanks there.

An instant is written down only as the loop leaves it. Until then a caller may change it and solve it again.
Every run, batch and study goes through this loop, except scenarios in `lanes`, whose times are known ahead.
"""

import math

from nshyd.compiled.kernels import entry, kernel, ticks
from nshyd.linalg.vectors import sum_of
from nshyd.simulation import controls
from nshyd.simulation.conditions import check_conditions
from nshyd.simulation.energy import read_meters, run_meters
from nshyd.simulation.journal import Journal, Reason, Report, append, has_room_for_step
from nshyd.simulation.patterns import request_demands, set_reservoir_heads
from nshyd.simulation.period import Period
from nshyd.simulation.reporting import add_shortfall, write_row
from nshyd.simulation.rules import apply_rules
from nshyd.simulation.schedule import scheduled_step
from nshyd.simulation.tanks import fill_tanks, find_inflows, seconds_to_limit, start_tanks
from nshyd.solvers.clock import OTHER, STEPS, lap
from nshyd.solvers.losses import size_pipes
from nshyd.solvers.newton import balance, begin_instant, note_switching
from nshyd.solvers.steps import start_cold
from nshyd.solvers.switching import divide_subnets

ARRIVED, ON_THE_WAY, JOURNAL_FULL = range(3)  # how a call of `advance` ends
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


@entry
def advance(period: Period, journal: Journal, until: int, most_steps: int) -> int:
    """Take steps until the clock shows `until` or the period is over. The instant reached is not solved."""
    for _ in range(most_steps):
        if period.is_finished or period.time >= until:
            break
        if not has_room_for_step(journal) or (
            is_report_due(period) and journal.report.used >= journal.report.room
        ):
            return JOURNAL_FULL
        _solve(period)
        _write_down(period, journal)
        _step_on(period, until)
        lap(period.state.clock, OTHER)
    return ARRIVED if period.is_finished or period.time >= until else ON_THE_WAY


@entry
def observe(period: Period, report: Report) -> None:
    """Solve the present instant, and show it in the report's first row."""
    if not period.is_solved:
        controls.note_controlled_links(period.state, period.commands)
    _solve(period)
    write_row(period, report, 0)
    lap(period.state.clock, OTHER)


@entry
def reopen(period: Period) -> None:
    """Undo what controls did in `observe`. A change may remove their cause, and looking must not matter."""
    if controls.take_back_controls(period.state, period.commands):
        period.is_solved = False


@kernel
def _solve(period: Period) -> None:
    """Apply the patterns and controls of the present time and balance the network, unless that is done."""
    state, solver, time, clock = period.state, period.solver, period.time, period.state.clock
    clock.is_on = clock.counts[STEPS] % period.timed_every == 0
    clock.last = ticks() if clock.is_on else 0
    if period.is_solved:
        return
    if state.subnets.is_stale:
        divide_subnets(state)
    request_demands(state.network, period.demands, time, state.requested)
    set_reservoir_heads(state, period.reservoirs, time)
    controls.apply_speed_patterns(state, period.commands, time)
    controls.apply_controls(state, period.commands, period.tanks, time)
    period.conditions.was_commanded |= state.has_changed
    if period.needs_cold_start:
        start_cold(solver)
    period.needs_cold_start = True  # in case Ctrl-C in a callback ends this call half-way

    begin_instant(solver)
    is_converged = balance(solver)
    while is_converged and controls.apply_pressure_controls(state, period.commands):
        period.conditions.was_commanded = True
        note_switching(solver)
        is_converged = balance(solver)

    find_inflows(state, period.tanks)
    for source in range(0 if is_converged else len(period.tanks.inflow)):
        if not math.isfinite(period.tanks.inflow[source]):
            period.tanks.inflow[source] = 0.0
    period.is_solved, period.is_converged, period.needs_cold_start = True, is_converged, not is_converged


@kernel
def is_report_due(period: Period) -> bool:
    """No step is longer than the report step, so one solution stands for one report time at most."""
    return period.next_report <= min(period.time, period.duration)


@kernel
def _write_down(period: Period, journal: Journal) -> None:
    """Log a solved instant's step, events and conditions, and its row if a report is due."""
    state, solver, time, is_converged = period.state, period.solver, period.time, period.is_converged
    demand = sum_of(state.demand)
    iterations, imbalance = float(solver.iterations), _imbalance(period, demand)
    append(
        journal.steps,
        (float(time), float(period.reason), iterations, solver.residual, imbalance, 1.0 * is_converged),
    )
    controls.log_events(state, period.commands, journal.events, time, period.next_report)
    check_conditions(state, period.tanks, period.conditions, journal.conditions, time, demand, is_converged)
    read_meters(state, period.meters)
    period.failures += not is_converged
    state.clock.counts[STEPS] += 1
    if is_report_due(period):
        write_row(period, journal.report, journal.report.used)
        add_shortfall(state, period.shortfall)
        journal.report.used += 1
        period.next_report += state.network.times.report_step_s


@kernel
def _imbalance(period: Period, demand: float) -> float:
    """What the sources supply, less what leaves at the junctions."""
    state, leaving = period.state, demand
    for k in range(state.layout.link_end, state.layout.outflow_end):
        leaving += state.flow[k]
    for source in range(len(period.tanks.inflow)):
        leaving += period.tanks.inflow[source]
    return 0.0 - leaving


@kernel
def _step_on(period: Period, until: int) -> None:
    """Move to the next time at which anything changes, and meter the pumps on the way."""
    state, start = period.state, period.time
    period.is_solved = False
    if period.duration == 0:
        run_meters(state, period.meters, start, 1.0)
    if start < period.duration and not period.is_stopping:
        _move_tanks(period, start + _sooner(period, _step_length(period), until - start, Reason.PAUSE))
        run_meters(state, period.meters, start, (min(period.time, period.duration) - start) / 3600)
    # A solution past the end is needed only to stand for a report time that was stepped over.
    period.is_finished = start >= period.duration or min(period.time, period.next_report) > period.duration


@kernel
def _step_length(period: Period) -> int:
    """Return the time until anything next changes, by EPANET's reckoning, and note the reason."""
    state, time = period.state, period.time
    step, period.reason = scheduled_step(state.network.times, time)
    for source in range(len(period.tanks.volume)):
        if state.network.sources.is_tank[source]:
            step = _sooner(period, step, seconds_to_limit(period.tanks, source), Reason.TANK)
    return _sooner(
        period,
        step,
        controls.seconds_to_control(state, period.commands, period.tanks, time, step),
        Reason.CONTROL,
    )


@kernel
def _sooner(period: Period, step: int, candidate: int, reason: Reason) -> int:
    if 0 < candidate < step:
        period.reason = reason
        return candidate
    return step


@kernel
def _move_tanks(period: Period, end: int) -> None:
    """Move on to `end`, or to the first instant at which a rule acts."""
    network = period.state.network
    rule_step, has_rules = network.times.rule_step_s, len(network.rules.priority) > 0
    while period.time < end:
        seconds = (
            min(rule_step - period.time % rule_step, end - period.time) if has_rules else end - period.time
        )
        period.time += seconds
        fill_tanks(period.state, period.tanks, seconds)
        if has_rules and apply_rules(period.rulebook, period.time, seconds):
            if period.time < end:
                period.reason = Reason.RULE
            return
