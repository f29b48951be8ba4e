"""One Newton step by any of the four solvers, and the test of whether it was the last."""

import math

from nshyd.compiled.kernels import kernel, part
from nshyd.compiled.packs import Pack, any_of, where
from nshyd.compiled.records import Callback, Fixed, Longs, Record
from nshyd.laws.pipes import HAZEN_WILLIAMS_EXPONENT
from nshyd.linalg.factor import Factor, factorise, solve
from nshyd.linalg.vectors import copy, fill, largest_size, sum_of_sizes
from nshyd.network.codes import Friction, Status
from nshyd.network.units import CFS_M3S
from nshyd.solvers import closures, leaks, nullspace, published, schur, sweeps, updates
from nshyd.solvers.clock import ASSEMBLY, FACTORISATIONS, ITERATIONS, LINEAR_SOLVES, OTHER, lap
from nshyd.solvers.leaks import Leaks
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import (
    evaluate_others,
    evaluate_pipes,
    note_resistances,
    start_others,
    start_pipes,
    wake_pipe,
)
from nshyd.solvers.pressure_valves import PressureValves, find_valve_flows
from nshyd.solvers.published import Published
from nshyd.solvers.schur import Schur
from nshyd.solvers.state import Hydraulics, leak_count
from nshyd.solvers.subnets import are_held, share_out_demands

_CLOSE = 1e-3  # after a step of this share of Σ|q|, the old sum will do
_CHORDS_IN_LOOP = 2  # each may have a residual within the tolerance, and the loop has their sum
_NEARLY = 30  # times the tolerance
_FAR = 100  # the same. A step from further off takes most pipes off their tangents
_MOST_STIFFENINGS = 2  # of closed links, in one step


class Solver(Record):
    """One of the four methods, with its factor and its progress at the present instant."""

    state: Hydraulics
    is_schur: Fixed[bool]
    schur: Schur
    loops: Loops
    leaks: Leaks
    factor: Factor
    pressure_valves: PressureValves
    is_published: Fixed[bool]
    published: Published
    tolerance: Fixed[float]  # δ
    max_iterations: Fixed[int]
    is_observed: bool
    observer: Callback  # called after each iteration

    slack: float  # m. If positive, a solution is only a guide to the next, and this residual will do
    added_m3s: float  # if not 0, all that has changed since the last solution is this much demand
    added_at: int  # at this junction
    is_cold: bool  # there has been no solution since the cold start
    iterations: int  # at this instant
    switchings: int
    seen: Longs  # hashes of the sets of statuses tried at this instant
    first_seen: int  # the first of those to be tried with the present caution
    caution: int  # EAGER, PATIENT or SPARING
    residual: float
    miss: float  # the largest residual of the equations that the last step solved: of links, or of loops


@kernel
def start_cold(solver: Solver) -> None:
    """Forget the last solution. Statuses and settings stay."""
    state = solver.state
    start_pipes(state)
    note_resistances(state)
    start_others(state)
    fill(solver.factor.x, 0.0)
    if not solver.is_schur:
        nullspace.start(state, solver.loops)
        closures.start(solver.loops.closures)
    state.has_changed = solver.is_cold = True


@kernel
def begin(solver: Solver) -> None:
    """Take in new demands, fixed heads and statuses."""
    state, loops, added_m3s, solver.added_m3s = solver.state, solver.loops, solver.added_m3s, 0.0
    has_new_demands = share_out_demands(state)
    if state.has_changed or state.has_moved_pin or state.outflows.count:
        evaluate_others(state)
    if state.has_changed:
        _wake_pipes(solver)
    if solver.is_schur:
        schur.begin(state, solver.schur)
        return
    state.step_sum[0] = 0.0
    if has_new_demands or not loops.is_routed:
        _route(solver, added_m3s)
        nullspace.shift_chains(state, loops, loops.sweep.load, _has_same_laws(solver))
        nullspace.settle_branches(state, loops, loops.sweep.load)
    nullspace.take_fixed_heads(state, loops)
    nullspace.shift_others(state, loops, _has_same_laws(solver))
    nullspace.right_hand_side(state, loops, solver.factor, solver.pressure_valves)
    solver.miss = largest_size(solver.factor.x)


@kernel
def _route(solver: Solver, added_m3s: float) -> None:
    """Find the loads that x* follows from."""
    state, loops, sweep = solver.state, solver.loops, solver.loops.sweep
    if solver.is_published:
        published.route_demands(state, solver.published, loops)
    elif added_m3s and not (state.has_changed or state.subnets.floating or leak_count(state)):
        leaks.add_to_loads(sweep, solver.leaks, solver.added_at, added_m3s)
    else:
        copy(state.demand, sweep.load)
        leaks.add_to_demands(state, loops)
        sweeps.route_demands(sweep, sweep.load)
    if leak_count(state):
        leaks.shift_losses(state, loops)
    loops.is_routed = not (leak_count(state) or solver.is_published)


@kernel
def _wake_pipes(solver: Solver) -> None:
    state, switches = solver.state, solver.state.switches
    for s in range(switches.checked_end):
        if wake_pipe(state, s) and switches.slot[s] < state.layout.loop_end:
            updates.sum_slopes(state, solver.loops, switches.slot[s])
        switches.was_shut[s] = state.status[switches.link[s]] <= Status.CLOSED


@kernel
def _has_same_laws(solver: Solver) -> bool:
    """A step from a solution, or from close to one, can use the last factor, unless a law has changed."""
    return not (solver.state.has_changed or solver.state.outflows.count > 0 or solver.is_published)


@kernel
def take_step(solver: Solver, is_close: bool, length: float) -> None:
    """Take `length` times Newton's step. `is_close` says that it starts at or near a solution."""
    state, factor, clock = solver.state, solver.factor, solver.state.clock
    needs_factor = not (is_close and _has_same_laws(solver))
    for attempts_left in range(_MOST_STIFFENINGS, -1, -1):
        _find_step(solver, needs_factor)
        is_tight = solver.is_schur or _tighten(solver, length)
        lap(clock, LINEAR_SOLVES)
        if is_tight or not attempts_left:
            break
        # A step through a closed link would send outflows and statuses down another path.
        nullspace.right_hand_side(state, solver.loops, factor, solver.pressure_valves)
        needs_factor = True
    if solver.is_schur:
        schur.advance(state, solver.schur, factor, solver.pressure_valves, length)
    else:
        _advance_loops(solver, length)
    state.has_changed = state.has_moved_pin = False
    solver.iterations += 1
    clock.counts[ITERATIONS] += 1


@kernel
def _tighten(solver: Solver, length: float) -> bool:
    along = solver.leaks.along
    of_leaks = part(along, 0, len(along) if leak_count(solver.state) else 0)
    return closures.tighten(solver.state, solver.loops.closures, solver.factor, of_leaks, length)


@kernel
def _find_step(solver: Solver, needs_factor: bool) -> None:
    """Solve Newton's equations into `factor.x`."""
    state, factor, clock = solver.state, solver.factor, solver.state.clock
    lap(clock, OTHER)
    if needs_factor:
        if solver.is_schur:
            schur.assemble(state, solver.schur, factor)
        else:
            nullspace.assemble(state, solver.loops, factor)
        lap(clock, ASSEMBLY)
        factorise(factor)
        clock.counts[FACTORISATIONS] += 1
    if solver.is_schur:
        lap(clock, LINEAR_SOLVES)
        schur.right_hand_side(state, solver.schur, factor, solver.pressure_valves)
        lap(clock, OTHER)
    else:
        closures.subtract_seepage(state, solver.loops.closures, factor)
    solve(factor)
    if len(solver.pressure_valves.surplus):
        find_valve_flows(state, solver.pressure_valves, factor)
    if leak_count(state) and not solver.is_schur:
        leaks.find_steps(state, solver.loops, solver.leaks, factor, solver.pressure_valves)


@kernel
def _advance_loops(solver: Solver, length: float) -> None:
    state, loops, x = solver.state, solver.loops, solver.factor.x
    state.step_largest[0] = 0.0
    if leak_count(state):
        leaks.advance(state, loops, solver.leaks, length)
    lap(state.clock, OTHER)
    evaluated = 0
    if loops.threshold == 0:  # NSM1 evaluates even the pipes in no loop, whose flows a step cannot change
        updates.move_and_evaluate(state, loops, x, length)
        evaluate_pipes(state, state.layout.loop_end, state.layout.pipe_end)
    elif solver.is_published:
        published.advance(state, solver.published, loops, x, length)
    elif loops.is_all_due or solver.miss > _FAR * solver.tolerance:
        updates.move_and_evaluate(state, loops, x, length)
    else:
        evaluated = updates.slide_and_evaluate(state, loops, x, length, loops.threshold)
    loops.is_all_due = evaluated > state.layout.loop_end // 2  # picking out so many does not pay
    nullspace.advance_others(state, loops, x, length)
    nullspace.right_hand_side(state, loops, solver.factor, solver.pressure_valves)


@kernel
def relative_step(state: Hydraulics) -> Pack:
    """Σ|δq| / Σ|q|, the measure that a file's ACCURACY limits."""
    is_close = state.step_sum[0] < _CLOSE * state.flow_sum[0]
    if any_of(where(is_close, 0.0, 1.0) > 0.0):
        state.flow_sum[0] = where(is_close, state.flow_sum[0], sum_of_sizes(state.flow))
    flow = state.flow_sum[0]
    return state.step_sum[0] / where(flow <= state.network.options.accuracy * CFS_M3S, CFS_M3S, flow)


@kernel
def is_nearly_there(solver: Solver, step: float) -> bool:
    """Are the slopes so nearly final that one more step with the old factor will most likely do?"""
    return solver.miss <= _NEARLY * solver.tolerance and step <= solver.state.network.options.accuracy


@kernel
def secant_length(state: Hydraulics) -> float:
    """EPANET's start leaves flow circling stagnant loops. Newton's step only halves it; this removes it."""
    return 1.0 if state.pipes.friction == Friction.DARCY_WEISBACH else HAZEN_WILLIAMS_EXPONENT


@kernel
def measure(solver: Solver, step: float, needs_heads: bool) -> bool:
    """Find the heads and the residual, unless NSM3 may put that off, and say whether they have converged."""
    state, options = solver.state, solver.state.network.options
    is_rough, tolerance = solver.slack > 0, max(solver.tolerance, solver.slack)
    is_still = state.is_exact and (is_rough or are_held(state))
    if not (solver.is_published or is_rough):  # the paper asks only for a small residual
        is_still = is_still and step <= options.accuracy
        is_still = is_still and not 0 < options.flow_change_m3s < state.step_largest[0]
    if solver.is_schur:
        solver.residual = solver.miss = schur.residual(state, solver.schur)
        return is_still and solver.residual <= tolerance

    loops = solver.loops
    state.step_sum[0] = 0.0
    is_near = loops.moving < math.ceil(0.5 * loops.loop_pipes) or step <= tolerance
    if solver.is_published:
        if loops.delays_heads and not (is_near or needs_heads):
            return False
        solver.residual = published.find_heads(state, solver.published, loops)
        return is_still and solver.residual <= tolerance
    return _measure_loops(solver, tolerance, step, is_still, is_near, needs_heads)


@kernel
def _measure_loops(
    solver: Solver, tolerance: float, step: float, is_still: bool, is_near: bool, needs_heads: bool
) -> bool:
    """Only a residual that is found after `catch_up` may be accepted."""
    state, loops = solver.state, solver.loops
    # The right-hand side is each loop's residual, so it shows for nothing when the heads are worth finding.
    solver.miss = largest_size(solver.factor.x)
    of_loops = solver.miss if is_still else math.inf
    is_fresh = needs_heads or of_loops <= tolerance
    # Absurd heads excuse a large residual, so after a tiny step they are found in any case.
    is_promising = of_loops <= _CHORDS_IN_LOOP * tolerance or step <= solver.tolerance
    if loops.delays_heads and not (is_fresh or (is_near and is_promising)):
        return False
    if is_fresh:
        has_changed = updates.catch_up(state, loops)
    else:  # the residual is most likely too large, and then stale losses do no harm
        solver.residual = nullspace.find_heads(state, loops)
        has_changed = is_still and solver.residual <= tolerance and updates.catch_up(state, loops)
    if is_fresh or has_changed:
        solver.residual = nullspace.find_heads(state, loops)
    if is_still and has_changed and solver.residual > tolerance:  # the next step starts from the new losses
        nullspace.right_hand_side(state, loops, solver.factor, solver.pressure_valves)
    return is_still and solver.residual <= tolerance


@kernel
def make_residual_true(solver: Solver) -> None:
    """The published NSM2 and NSM3 stop on stale losses, but the residual that is reported must be true."""
    if solver.is_published and not solver.is_schur and solver.loops.threshold > 0:
        solver.residual = published.true_residual(solver.state, solver.published, solver.loops)
