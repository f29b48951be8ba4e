"""Eight scenarios side by side, one in each vector lane, through the null-space solver's own kernels.

This suits a network of pipes and reservoirs, where statuses and time steps cannot differ between scenarios.
A lane that has converged stands still, so that its result never depends on its neighbours.
"""

import math

from nshyd.compiled.kernels import entry, inlined, kernel, wide_entry
from nshyd.compiled.packs import (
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
from nshyd.simulation.patterns import Demands, Reservoirs, find_unscaled, read_patterns, set_reservoir_heads
from nshyd.simulation.period import Period
from nshyd.simulation.schedule import scheduled_step
from nshyd.solvers import nullspace, sweeps, updates
from nshyd.solvers.losses import start_pipes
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
    is_cold = lanes.solved_time == NONE
    if is_cold:
        start_pipes(state)
        fill(solver.factor.x, 0.0)
        nullspace.start(state, loops)
    loads = state.head  # which is free until the heads are found, and is one array less in the cache
    find_unscaled(lanes.demands)
    for j in range(0, len(lanes.elevation), stride(loads)):
        store(loads, j, _demand(lanes, j))
    sweeps.route_demands(loops.sweep, loads)
    nullspace.shift_chains(state, loops, loads, not is_cold)
    nullspace.settle_branches(state, loops, loads)
    set_reservoir_heads(state, lanes.reservoirs, lanes.demands.factors)  # only now, over their loads
    nullspace.take_fixed_heads(state, loops)
    multiply(loops.to_right_hand_side, loops.losses, solver.factor.x)
    _balance(lanes, is_cold)


@inlined
def _demand(lanes: Lanes, j: int) -> Pack:
    return load_shared(lanes.demands.scale, lanes.demands.unscaled, j) * load(lanes.demands.scale, j)


@kernel
def _note_negative_pressures(lanes: Lanes) -> None:
    head, found = lanes.solver.state.head, 0.0
    for j in range(
        0, len(lanes.elevation) if any_of(lanes.has_negative_pressure[0] < 1.0) else 0, stride(head)
    ):
        is_negative = load(head, j) < load_shared(head, lanes.elevation, j)
        if any_of(is_negative):
            found = where(is_negative & (_demand(lanes, j) > 0.0), 1.0, found)
    lanes.has_negative_pressure[0] = maximum(largest_across(head, found), lanes.has_negative_pressure[0])


@kernel
def _balance(lanes: Lanes, needs_factor: bool) -> None:
    """Iterate until each lane has converged or failed. Flags are packs of 1 and 0."""
    solver, state, loops, x = lanes.solver, lanes.solver.state, lanes.solver.loops, lanes.solver.factor.x
    is_live, steps, full_steps = 1.0 - lanes.has_failed[0], 0.0, _FULL_STEPS
    while any_of(is_live > 0.0):
        _find_step(solver, is_live, needs_factor)
        if full_steps > 0:  # for a lane at rest, evaluating changes nothing
            updates.move_and_evaluate(state, loops, x, is_live)
        else:
            updates.slide_and_evaluate(state, loops, x, is_live, 0.0)
        multiply(loops.to_right_hand_side, loops.losses, x)
        steps, full_steps, needs_factor = steps + is_live, full_steps - 1, True
        is_still = relative_step(state) <= state.network.options.accuracy
        state.step_sum[0] = 0.0
        is_live = where(is_still & (largest_size(x) <= solver.tolerance), 0.0, is_live)
        is_live = _unless_spent(lanes, is_live, steps)
        if not any_of(is_live > 0.0):
            full_steps = 0  # or a lane that wakes again would depend on how long the others took
            residual = sweeps.sweep_heads(state, loops.sweep)
            is_live = _unless_spent(
                lanes, where(residual <= solver.tolerance, 0.0, 1.0 - lanes.has_failed[0]), steps
            )


@inlined
def _unless_spent(lanes: Lanes, is_live: Pack, steps: Pack) -> Pack:
    is_spent = steps >= min(lanes.solver.max_iterations, _MOST_ITERATIONS)
    lanes.has_failed[0] += where(is_spent, is_live, 0.0)
    return where(is_spent, 0.0, is_live)


@kernel
def _find_step(solver: Solver, is_live: Pack, needs_factor: bool) -> None:
    loops, factor = solver.loops, solver.factor
    if needs_factor:
        for c in range(0, len(loops.slopes), stride(loops.slopes)):  # a lane at rest keeps its factor
            store(loops.assembled, c, where(is_live > 0.0, load(loops.slopes, c), load(loops.assembled, c)))
        multiply(loops.to_matrix, loops.assembled, factor.matrix)
        factorise(factor)
    solve(factor)
