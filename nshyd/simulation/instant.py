"""Solve the network as it stands at the present time."""

from nshyd.compiled.kernels import kernel
from nshyd.simulation import controls
from nshyd.simulation.conditions import mark_unsettled_links
from nshyd.simulation.patterns import read_patterns, request_demands, set_reservoir_heads
from nshyd.simulation.period import Period
from nshyd.simulation.rules import apply_instant_rules
from nshyd.simulation.tanks import find_inflows, hold_levels
from nshyd.simulation.timetable import follow_series
from nshyd.simulation.water import read_flows
from nshyd.solvers.newton import balance, begin_instant, note_switching
from nshyd.solvers.state import is_implicit, leak_count, mode_of, set_mode
from nshyd.solvers.steps import start_cold
from nshyd.solvers.switching import divide_subnets

_LEAKY = 1e-3  # of Σ|q|: an imbalance that no tolerance explains
_LEAST_IMBALANCE = 1e-6  # m³/s


@kernel
def solve_instant(period: Period) -> None:
    """Apply the patterns and controls of the present time, and balance the network, unless room is needed."""
    state, demands, time = period.state, period.demands, period.time
    if state.subnets.is_stale:
        divide_subnets(state)
    read_patterns(state.network, demands.factors, time)
    if period.timetable.has_series:
        period.room_needed = follow_series(period.timetable, state, period.commands, demands, time)
        if period.room_needed:
            return
    request_demands(demands, state.requested)
    set_reservoir_heads(state, period.reservoirs, demands.factors)
    solve_as_requested(period)


@kernel
def solve_as_requested(period: Period) -> None:
    """The same, for demands and reservoir heads that are already in the state."""
    state, solver, time = period.state, period.solver, period.time
    controls.apply_speed_patterns(state, period.commands, period.demands.factors)
    controls.apply_controls(state, period.commands, period.tanks, time)
    period.conditions.was_commanded |= state.has_changed
    is_converged = balance_at_levels(period) if is_implicit(state) else _balance_with_leaks(period, True)
    elapsed = max(time - period.conditions.last_time, 1)
    while is_converged and (
        controls.apply_pressure_controls(state, period.commands)
        or apply_instant_rules(period.rulebook, time, elapsed)
    ):
        period.conditions.was_commanded = True
        note_switching(solver)
        is_converged = _balance_with_leaks(period, False)
    if not period.room_needed:
        period.is_solved, period.is_converged = True, end_balancing(period, is_converged)
        period.is_converged &= not period.stages.has_failed  # on the way here


@kernel
def _balance_with_leaks(period: Period, is_first: bool) -> bool:
    """Balance the network, or else ask for a plan that has its leaks, and leave the statuses as they were.

    A spare outflow lies in no planned loop, so it cannot give a head to a part that only a valve feeds.
    """
    state, solver, switches = period.state, period.solver, period.state.switches
    has_leaks = leak_count(state) > 0 and not solver.is_schur
    for s in range(switches.checked_end if has_leaks else 0):
        solver.leaks.modes[s] = mode_of(state, switches.link[s])
    state.subnets.has_absorbed = False
    is_converged = begin_balancing(period) if is_first else balance(solver)
    if not has_leaks or (is_converged and not state.subnets.has_absorbed):
        return is_converged
    for s in range(switches.checked_end):
        set_mode(state, switches.link[s], solver.leaks.modes[s])
    period.room_needed = period.timetable.room_for_leaks
    return False


@kernel
def balance_at_levels(period: Period) -> bool:
    """Balance the network with its fittings. If throttling does not settle, tanks shut for a step instead."""
    hold_levels(period.state, period.tanks, True)
    if begin_balancing(period):
        return True
    period.stages.iterations += period.solver.iterations
    hold_levels(period.state, period.tanks, False)
    return begin_balancing(period)


@kernel
def begin_balancing(period: Period) -> bool:
    """Balance the network, from the last solution if that can be trusted."""
    if period.needs_cold_start:
        start_cold(period.solver)
    period.needs_cold_start = True  # in case Ctrl-C in a callback ends this call half-way
    begin_instant(period.solver)
    return balance(period.solver)


@kernel
def end_balancing(period: Period, is_converged: bool) -> bool:
    """Add up the flows, and say whether they are a solution.

    Newton's loop takes continuity for granted, but Schur's pivots can lose a hairline pipe to round-off.
    """
    state, ledger = period.state, period.ledger
    find_inflows(state, period.tanks)
    read_flows(state, period.tanks, ledger)
    is_converged = is_converged and abs(ledger.imbalance) <= _LEAKY * state.flow_sum[0] + _LEAST_IMBALANCE
    if not is_converged:
        mark_unsettled_links(state, period.conditions)
    period.needs_cold_start = not is_converged
    return is_converged
