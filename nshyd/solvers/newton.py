"""Balance the network at one instant: the Newton loop that all four solvers share."""

import math

from nshyd.compiled.kernels import call_back, kernel
from nshyd.network.codes import NONE
from nshyd.solvers.settling import (
    CHANGED,
    EAGER,
    RATIONED,
    SETTLED,
    SPARING,
    STUCK,
    check_statuses,
    open_runaway_valves,
    scrambled,
    settle_groups,
)
from nshyd.solvers.state import mode_of
from nshyd.solvers.steps import (
    Solver,
    begin,
    is_nearly_there,
    make_residual_true,
    measure,
    relative_step,
    secant_length,
    start_cold,
    take_step,
)
from nshyd.solvers.subnets import hold_flows

_PATIENCE = 6  # iterations before steps that make no headway are shortened
_SHORTEST_STEP = 0.1
_ROUND_OFF = 1e-8  # a relative step this small is noise, and may hide a hairline pipe that still converges
_LEAP, _LEAP_FLOOR = 30.0, 0.1  # a step this many times all the flows and this many m³/s starts afresh
_USELESS = 100.0  # times an absurd flow
_LEAPT = -1
_HASH_MASK = 2**43 - 1


@kernel
def begin_instant(solver: Solver) -> None:
    """Start counting iterations and changes of status afresh."""
    solver.iterations, solver.switchings, solver.caution, solver.first_seen = 0, 0, EAGER, 0
    switches = solver.state.switches
    for s in range(switches.checked_end):
        switches.has_run_away[s], switches.is_forced[s], switches.kept_shut_by[s] = False, False, NONE
        switches.changes[s], switches.noted[s] = 0, mode_of(solver.state, switches.link[s])


@kernel
def balance(solver: Solver) -> bool:
    """Iterate until flows, heads and statuses agree. Return False if the iterations run out first."""
    state = solver.state
    if state.has_changed or state.subnets.floating or state.outflows.count:
        state.is_balanced = False
        settle_groups(state, solver.caution > EAGER)
        state.has_changed |= hold_flows(state)
    is_warm = not solver.is_cold
    while True:
        outcome = _iterate(solver, is_warm)
        if outcome == CHANGED:
            note_switching(solver)
            # The old statuses may have driven flows that are no guide to the new.
            is_warm = state.flow_sum[0] <= _USELESS * state.absurd_m3s
        elif outcome == RATIONED:
            is_warm = True
        elif outcome == _LEAPT:
            is_warm = False
        else:
            make_residual_true(solver)
            solver.is_cold = False
            return outcome == SETTLED
        if not is_warm:
            start_cold(solver)


@kernel
def _iterate(solver: Solver, is_warm: bool) -> int:
    """Take Newton steps with the present statuses. Return what the last check found, or _LEAPT."""
    state = solver.state
    needs_secant = solver.is_cold and state.switches.checked_end > 0 and not solver.is_published
    length, last_step, step_before, is_close = 1.0, math.inf, math.inf, True
    begin(solver)
    for count in range(1, solver.max_iterations - solver.iterations + 1):
        flow_before = state.flow_sum[0]
        take_step(solver, is_close, length)
        step = relative_step(state)
        if state.step_largest[0] > state.absurd_m3s and open_runaway_valves(state):
            return _LEAPT
        # Stagnant pipes have no slope, so a new head across them gives an absurd step.
        if is_warm and not state.step_largest[0] < _LEAP * (flow_before + _LEAP_FLOOR):
            return _LEAPT
        if not math.isfinite(step):
            solver.residual = math.inf
            return STUCK
        if solver.is_observed:
            call_back(solver.observer, solver.iterations)

        is_check_due = state.switches.checked_end > 0 and count % _check_interval(solver) == 0
        is_converged = measure(solver, step, is_check_due)
        if is_converged or is_check_due:
            state.is_balanced = is_converged
            outcome = check_statuses(state, solver.caution, scrambled(solver.switchings))
            if outcome in (CHANGED, RATIONED):
                return outcome
            if outcome == STUCK:
                solver.caution = SPARING
            is_converged = is_converged and outcome == SETTLED

        if is_converged and needs_secant and solver.iterations < solver.max_iterations:
            needs_secant, length = False, secant_length(state)
        elif is_converged:
            return SETTLED
        else:
            is_stalled = count >= _PATIENCE and step > max(0.9 * step_before, _ROUND_OFF)
            length = _next_length(min(length, 1.0), is_stalled)
        # Never twice running, since an old factor converges only linearly.
        is_close = not is_close and length == 1 and is_nearly_there(solver, step)
        last_step, step_before = step, last_step
    measure(solver, 0.0, True)
    return STUCK


@kernel
def _next_length(length: float, is_stalled: bool) -> float:
    """A kink in a curve can trap Newton's method in a cycle, which shorter steps break."""
    return max(length / 2, _SHORTEST_STEP) if is_stalled else min(length * 1.5, 1.0)


@kernel
def _check_interval(solver: Solver) -> int:
    """Iterations between checks of the statuses, short of convergence."""
    if solver.caution > EAGER:
        return 2 * _PATIENCE
    return 2 if solver.is_cold or solver.switchings else 4


@kernel
def note_switching(solver: Solver) -> None:
    """Count each link's changes, and notice a return to a set of statuses that has already failed."""
    switches, now = solver.state.switches, 0
    for s in range(switches.checked_end):
        status = mode_of(solver.state, switches.link[s])
        switches.changes[s] += status != switches.noted[s]
        switches.noted[s] = status
        now = (now * 1000003 + status) & _HASH_MASK
    for i in range(max(solver.first_seen, solver.switchings - len(solver.seen)), solver.switchings):
        if solver.seen[i % len(solver.seen)] == now:
            solver.caution, solver.first_seen = min(solver.caution + 1, SPARING), solver.switchings
            break
    solver.seen[solver.switchings % len(solver.seen)] = now
    solver.switchings += 1
