"""Close any link in the null-space solvers, within the pattern that was planned.

A planned switch has a row of the matrix for its multiplier λ. A switch that is added later has none, so
it gets the loss λ + R·q. With z the link's row of Z, that adds R·zzᵀ where its own slope already stands.
A solve then leaves it a little seepage, λ takes over the loss of that, and another solve follows: the method
of multipliers. Each pass leaves the share F/(F + R), where F is the slope of the way round the link.
"""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Floats
from nshyd.linalg.factor import Factor, solve
from nshyd.linalg.vectors import copy, fill, largest_size
from nshyd.network.codes import NONE
from nshyd.solvers.loops import Closures, Loops
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.subnets import BALANCED
from nshyd.solvers.updates import block_of

# s/m². Far above any real pipe's slope, and yet its round-off is below that of a stagnant pipe.
_RESISTANCE = 1e8
_TIGHT = 1e-12  # m³/s, too little to sway a status
_MOST_PASSES = 4
_SLOW = 0.02  # a pass that leaves this share shows that R is too small
_MARGIN = 300.0  # of a larger R over F


@kernel
def start(closures: Closures) -> None:
    """Begin with no loss across any closed link."""
    for c in range(closures.count):
        closures.multiplier[c] = 0.0


@kernel
def begin(state: Hydraulics, loops: Loops) -> None:
    """Take in new switches, and see which hold their flow."""
    closures, switches = loops.closures, state.switches
    for c in range(closures.count, switches.count - switches.pin_end):
        closures.chain[c] = _chain_of(state, loops, switches.slot[switches.pin_end + c])
        closures.count += 1
    for c in range(closures.count):
        if closures.chain[c] == NONE or not switches.is_held[switches.pin_end + c]:
            closures.multiplier[c] = closures.resistance[c] = closures.wanted[c] = 0.0
        elif state.has_changed:
            closures.wanted[c] = _RESISTANCE


@kernel
def _chain_of(state: Hydraulics, loops: Loops, slot: int) -> int:
    """Return a slot's chain, or NONE if it lies in no loop."""
    layout, chain = state.layout, slot + loops.chain_count - state.layout.edge_end
    if slot < layout.loop_end:
        return WIDTH * block_of(state, slot) + slot % WIDTH
    first = loops.closures.first_loop
    return chain if slot >= layout.pipe_end and first[chain] < first[chain + 1] else NONE


@kernel
def assemble(loops: Loops, factor: Factor) -> None:
    """Add R·zzᵀ to the matrix."""
    closures = loops.closures
    for c in range(closures.count):
        closures.resistance[c] = closures.wanted[c]
        if closures.resistance[c] > 0:
            chain = closures.chain[c]
            for e in range(loops.first_entry[chain], loops.first_entry[chain + 1]):
                factor.matrix[loops.entry_place[e]] += loops.entry_weight[e] * closures.resistance[c]


@kernel
def subtract_multipliers(closures: Closures, factor: Factor) -> None:
    """Complete each loop's residual, with −λ·z."""
    for c in range(closures.count):
        _subtract(closures, c, closures.multiplier[c], factor)


@kernel
def subtract_seepage(state: Hydraulics, closures: Closures, factor: Factor) -> None:
    """Add −R·q·z to the right-hand side. It drives the step, but is no part of the residual."""
    for c in range(closures.count):
        _subtract(closures, c, closures.resistance[c] * _flow(state, c), factor)


@kernel
def _subtract(closures: Closures, c: int, loss: float, factor: Factor) -> None:
    if closures.resistance[c] > 0:
        for e in range(closures.first_loop[closures.chain[c]], closures.first_loop[closures.chain[c] + 1]):
            factor.x[closures.loop[e]] -= closures.weight[e] * loss


@kernel
def tighten(state: Hydraulics, closures: Closures, factor: Factor, beside: Floats, length: float) -> bool:
    """Correct the step in `factor.x` until no closed link passes any, and move λ by `length` times its own.

    `beside` is any part of the step that follows no loop, by slot.
    Return False if that needs a larger R, and so a new factor.
    """
    seepage = _find_seepage(state, closures, factor, beside, length)
    for _ in range(_MOST_PASSES):
        if seepage <= _TIGHT:
            break
        copy(factor.x, closures.solution)
        fill(factor.x, 0.0)
        for c in range(closures.count):
            _subtract(closures, c, closures.resistance[c] * closures.seepage[c], factor)
        solve(factor)
        for j in range(len(factor.x)):
            factor.x[j] += closures.solution[j]
        before, seepage = seepage, _find_seepage(state, closures, factor, beside, length)
        if seepage > _SLOW * before:
            return not _stiffen(closures, seepage, seepage / before, largest_size(factor.x))
    return True


@kernel
def _find_seepage(
    state: Hydraulics, closures: Closures, factor: Factor, beside: Floats, length: float
) -> float:
    """Find the flow q + zᵀx that the step would leave in each, hand its loss to λ, and return the largest."""
    largest = 0.0
    for c in range(closures.count):
        seepage = 0.0
        if closures.resistance[c] > 0:
            seepage = _flow(state, c) + (beside[slot_of(state, c)] if len(beside) else 0.0)
            for e in range(
                closures.first_loop[closures.chain[c]], closures.first_loop[closures.chain[c] + 1]
            ):
                seepage += closures.weight[e] * factor.x[closures.loop[e]]
            closures.multiplier[c] += length * closures.resistance[c] * seepage
        closures.seepage[c], largest = seepage, max(largest, abs(seepage))
    return largest


@kernel
def _stiffen(closures: Closures, seepage: float, share: float, step: float) -> bool:
    """Where the way round is a hairline pipe or the like, ask for a larger R. Say if any link has."""
    has_asked = False
    for c in range(closures.count):
        if abs(closures.seepage[c]) > max(0.1 * seepage, BALANCED, 1e-12 * step):  # the last is round-off
            closures.wanted[c] = _MARGIN * closures.resistance[c] * min(share, 1.0) / max(1 - share, 1e-9)
            has_asked = True
    return has_asked


@kernel
def _flow(state: Hydraulics, c: int) -> float:
    return state.flow[slot_of(state, c)]


@kernel
def slot_of(state: Hydraulics, c: int) -> int:
    return state.switches.slot[state.switches.pin_end + c]
