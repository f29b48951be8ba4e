"""Open a leak at any junction in the null-space solvers, within the pattern that was planned.

Such a leak is a spare outflow. Its flow counts as a demand in x*, and so follows the tree from a source.
With z that path, F the slopes and f the leak's own, its step u adds a row and a column to the loop equations:

    [ZᵀFZ   ZᵀFz    ] [δv]   [b]
    [zᵀFZ   zᵀFz + f] [u ] = [r]        r = H(source) − zᵀh − the head that the leak's flow needs

One more solve for each leak eliminates δv, and leaves a small dense system in u. This is Newton's own step.
"""

import numpy as np

from nshyd.compiled.kernels import kernel, part
from nshyd.compiled.packs import WIDTH, load, store, total
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.laws.outflows import SPARE_OUTFLOWS
from nshyd.linalg.factor import Factor, solve
from nshyd.linalg.products import multiply
from nshyd.linalg.vectors import copy, fill
from nshyd.network.codes import NONE
from nshyd.solvers.closures import slot_of
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.nullspace import add_multipliers
from nshyd.solvers.pressure_valves import PressureValves, find_valve_flows
from nshyd.solvers.state import Hydraulics, leak_count, leak_junction
from nshyd.solvers.sweeps import Sweep, routed_flow

_ROW = SPARE_OUTFLOWS + 1  # of the dense system, with its right-hand side


class Leaks(Record):
    """The way from each junction to its source, and room for the leaks' part of a step."""

    place: Fixed[Ints]  # [junction]: in the sweep
    chain: Fixed[Ints]  # [slot]: NONE for a pipe in no loop
    loss: Scratch[Values]  # [slot]: with the multipliers and resistances of shut links
    slope: Scratch[Values]
    along: Scratch[Values]  # [slot]: z; in the end Σ z·u
    inputs: Scratch[Values]  # as `Loops.losses`
    solution: Scratch[Values]  # δv if no leak's flow moved
    coupling: Scratch[Values]  # [leak, unknown]: −ZᵀFz
    response: Scratch[Values]  # δv for a u of 1
    system: Scratch[Floats]
    modes: Scratch[Ints]  # [checked switch]: to go back to, if the leaks need a plan of their own


def plan_leaks(state: Hydraulics, loops: Loops, factor: Factor) -> Leaks:
    layout, slots = state.layout, np.arange(len(state.flow))
    chain = WIDTH * (np.searchsorted(layout.block_start, slots, "right") - 1) + slots % WIDTH
    chain[layout.loop_end :] = NONE
    chain[layout.pipe_end :] = slots[layout.pipe_end :] + loops.chain_count - layout.edge_end
    columns = np.zeros(SPARE_OUTFLOWS * len(factor.x))
    return Leaks(
        place=np.argsort(loops.sweep.junction),
        chain=chain,
        loss=state.flow,
        slope=state.flow,
        along=state.flow,
        inputs=loops.losses,
        solution=factor.x,
        coupling=columns,
        response=columns,
        system=np.zeros(SPARE_OUTFLOWS * _ROW),
        modes=np.zeros(state.switches.checked_end),
    )


@kernel
def add_to_demands(state: Hydraulics, loops: Loops) -> None:
    for leak in range(leak_count(state)):
        loops.sweep.load[leak_junction(state, leak)] += state.flow[state.layout.edge_end + leak]


@kernel
def shift_losses(state: Hydraulics, loops: Loops) -> None:
    """`shift_chains` moves only each chain's loss along its tangent, and a path may take part of a chain."""
    for k in range(0, state.layout.loop_end, WIDTH):
        shift = routed_flow(loops.sweep, loops.sweep.load, k) - load(loops.particular, k)
        store(state.loss, k, load(state.loss, k) + load(state.slope, k) * shift)


@kernel
def find_steps(state: Hydraulics, loops: Loops, leaks: Leaks, factor: Factor, valves: PressureValves) -> None:
    """Find each leak's u, and correct the step in `factor.x` for them."""
    count, size, system = leak_count(state), len(factor.x), leaks.system
    copy(factor.x, leaks.solution)
    _take_laws(state, loops, leaks)
    for leak in range(count):
        _border(state, loops, leaks, leak, factor)
        copy(factor.x, part(leaks.coupling, leak * size, size))
        solve(factor)
        for i in range(len(valves.surplus)):
            valves.surplus[i] = 0.0
        if len(valves.surplus):
            find_valve_flows(state, valves, factor)
        copy(factor.x, part(leaks.response, leak * size, size))
    for leak in range(count):
        coupling = part(leaks.coupling, leak * size, size)
        system[_ROW * leak + count] += _dot(coupling, leaks.solution)
        for other in range(count):
            system[_ROW * leak + other] -= _dot(coupling, part(leaks.response, other * size, size))
    _eliminate(system, count)
    copy(leaks.solution, factor.x)
    fill(leaks.along, 0.0)
    for leak in range(count):
        step = system[_ROW * leak + count]
        for j in range(0, size, WIDTH):
            store(factor.x, j, load(factor.x, j) + step * load(leaks.response, leak * size + j))
        _add_along(state, loops, leaks, leak, step)


@kernel
def _take_laws(state: Hydraulics, loops: Loops, leaks: Leaks) -> None:
    copy(state.loss, leaks.loss)
    copy(state.slope, leaks.slope)
    add_multipliers(state, loops, leaks.loss, 1.0)
    for c in range(loops.closures.count):
        k = slot_of(state, c)
        leaks.loss[k] += loops.closures.resistance[c] * state.flow[k]
        leaks.slope[k] += loops.closures.resistance[c]


@kernel
def _add_along(state: Hydraulics, loops: Loops, leaks: Leaks, leak: int, flow: float) -> None:
    """Send a flow from the source to a leak, and out through it."""
    sweep, node = loops.sweep, leak_junction(state, leak)
    leaks.along[state.layout.edge_end + leak] = flow
    while node < len(leaks.place):
        i = leaks.place[node]
        leaks.along[sweep.slot[i]] += sweep.sign[i] * flow
        node = sweep.parent[i]


@kernel
def add_to_loads(sweep: Sweep, leaks: Leaks, node: int, flow: float) -> None:
    """Route one more demand, when the rest have been routed."""
    while node < len(leaks.place):
        sweep.load[node] += flow
        node = sweep.parent[leaks.place[node]]


@kernel
def _border(state: Hydraulics, loops: Loops, leaks: Leaks, leak: int, factor: Factor) -> None:
    """Put −ZᵀFz in `factor.x`, and zᵀFz + f and r in the leak's row of the system."""
    sweep, system, count, own = loops.sweep, leaks.system, leak_count(state), state.layout.edge_end + leak
    fill(leaks.along, 0.0)
    fill(leaks.inputs, 0.0)
    _add_along(state, loops, leaks, leak, 1.0)
    node, loss = leak_junction(state, leak), leaks.loss[own]
    while node < len(leaks.place):
        i = leaks.place[node]
        k, node = sweep.slot[i], sweep.parent[i]
        loss += sweep.sign[i] * leaks.loss[k]
        if leaks.chain[k] != NONE:
            leaks.inputs[leaks.chain[k]] += sweep.sign[i] * leaks.slope[k]
    system[_ROW * leak + count] = state.head[node] - loss
    for other in range(count):
        node, shared = leak_junction(state, other), leaks.slope[own] if other == leak else 0.0
        while node < len(leaks.place):
            i = leaks.place[node]
            k, node = sweep.slot[i], sweep.parent[i]
            shared += sweep.sign[i] * leaks.slope[k] * leaks.along[k]
        system[_ROW * leak + other] = shared
    switches = len(loops.switch)
    for m in range(switches):  # a switch that holds its flow must give up what the path sends through it
        leaks.inputs[loops.chain_count + switches + m] = -leaks.along[state.switches.slot[loops.switch[m]]]
    fill(factor.x, 0.0)
    multiply(loops.to_right_hand_side, leaks.inputs, factor.x)


@kernel
def _dot(first: Values, second: Values) -> float:
    result = 0.0
    for j in range(0, len(first), WIDTH):
        result += load(first, j) * load(second, j)
    return total(result)


@kernel
def _eliminate(system: Floats, count: int) -> None:
    """Leave the solution in the column after the matrix. Each leak's own slope keeps its pivot positive."""
    for pivot in range(count):
        first = _ROW * pivot
        for column in range(count, pivot - 1, -1):
            system[first + column] /= system[first + pivot]
        for row in range(count):
            share = system[_ROW * row + pivot] if row != pivot else 0.0
            for column in range(pivot, count + 1):
                system[_ROW * row + column] -= share * system[first + column]


@kernel
def advance(state: Hydraulics, loops: Loops, leaks: Leaks, length: float) -> None:
    """Take `length` times the leaks' steps. They move x*, so all pipes in loops are due for evaluation."""
    layout, outflows, moved = state.layout, state.outflows, 0.0
    for leak in range(leak_count(state)):
        k, o = layout.edge_end + leak, outflows.laws.planned + leak
        outflows.pressure[o] = state.loss[k] + state.slope[k] * leaks.along[k] - outflows.laws.datum_m[o]
        state.step_largest[0] = max(state.step_largest[0], abs(leaks.along[k]))
    for k in range(0, len(leaks.along), WIDTH):
        step = load(leaks.along, k)
        if total(abs(step)) != 0:
            store(state.flow, k, load(state.flow, k) + length * step)
            store(loops.particular, k, load(loops.particular, k) + length * step)
            moved += abs(step)
            if layout.loop_end <= k < layout.pipe_end:
                evaluate_pipes(state, k, k + WIDTH)
    state.step_sum[0] += total(moved)
    loops.is_all_due = True
