"""Bring the pipes in loops up to their chains' steps: all in NSM1, else only the update set."""

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, any_of, load, maximum, store, stride, where
from nshyd.solvers.clock import HEAD_LOSS, OTHER, lap
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.state import Hydraulics

_STEEP = 1e6  # s/m². Past this, as in a hairline pipe, a step counts by the loss that it moves
_PACKS_TOGETHER = 24
_ANY_STEP = 1e-300


@kernel
def evaluate_all(state: Hydraulics, loops: Loops) -> None:
    """NSM1 evaluates even the pipes in no loop, whose flows a step cannot change."""
    evaluate_loops(state, loops, 0.0)
    evaluate_pipes(state, state.layout.loop_end, state.layout.pipe_end)


@kernel
def evaluate_loops(state: Hydraulics, loops: Loops, threshold: float) -> None:
    """Evaluate each block in which a chain has moved by the threshold or more. Neighbours go together."""
    block_start, blocks, first = state.layout.block_start, len(loops.is_assembled), 0
    for block in range(blocks):
        if threshold == 0:
            move_block(state, loops, block)
        is_due = threshold == 0 or (_has_moved(loops, block, threshold) and _slide_block(state, loops, block))
        is_enough = block_start[block + 1] - block_start[first] >= _PACKS_TOGETHER * WIDTH
        if not is_due or is_enough or block == blocks - 1:
            end = block + is_due
            if first < end:
                evaluate_pipes(state, block_start[first], block_start[end])
                sum_chains(state, loops, first, end)
            first = block + 1


@kernel
def catch_up(state: Hydraulics, loops: Loops) -> None:
    """Evaluate whatever the partial updates left stale."""
    if loops.threshold > 0:
        lap(state.clock, OTHER)
        evaluate_loops(state, loops, _ANY_STEP)
        lap(state.clock, HEAD_LOSS)


@inlined
def _has_moved(loops: Loops, block: int, threshold: float) -> bool:
    slope = load(loops.slopes, WIDTH * block)
    threshold = _ANY_STEP if loops.has_switch[block] else threshold
    return any_of(abs(load(loops.pending, WIDTH * block)) * where(slope > _STEEP, slope, 1.0) >= threshold)


@inlined
def move_block(state: Hydraulics, loops: Loops, block: int) -> None:
    """Add its chains' pending steps to their pipes' flows."""
    block_start = state.layout.block_start
    step = load(loops.pending, WIDTH * block)
    store(loops.pending, WIDTH * block, 0.0)
    for k in range(block_start[block], block_start[block + 1], WIDTH):
        store(state.flow, k, load(state.flow, k) + unless_padding(state, k, step))


@inlined
def _slide_block(state: Hydraulics, loops: Loops, block: int) -> bool:
    """Move a block's pipes along their tangents, and say whether any needs evaluating after all."""
    step, strayed = load(loops.pending, WIDTH * block), 0.0
    reach = load(loops.slid, WIDTH * block) + abs(step)
    store(loops.slid, WIDTH * block, reach)
    store(loops.pending, WIDTH * block, 0.0)
    for k in range(state.layout.block_start[block], state.layout.block_start[block + 1], WIDTH):
        strayed = maximum(slide(state, loops, k, step, reach), strayed)
    return any_of(strayed > 0.0)


@inlined
def slide(state: Hydraulics, loops: Loops, k: int, chain_step: Pack, reach: Pack) -> Pack:
    """Move pipes along their tangents. The result is positive where that is not as good as their law.

    Within a `reach` of the flow at which it was evaluated, a loss strays by about f·reach²/|q| at most.
    """
    flow, step, slope = load(state.flow, k), unless_padding(state, k, chain_step), load(state.slope, k)
    store(state.flow, k, flow + step)
    store(state.loss, k, load(state.loss, k) + slope * step)
    return unless_padding(state, k, slope * reach * reach - loops.negligible * abs(flow))


@kernel
def sum_chains(state: Hydraulics, loops: Loops, first_block: int, end_block: int) -> None:
    """Take in blocks that have just been evaluated."""
    add_up_chains(state, loops, first_block, end_block)
    for block in range(first_block, end_block):
        store(loops.slid, WIDTH * block, 0.0)
        loops.is_assembled[block] = False


@inlined
def add_up_chains(state: Hydraulics, loops: Loops, first_block: int, end_block: int) -> None:
    block_start = state.layout.block_start
    for block in range(first_block, end_block):
        for lane in range(0, WIDTH, stride(state.flow)):
            loss = slope = 0.0
            for k in range(block_start[block] + lane, block_start[block + 1], WIDTH):
                loss = loss + load(state.loss, k)
                slope = slope + unless_padding(state, k, load(state.slope, k))
            store(loops.losses, WIDTH * block + lane, loss)
            store(loops.slopes, WIDTH * block + lane, slope)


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


@inlined
def unless_padding(state: Hydraulics, k: int, values: Pack) -> Pack:
    return where(load(state.pipes.resistance, k) > 0.0, values, 0.0)
