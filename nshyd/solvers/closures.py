"""Close any link in the null-space solvers, within the pattern that was planned.

A planned switch has a row of the matrix for its multiplier λ. A switch that is added later has none, so
it gets the loss λ + R·q, and after each step λ takes over what R·q still holds: the method of multipliers.
With z the link's row of Z, that adds R·zzᵀ to the matrix, where the link's own slope already stands.
Each step leaves the share F/(F + R) of the link's flow, where F is the slope of the way round it.
"""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH
from nshyd.linalg.factor import Factor
from nshyd.network.codes import NONE
from nshyd.solvers.loops import Closures, Loops
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.subnets import BALANCED

# s/m². Far above any real pipe's slope, and yet its round-off is below that of a stagnant pipe.
_RESISTANCE = 1e8
_STALLED = 0.1  # of its flow, left after a step
_PATIENCE = 3  # such steps in a row, before R grows
_GROWTH = 100.0


@kernel
def start(closures: Closures) -> None:
    for c in range(closures.count):
        closures.multiplier[c] = 0.0


@kernel
def begin(state: Hydraulics, loops: Loops) -> None:
    """Take in new switches, and see which hold their flow."""
    closures, switches = loops.closures, state.switches
    for c in range(closures.count, switches.count - switches.pin_end):
        closures.chain[c] = _enlist(state, loops, switches.slot[switches.pin_end + c])
        closures.count += 1
    for c in range(closures.count):
        closures.stalls[c] = 0
        if closures.chain[c] == NONE or not switches.is_held[switches.pin_end + c]:
            closures.multiplier[c] = closures.resistance[c] = 0.0
        elif state.has_changed:
            closures.resistance[c] = _RESISTANCE


@kernel
def _enlist(state: Hydraulics, loops: Loops, slot: int) -> int:
    """Return a slot's chain, or NONE if it lies in no loop."""
    layout, chain = state.layout, slot + loops.chain_count - state.layout.edge_end
    if slot < layout.loop_end:
        block = 0
        while layout.block_start[block + 1] <= slot:
            block += 1
        loops.has_switch[block] = True
        return WIDTH * block + slot % WIDTH
    first = loops.closures.first_loop
    return chain if slot >= layout.pipe_end and first[chain] < first[chain + 1] else NONE


@kernel
def assemble(loops: Loops, factor: Factor) -> None:
    """Add R·zzᵀ to the matrix."""
    closures = loops.closures
    for c in range(closures.count):
        if closures.resistance[c] > 0:
            if closures.stalls[c] >= _PATIENCE:  # the way round is a hairline pipe, or the like
                closures.resistance[c] *= _GROWTH
            chain = closures.chain[c]
            for e in range(loops.first_entry[chain], loops.first_entry[chain + 1]):
                factor.matrix[loops.entry_place[e]] += loops.entry_weight[e] * closures.resistance[c]


@kernel
def subtract_multipliers(closures: Closures, factor: Factor) -> None:
    """Complete each loop's residual, with −λ·z."""
    for c in range(closures.count):
        _subtract(closures, c, closures.multiplier[c], factor)


@kernel
def subtract_leaks(state: Hydraulics, closures: Closures, factor: Factor) -> None:
    """Add −R·q·z to the right-hand side. It drives the step, but is no part of the residual."""
    for c in range(closures.count):
        _subtract(closures, c, closures.resistance[c] * _flow(state, c), factor)


@kernel
def _subtract(closures: Closures, c: int, loss: float, factor: Factor) -> None:
    if closures.resistance[c] > 0:
        for e in range(closures.first_loop[closures.chain[c]], closures.first_loop[closures.chain[c] + 1]):
            factor.x[closures.loop[e]] -= closures.weight[e] * loss


@kernel
def advance(state: Hydraulics, loops: Loops, length: float) -> None:
    """Move λ by R·(q + δq), before the flows themselves move."""
    closures = loops.closures
    for c in range(closures.count):
        if closures.resistance[c] > 0:
            flow = _flow(state, c)
            left = flow + loops.steps[closures.chain[c]]
            closures.multiplier[c] += length * closures.resistance[c] * left
            is_stalled = abs(left) > BALANCED and _STALLED < left / flow < 1
            closures.stalls[c] = closures.stalls[c] + 1 if is_stalled else 0


@kernel
def _flow(state: Hydraulics, c: int) -> float:
    return state.flow[state.switches.slot[state.switches.pin_end + c]]
