"""Take a step in the pipes that lie in loops, and bring their losses up to date: all, or the update set.

Each stretch of blocks is moved, evaluated and summed in one visit, while it is in the fastest cache.
In lanes, a step's `length` is 0 for a scenario that has converged.
"""

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import (
    WIDTH,
    Pack,
    across,
    any_of,
    largest_across,
    load,
    load_shared,
    maximum,
    store,
    stride,
    total,
    where,
)
from nshyd.compiled.records import Values
from nshyd.linalg.products import sums
from nshyd.solvers.clock import HEAD_LOSS, OTHER, lap
from nshyd.solvers.due_pipes import evaluate_due
from nshyd.solvers.loops import STRETCH, Loops
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.state import Hydraulics

_NO_FLOW = 1e-17  # m³/s: round-off, which loses no head even in a hairline pipe
_STEEP = 1e6  # s/m². Past this, as in a hairline pipe, a step counts by the loss that it moves


@kernel
def move_and_evaluate(state: Hydraulics, loops: Loops, x: Values, length: Pack) -> None:
    """Take `length` times the step Z·x, and evaluate every pipe."""
    block_start, flow, first = state.layout.block_start, state.flow, 0
    moved = largest = moving = 0.0
    for block in range(len(block_start) - 1):
        for lane in range(0, WIDTH, stride(flow)):
            step, pipes = sums(loops.to_steps, x, block, lane), pipes_in(state, block, lane)
            moved, largest, moving = tally(loops, step, pipes, moved, largest, moving)
            k, end = block_start[block] + lane, block_start[block + 1]
            while k < end:
                store(flow, k, load(flow, k) + where(pipes > 0.0, length * step, 0.0))
                k, pipes = k + WIDTH, pipes - 1.0
        if _ends_stretch(state, first, block):
            _evaluate_blocks(state, loops, first, block + 1)
            first = block + 1
    note_step(state, loops, length, moved, largest, moving)


@kernel
def slide_and_evaluate(state: Hydraulics, loops: Loops, x: Values, length: Pack, threshold: float) -> int:
    """The same, but losses follow their tangents. Return how many slots are evaluated after all.

    Those are the pipes that may have strayed from their law, in blocks that have moved by the threshold.
    """
    block_start, flow, first, used, evaluated = state.layout.block_start, state.flow, 0, 0, 0
    moved = largest = moving = 0.0
    for block in range(len(block_start) - 1):
        for lane in range(0, WIDTH, stride(flow)):
            step, pipes = sums(loops.to_steps, x, block, lane), pipes_in(state, block, lane)
            moved, largest, moving = tally(loops, step, pipes, moved, largest, moving)
            used = _slide(state, loops, block, lane, length * step, threshold, used)
        if _ends_stretch(state, first, block):
            evaluate_due(state, loops.due, used)
            last = -1
            for i in range(0, used, stride(flow)):
                if loops.due.chain[i] != last:
                    last = loops.due.chain[i]
                    sum_chains(state, loops, last // WIDTH, last % WIDTH)
            first, used, evaluated = block + 1, 0, evaluated + used
    note_step(state, loops, length, moved, largest, moving)
    return evaluated


@inlined
def _slide(
    state: Hydraulics, loops: Loops, block: int, lane: int, step: Pack, threshold: float, used: int
) -> int:
    """Move chains along their tangents, and list the packs that are due. Return the list's new length.

    A chain's `reach` is how far its flows may be from those at which they were evaluated.
    """
    due, chain, before = loops.due, WIDTH * block + lane, used
    reach, pipes = load(loops.slid, chain) + abs(step), pipes_in(state, block, lane)
    k, end, chain_loss = state.layout.block_start[block] + lane, state.layout.block_start[block + 1], 0.0
    still_slid = 0.0  # unless all of a chain's pipes are due
    while k < end:
        own_step, slope = where(pipes > 0.0, step, 0.0), load(state.slope, k)
        flow, loss = load(state.flow, k) + own_step, load(state.loss, k) + slope * own_step
        store(state.flow, k, flow)
        store(state.loss, k, loss)
        excess = _excess(loops, flow, slope, reach)
        still_slid = where((pipes > 0.0) & (excess <= 0.0), reach, still_slid)
        excess = where(pipes > 0.0, excess, 0.0)
        # Every pack is written down, and then kept or not, since a branch here would often be mispredicted.
        due.slot[used], due.chain[used] = k, chain
        store(due.excess, used, excess)
        used += stride(state.flow) * any_of(excess > 0.0)
        k, pipes, chain_loss = k + WIDTH, pipes - 1.0, chain_loss + loss
    store(loops.losses, chain, chain_loss)
    slopes = load(loops.slopes, chain)
    has_moved = any_of(reach * where(slopes > _STEEP, slopes, 1.0) >= threshold)
    store(loops.slid, chain, where(has_moved, still_slid, reach))
    loops.has_strayed[block] = (used > before) & (not has_moved)
    return used if has_moved else before


@inlined
def _excess(loops: Loops, flow: Pack, slope: Pack, reach: Pack) -> Pack:
    """Positive if a loss may have strayed from its law. It strays by about f·reach²/|q| at most.

    That holds only while the reach is small beside the flow: a stagnant pipe's slope hides its resistance.
    """
    size = abs(flow)
    return maximum(slope * (reach * reach) - loops.negligible * size, reach - (0.5 * size + _NO_FLOW))


@kernel
def catch_up(state: Hydraulics, loops: Loops) -> bool:
    """Evaluate the blocks that have strayed without moving by the threshold. Say if there were any."""
    lap(state.clock, OTHER)
    has_changed = False
    for block in range(len(loops.has_strayed)):
        if loops.has_strayed[block]:
            _evaluate_blocks(state, loops, block, block + 1)
            has_changed = True
    lap(state.clock, HEAD_LOSS)
    return has_changed


@kernel
def _evaluate_blocks(state: Hydraulics, loops: Loops, first: int, end: int) -> None:
    evaluate_pipes(state, state.layout.block_start[first], state.layout.block_start[end])
    take_in_blocks(state, loops, first, end)


@kernel
def take_in_blocks(state: Hydraulics, loops: Loops, first: int, end: int) -> None:
    """Sum blocks whose pipes have all just been evaluated."""
    for block in range(first, end):
        for lane in range(0, WIDTH, stride(state.flow)):
            sum_chains(state, loops, block, lane)
            store(loops.slid, WIDTH * block + lane, 0.0)
        loops.has_strayed[block] = False


@inlined
def sum_chains(state: Hydraulics, loops: Loops, block: int, lane: int) -> None:
    """Add up the losses and slopes of a block's chains; in lanes, of one of them."""
    k, end = state.layout.block_start[block] + lane, state.layout.block_start[block + 1]
    loss, slope, pipes = 0.0, 0.0, pipes_in(state, block, lane)
    while k < end:
        loss += load(state.loss, k)
        slope += where(pipes > 0.0, load(state.slope, k), 0.0)
        k, pipes = k + WIDTH, pipes - 1.0
    store(loops.losses, WIDTH * block + lane, loss)
    store(loops.slopes, WIDTH * block + lane, slope)
    loops.is_assembled[block] = False


@inlined
def pipes_in(state: Hydraulics, block: int, lane: int) -> Pack:
    """Each chain's length. Counted down from pack to pack, it tells pipes from padding."""
    return load_shared(state.flow, state.layout.chain_length, WIDTH * block + lane)


@inlined
def _ends_stretch(state: Hydraulics, first: int, block: int) -> bool:
    start, end = state.layout.block_start[first], state.layout.block_start[block + 1]
    return end - start >= STRETCH * stride(state.flow) or end == state.layout.loop_end


@inlined
def tally(
    loops: Loops, step: Pack, pipes: Pack, moved: Pack, largest: Pack, moving: Pack
) -> tuple[Pack, Pack, Pack]:
    """Add chains to Σ|δq|, to the largest |δq|, and to the count of pipes that move by ε·δ or more."""
    size = abs(step)
    return moved + pipes * size, maximum(size, largest), moving + where(size >= loops.threshold, pipes, 0.0)


@inlined
def note_step(
    state: Hydraulics, loops: Loops, length: Pack, moved: Pack, largest: Pack, moving: Pack
) -> None:
    state.step_sum[0] += where(length > 0.0, across(state.flow, moved), 0.0)
    state.step_largest[0] = maximum(largest_across(state.flow, largest), state.step_largest[0])
    loops.moving = total(moving)


@kernel
def block_of(state: Hydraulics, slot: int) -> int:
    """The block that holds the slot of a pipe in a loop."""
    block = 0
    while state.layout.block_start[block + 1] <= slot:
        block += 1
    return block


@kernel
def sum_slopes(state: Hydraulics, loops: Loops, slot: int) -> None:
    """Bring a chain's slope up to date with that of one of its pipes."""
    block, block_start, slope = block_of(state, slot), state.layout.block_start, 0.0
    for k in range(block_start[block] + slot % WIDTH, block_start[block + 1], WIDTH):
        slope += state.slope[k] if state.pipes.resistance[k] > 0 else 0.0
    loops.slopes[WIDTH * block + slot % WIDTH] = slope
