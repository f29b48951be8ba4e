"""Newton's step on the junction heads: the Schur complement, or global gradient, method.

With excess loss r = h(q) + A12·H + A10·H0 and slopes F, it solves
    A12ᵀF⁻¹A12 δH = A12ᵀ(q − F⁻¹r) − d,    δq = −F⁻¹(r + A12 δH).
Solving for corrections keeps flows exact where heads are large beside their differences.
"""

import math

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, largest, load, maximum, store, total
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import analyse
from nshyd.linalg.factor import Factor
from nshyd.linalg.products import Product, multiply, product_from
from nshyd.linalg.vectors import largest_size
from nshyd.solvers.clock import HEAD_COMPUTATIONS, HEAD_LOSS, OTHER, lap
from nshyd.solvers.losses import PIN_SLOPE, evaluate_others, evaluate_pipes, follow_step
from nshyd.solvers.pressure_valves import PressureValves, plan_pressure_valves
from nshyd.solvers.state import Hydraulics, leak_count, leak_junction
from nshyd.solvers.subnets import held_step
from nshyd.topology.graph import ends_among

_SAFE_HEAD_STEP = 3.0  # m
HEAD_ROUND_OFF = 1e-13  # no residual is asked to be smaller than this share of the heads at its ends


class Schur(Record):
    """Where each slot enters the junction equations, and its conductance there."""

    position: Fixed[Ints]  # [junction]: in the factor
    start: Fixed[Ints]  # [slot]: the positions of its ends; a fixed head has the one past the last
    end: Fixed[Ints]
    assembly: Product
    inflow: Product
    is_free: Floats  # [slot]: 0 where the flow is held, and for spare outflows, which go one by one
    conductance: Values  # F⁻¹, as last factorised
    excess: Scratch[Values]
    trial: Scratch[Values]  # [slot]: the flow if no head moved


def plan_schur(state: Hydraulics, linear_solver: str) -> tuple[Schur, Factor, PressureValves]:
    """Order the junctions, and plan the factor of A12ᵀF⁻¹A12 and the products that fill it."""
    layout, count = state.layout, state.network.junction_count
    inner = ((layout.start < count) & (layout.end < count)).nonzero()[0]
    analysis = analyse(count, layout.start[inner], layout.end[inner], linear_solver)
    position = np.append(analysis.position, count)
    start, end = position[np.minimum(layout.start, count)], position[np.minimum(layout.end, count)]

    slot, unknown, sign = ends_among(start, end, range(count))  # A12
    between = analysis.places(layout.start[inner], layout.end[inner])
    assembly = product_from(
        np.concatenate([unknown, between]),
        np.concatenate([slot, inner]),
        np.array([1.0, -1.0]).repeat([len(slot), len(inner)]),
    )
    valves, pins = state.switches.slot[state.switches.valve], slice(layout.outflow_end, layout.edge_end)
    valve, at_valve, valve_sign = ends_among(start[valves], end[valves], range(count))
    pin, at_pin, pin_sign = ends_among(start[pins], end[pins], range(count))
    into, out_of = product_from(at_valve, valve, valve_sign), product_from(pin, at_pin, -pin_sign / PIN_SLOPE)
    zeros = np.zeros(len(start))
    schur = Schur(
        position=analysis.position,
        start=start,
        end=end,
        assembly=assembly,
        inflow=product_from(unknown, slot, sign),
        is_free=np.arange(len(start)) < layout.edge_end,
        conductance=zeros,
        excess=zeros,
        trial=zeros,
    )
    return schur, analysis.factor, plan_pressure_valves(len(valves), into, out_of, analysis.factor)


@kernel
def begin(state: Hydraulics, schur: Schur) -> None:
    """Take in new demands, fixed heads and statuses."""
    for s in range(state.switches.count):
        schur.is_free[state.switches.slot[s]] = not state.switches.is_held[s]
    residual(state, schur)


@kernel
def assemble(state: Hydraulics, schur: Schur, factor: Factor) -> None:
    """Form A12ᵀF⁻¹A12. A held switch has no conductance."""
    for k in range(0, len(state.flow), WIDTH):
        store(schur.conductance, k, load(schur.is_free, k) / load(state.slope, k))
    multiply(schur.assembly, schur.conductance, factor.matrix)
    for leak in range(leak_count(state)):
        factor.matrix[schur.position[leak_junction(state, leak)]] += (
            1 / state.slope[state.layout.edge_end + leak]
        )


@kernel
def _leak_step(state: Hydraulics, leak: int, head_step: float) -> float:
    """δq = −F⁻¹(r − δH), for a spare outflow."""
    k = state.layout.edge_end + leak
    return (state.head[leak_junction(state, leak)] + head_step - state.loss[k]) / state.slope[k]


@kernel
def right_hand_side(state: Hydraulics, schur: Schur, factor: Factor, pressure_valves: PressureValves) -> None:
    """Put A12ᵀ(q − F⁻¹r) − d in `factor.x`."""
    switches = state.switches
    for k in range(0, len(state.flow), WIDTH):
        store(schur.trial, k, load(state.flow, k) - load(schur.conductance, k) * load(schur.excess, k))
    for s in range(switches.count):
        if switches.is_held[s]:
            schur.trial[switches.slot[s]] += held_step(state, s)
    multiply(schur.inflow, schur.trial, factor.x)
    for j in range(len(schur.position)):
        factor.x[schur.position[j]] -= state.demand[j]
    for leak in range(leak_count(state)):
        trial = state.flow[state.layout.edge_end + leak] + _leak_step(state, leak, 0.0)
        factor.x[schur.position[leak_junction(state, leak)]] -= trial
    for i in range(len(pressure_valves.surplus)):
        pressure_valves.surplus[i] = schur.trial[state.layout.outflow_end + i]


@kernel
def advance(
    state: Hydraulics, schur: Schur, factor: Factor, pressure_valves: PressureValves, length: float
) -> None:
    """Take `length` times the step in `factor.x`, and evaluate the laws there."""
    for i in range(len(pressure_valves.surplus)):
        schur.trial[state.switches.slot[state.switches.valve[i]]] += pressure_valves.valve_step[i]
    for leak in range(leak_count(state)):
        head_step = factor.x[schur.position[leak_junction(state, leak)]]
        schur.trial[state.layout.edge_end + leak] += _leak_step(state, leak, head_step)
    for j in range(len(schur.position)):
        state.head[j] += length * factor.x[schur.position[j]]
    step_sum = step_largest = 0.0
    for k in range(0, len(state.flow), WIDTH):
        drop = gather(factor.x, schur.start, k) - gather(factor.x, schur.end, k)
        step = load(schur.trial, k) - load(state.flow, k) + load(schur.conductance, k) * drop
        store(state.flow, k, load(state.flow, k) + length * step)
        step_sum, step_largest = step_sum + abs(step), maximum(abs(step), step_largest)
    state.step_sum[0], state.step_largest[0] = total(step_sum), largest(step_largest)
    state.clock.counts[HEAD_COMPUTATIONS] += 1
    lap(state.clock, OTHER)
    evaluate_pipes(state, 0, state.layout.pipe_end)
    laws = state.outflows.laws
    for o in range(state.outflows.count):
        state.outflows.pressure[o] = state.head[laws.junction[o]] - laws.datum_m[o]
    follow_step(state)
    evaluate_others(state)
    # A stagnant pipe's conductance turns the round-off of a large δH into a flow that breaks continuity.
    head_step = largest_size(factor.x)
    if head_step > _SAFE_HEAD_STEP and head_step > 1e-9 * largest_size(state.head):
        state.is_exact = False
    lap(state.clock, HEAD_LOSS)


@kernel
def residual(state: Hydraulics, schur: Schur) -> float:
    """Find each link's excess loss r, and return the largest."""
    worst = 0.0
    for k in range(0, len(state.flow), WIDTH):
        upstream = gather(state.head, state.layout.start, k)
        downstream = gather(state.head, state.layout.end, k)
        excess = load(schur.is_free, k) * (load(state.loss, k) - (upstream - downstream))
        store(schur.excess, k, excess)
        worst = maximum(beyond_round_off(excess, upstream, downstream), worst)
    return max(largest(worst), leak_residual(state))


@kernel
def leak_residual(state: Hydraulics) -> float:
    """The largest of the spare outflows, in any solver."""
    worst = -math.inf
    for leak in range(leak_count(state)):
        head = state.head[leak_junction(state, leak)]
        worst = max(worst, beyond_round_off(state.loss[state.layout.edge_end + leak] - head, head, 0.0))
    return worst


@inlined
def beyond_round_off(excess: Pack, upstream: Pack, downstream: Pack) -> Pack:
    return abs(excess) - HEAD_ROUND_OFF * (abs(upstream) + abs(downstream))
