"""Newton's step on the loop flows: NSM1, NSM2 and NSM3 of Abraham and Stoianov (2015).

Flows are q = x* + Zv, where x* meets the demands, so every iterate is continuous.
"""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import (
    WIDTH,
    across,
    any_of,
    load,
    maximum,
    store,
    stride,
)
from nshyd.compiled.records import Values
from nshyd.linalg.factor import Factor
from nshyd.linalg.products import multiply, sums
from nshyd.linalg.vectors import copy, fill
from nshyd.solvers import closures
from nshyd.solvers.clock import HEAD_LOSS, OTHER, lap
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_others, evaluate_pipes, follow_step
from nshyd.solvers.pressure_valves import PressureValves
from nshyd.solvers.schur import leak_residual
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.subnets import held_step
from nshyd.solvers.sweeps import routed_flow, sweep_heads
from nshyd.solvers.updates import take_in_blocks

_RIGID, _LOOSE = 1e-30, 1e30  # C for a held switch, and for a free one
_FEW_BLOCKS = 0.25  # past this share, assembling afresh beats updating
_NEXT_TO_NOTHING = 1e-300


@kernel
def start(state: Hydraulics, loops: Loops) -> None:
    """Begin from no flow, with the losses and slopes in `state`."""
    fill(loops.losses, 0.0)
    fill(loops.particular, 0.0)
    take_in_blocks(state, loops, 0, len(loops.is_assembled))
    loops.is_all_due, loops.is_routed = True, False


@kernel
def shift_chains(state: Hydraulics, loops: Loops, loads: Values, keeps_factor: bool) -> None:
    """Move the pipes in loops to a new x*, with their losses following their tangents.

    The next step is then Newton's from the last solution, and needs no new evaluation. If it keeps the old
    factor, the tangents must have that factor's slopes, or some of x* would stay on as circulation.
    """
    layout, flow, moved = state.layout, state.flow, 0.0
    for block in range(len(layout.block_start) - 1):
        for lane in range(0, WIDTH, stride(flow)):
            c, rise = WIDTH * block + lane, 0.0
            for k in range(layout.block_start[block] + lane, layout.block_start[block + 1], WIDTH):
                particular = routed_flow(loops.sweep, loads, k)
                shift = particular - load(loops.particular, k)
                store(loops.particular, k, particular)
                store(flow, k, load(flow, k) + shift)
                rise += load(state.slope, k) * shift
                moved += abs(shift)
            if keeps_factor:
                rise *= load(loops.assembled, c) / maximum(load(loops.slopes, c), _NEXT_TO_NOTHING)
            store(loops.losses, c, load(loops.losses, c) + rise)
    loops.is_all_due |= any_of(moved > 0.0)
    state.step_sum[0] = across(flow, moved)


@kernel
def settle_branches(state: Hydraulics, loops: Loops, loads: Values) -> None:
    """A pipe in no loop carries x* alone, so it is evaluated once and takes no part in the iterations."""
    layout = state.layout
    for k in range(layout.loop_end, layout.pipe_end, stride(state.flow)):
        store(state.flow, k, routed_flow(loops.sweep, loads, k))
    lap(state.clock, OTHER)
    evaluate_pipes(state, layout.loop_end, layout.pipe_end)
    lap(state.clock, HEAD_LOSS)


@kernel
def take_fixed_heads(state: Hydraulics, loops: Loops) -> None:
    for source in range(len(state.network.sources.is_tank)):
        head = state.head[len(loops.sweep.junction) + source]
        loops.losses[loops.chain_count + 2 * len(loops.switch) + source] = head


@kernel
def shift_others(state: Hydraulics, loops: Loops, keeps_factor: bool) -> None:
    """Move the other edges to the new x*, and free or hold each multiplier."""
    sweep, to_chain = loops.sweep, loops.chain_count - state.layout.edge_end
    for k in range(state.layout.pipe_end, state.layout.edge_end):
        particular = sweep.outwards[k] * sweep.load[sweep.feeds[k]]
        shift, loops.particular[k] = particular - loops.particular[k], particular
        state.flow[k] += shift
        state.loss[k] += (loops.assembled[k + to_chain] if keeps_factor else state.slope[k]) * shift
    for m in range(len(loops.switch)):
        is_held = state.switches.is_held[loops.switch[m]]
        loops.slopes[loops.chain_count + m] = _RIGID if is_held else _LOOSE
        if not is_held:
            loops.losses[loops.chain_count + m] = 0.0
    closures.begin(state, loops)
    _collect_others(state, loops)


@kernel
def _collect_others(state: Hydraulics, loops: Loops) -> None:
    to_chain = loops.chain_count - state.layout.edge_end
    for k in range(state.layout.pipe_end, state.layout.edge_end):
        loops.losses[k + to_chain], loops.slopes[k + to_chain] = state.loss[k], state.slope[k]
    for m in range(len(loops.switch)):
        s = loops.switch[m]
        loops.losses[loops.chain_count + len(loops.switch) + m] = (
            held_step(state, s) if state.switches.is_held[s] else 0.0
        )


@kernel
def assemble(state: Hydraulics, loops: Loops, factor: Factor) -> None:
    """Form ZᵀFZ, or add Σ δf·zzᵀ over the update set where that is small."""
    blocks, changed = len(loops.is_assembled), 0
    for block in range(blocks):
        changed += not loops.is_assembled[block]
    # Slopes of switches and outflows jump by many orders, which a running sum would not survive.
    if (
        changed >= _FEW_BLOCKS * blocks
        or state.has_changed
        or state.outflows.laws.planned
        or loops.closures.count
    ):
        multiply(loops.to_matrix, loops.slopes, factor.matrix)
        closures.assemble(loops, factor)
    else:
        for chain in range(loops.chain_count):
            if chain >= WIDTH * blocks or not loops.is_assembled[chain // WIDTH]:
                change = loops.slopes[chain] - loops.assembled[chain]
                for e in range(loops.first_entry[chain], loops.first_entry[chain + 1]):
                    factor.matrix[loops.entry_place[e]] += loops.entry_weight[e] * change
    copy(loops.slopes, loops.assembled)
    for block in range(blocks):
        loops.is_assembled[block] = True


@kernel
def right_hand_side(state: Hydraulics, loops: Loops, factor: Factor, pressure_valves: PressureValves) -> None:
    """Put each loop's residual, −Zᵀ(h + A10·H0), in `factor.x`."""
    multiply(loops.to_right_hand_side, loops.losses, factor.x)
    closures.subtract_multipliers(loops.closures, factor)
    for i in range(len(pressure_valves.surplus)):
        pressure_valves.surplus[i] = state.flow[state.layout.outflow_end + i]


@kernel
def advance_others(state: Hydraulics, loops: Loops, x: Values, length: float) -> None:
    """Move and evaluate every edge that is not a pipe, and the multipliers."""
    for block in range(len(loops.is_assembled), len(loops.to_steps.start) - 1):
        store(loops.steps, WIDTH * block, sums(loops.to_steps, x, block, 0))
    to_chain = loops.chain_count - state.layout.edge_end
    step_sum, step_largest = state.step_sum[0], state.step_largest[0]
    for k in range(state.layout.pipe_end, state.layout.edge_end):
        step = loops.steps[k + to_chain]
        state.flow[k] += length * step
        step_sum, step_largest = step_sum + abs(step), max(step_largest, abs(step))
    state.step_sum[0], state.step_largest[0] = step_sum, step_largest
    for m in range(loops.chain_count, loops.chain_count + len(loops.switch)):
        loops.losses[m] += length * loops.steps[m]
    for o in range(state.outflows.laws.planned):
        k = state.layout.link_end + o
        head = state.loss[k] + state.slope[k] * loops.steps[k + to_chain]
        state.outflows.pressure[o] = head - state.outflows.laws.datum_m[o]
    follow_step(state)
    evaluate_others(state)
    _collect_others(state, loops)
    lap(state.clock, HEAD_LOSS)


@kernel
def find_heads(state: Hydraulics, loops: Loops) -> float:
    """Find the heads and return the residual. A held switch loses its multiplier as well."""
    add_multipliers(state, loops, state.loss, 1.0)
    worst = sweep_heads(state, loops.sweep)
    add_multipliers(state, loops, state.loss, -1.0)
    return max(worst, leak_residual(state))


@kernel
def add_multipliers(state: Hydraulics, loops: Loops, loss: Values, sign: float) -> None:
    """Add each held switch's λ to its loss; with a sign of −1, take it off again."""
    switches = state.switches
    for m in range(len(loops.switch)):
        loss[switches.slot[loops.switch[m]]] += sign * loops.losses[loops.chain_count + m]
    for c in range(loops.closures.count):
        loss[switches.slot[switches.pin_end + c]] += sign * loops.closures.multiplier[c]
