"""Eight scenarios side by side, one in each vector lane, through the null-space solver's own kernels.

This suits a network of pipes and reservoirs, where statuses and time steps cannot differ between scenarios.
A lane that has converged stands still, so that its result never depends on its neighbours.
"""

import math

from nshyd.compiled.kernels import entry, inlined, kernel, wide_entry
from nshyd.compiled.packs import (
    WIDTH,
    Pack,
    any_of,
    largest_across,
    load,
    load_shared,
    maximum,
    store,
    stride,
    where,
)
from nshyd.compiled.records import Fixed, Record, Values
from nshyd.linalg.factor import factorise, solve
from nshyd.linalg.products import multiply
from nshyd.linalg.vectors import fill, largest_size
from nshyd.network.codes import NONE
from nshyd.simulation.patterns import Demands, Reservoirs, read_patterns, request_demands, set_reservoir_heads
from nshyd.simulation.period import Period
from nshyd.simulation.schedule import scheduled_step
from nshyd.solvers import nullspace, updates
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_pipes, start_pipes
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.steps import Solver, relative_step

_FULL_STEPS = 2  # at each instant, in which every pipe is evaluated
_MOST_ITERATIONS = 40  # a scenario that needs more is better off alone, where steps can be damped


class Lanes(Record):
    """Stands for a Period, with eight scenarios in each of its Values once it is widened."""

    solver: Solver
    demands: Demands
    reservoirs: Reservoirs
    elevation: Fixed[Values]  # [junction], padded with −∞
    lowest: Values  # [node]: the lowest head at the report times so far
    has_failed: Values  # [1]: 1 or 0
    has_negative_pressure: Values  # the same, where there is a demand
    time: int  # of the next solution
    next_report: int
    solved_time: int  # NONE at the start


def plan_lanes(period: Period) -> Lanes:
    """The result shares the period's solver, demands and reservoirs."""
    return Lanes(
        solver=period.solver,
        demands=period.demands,
        reservoirs=period.reservoirs,
        elevation=period.conditions.elevation,
        lowest=period.state.head,
        has_failed=[0.0],
        has_negative_pressure=[0.0],
    )


@wide_entry
def advance_eight(lanes: Lanes, reports: int) -> None:
    _advance(lanes, reports)


@entry
def advance_one(lanes: Lanes, reports: int) -> None:
    """For a scenario that would leave the other lanes idle. It takes the same steps as in a lane."""
    _advance(lanes, reports)


@kernel
def _advance(lanes: Lanes, reports: int) -> None:
    """Simulate through so many report times. The state is then that of the last."""
    state, times = lanes.solver.state, lanes.solver.state.network.times
    if lanes.solved_time == NONE:
        fill(lanes.lowest, math.inf)
        lanes.has_failed[0] = lanes.has_negative_pressure[0] = 0.0
    for _ in range(reports):
        while lanes.solved_time < lanes.next_report:
            _solve(lanes)
            _note_negative_pressures(lanes)
            lanes.solved_time = lanes.time
            lanes.time += scheduled_step(times, lanes.time)[0]
        for node in range(0, len(lanes.lowest), stride(state.head)):
            head, lowest = load(state.head, node), load(lanes.lowest, node)
            store(lanes.lowest, node, where(head < lowest, head, lowest))
        lanes.next_report += times.report_step_s


@kernel
def _solve(lanes: Lanes) -> None:
    solver, state, loops = lanes.solver, lanes.solver.state, lanes.solver.loops
    read_patterns(state.network, lanes.demands.factors, lanes.time)
    request_demands(lanes.demands, loops.sweep.load)
    set_reservoir_heads(state, lanes.reservoirs, lanes.demands.factors)
    is_cold = lanes.solved_time == NONE
    if is_cold:
        start_pipes(state)
        fill(solver.factor.x, 0.0)
        nullspace.start(state, loops)
    nullspace.route_demands(loops.sweep, loops.particular)
    nullspace.shift_pipes(state, loops, not is_cold)
    multiply(loops.to_right_hand_side, loops.losses, solver.factor.x)
    _balance(lanes, is_cold)


@kernel
def _note_negative_pressures(lanes: Lanes) -> None:
    head, demand, suction = lanes.solver.state.head, lanes.solver.loops.sweep.load, 0.0
    for j in range(0, len(lanes.elevation), stride(head)):
        suction = maximum(load_shared(head, lanes.elevation, j) - load(head, j), suction)
    if any_of(where(lanes.has_negative_pressure[0] > 0.0, 0.0, suction) > 0.0):
        request_demands(lanes.demands, demand)  # routing has summed them
        found = 0.0
        for j in range(0, len(lanes.elevation), stride(head)):
            is_found = (load(head, j) < load_shared(head, lanes.elevation, j)) & (load(demand, j) > 0.0)
            found = where(is_found, 1.0, found)
        lanes.has_negative_pressure[0] = maximum(largest_across(head, found), lanes.has_negative_pressure[0])


@kernel
def _balance(lanes: Lanes, needs_factor: bool) -> None:
    """Iterate until each lane has converged or failed. Flags are packs of 1 and 0."""
    solver, state = lanes.solver, lanes.solver.state
    is_live, steps, rounds = 1.0 - lanes.has_failed[0], 0.0, 0
    while any_of(is_live > 0.0):
        _take_step(solver, is_live, needs_factor)
        _evaluate(solver, where(steps < _FULL_STEPS, is_live, 0.0), rounds < _FULL_STEPS)
        steps, rounds, needs_factor = steps + is_live, rounds + 1, True
        is_still = relative_step(state) <= state.network.options.accuracy
        state.step_sum[0] = 0.0
        is_live = where(is_still & (largest_size(solver.factor.x) <= solver.tolerance), 0.0, is_live)
        is_live = _unless_spent(lanes, is_live, steps)
        if not any_of(is_live > 0.0):
            residual = nullspace.sweep_heads(state, solver.loops.sweep)
            is_live = _unless_spent(
                lanes, where(residual <= solver.tolerance, 0.0, 1.0 - lanes.has_failed[0]), steps
            )


@inlined
def _unless_spent(lanes: Lanes, is_live: Pack, steps: Pack) -> Pack:
    is_spent = steps >= min(lanes.solver.max_iterations, _MOST_ITERATIONS)
    lanes.has_failed[0] += where(is_spent, is_live, 0.0)
    return where(is_spent, 0.0, is_live)


@kernel
def _take_step(solver: Solver, is_live: Pack, needs_factor: bool) -> None:
    loops, factor = solver.loops, solver.factor
    if needs_factor:
        for chain in range(len(loops.slopes)):  # a lane at rest keeps its factor for the next instant
            loops.assembled[chain] = where(is_live > 0.0, loops.slopes[chain], loops.assembled[chain])
        multiply(loops.to_matrix, loops.assembled, factor.matrix)
        factorise(factor)
    solve(factor)
    nullspace.step_chains(solver.state, loops, factor, is_live)


@kernel
def _evaluate(solver: Solver, is_early: Pack, are_all_early: bool) -> None:
    """After its first steps, a lane evaluates only the pipes that may have left their tangents.

    The steps shrink fast, and each instant begins by evaluating all, so slides cannot add up.
    """
    state, loops = solver.state, solver.loops
    if are_all_early:  # or at rest, where evaluating changes nothing
        updates.evaluate_loops(state, loops, 0.0)
    else:
        for block in range(len(loops.is_assembled)):
            for lane in range(0, WIDTH, stride(state.flow)):
                _slide_chains(state, loops, block, lane, is_early)
    multiply(loops.to_right_hand_side, loops.losses, solver.factor.x)


@inlined
def _slide_chains(state: Hydraulics, loops: Loops, block: int, lane: int, is_early: Pack) -> None:
    chain, block_start = WIDTH * block + lane, state.layout.block_start
    step, chain_loss, chain_slope = load(loops.pending, chain), 0.0, 0.0
    for k in range(block_start[block] + lane, block_start[block + 1], WIDTH):
        is_due = maximum(updates.slide(state, loops, k, step, step), is_early) > 0.0
        if any_of(is_due):
            loss, slope = load(state.loss, k), load(state.slope, k)
            evaluate_pipes(state, k, k + stride(state.flow))
            store(state.loss, k, where(is_due, load(state.loss, k), loss))
            store(state.slope, k, where(is_due, load(state.slope, k), slope))
        chain_loss += load(state.loss, k)
        chain_slope += updates.unless_padding(state, k, load(state.slope, k))
    store(loops.pending, chain, 0.0)
    store(loops.losses, chain, chain_loss)
    store(loops.slopes, chain, chain_slope)
