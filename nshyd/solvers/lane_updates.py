"""Move the pipes in loops by a step, in lanes: the counterpart of `updates`, with no pending steps.

Eight scenarios crowd the cache, so each stretch of pipes is moved, evaluated and summed in one visit.
Whether a pipe is evaluated is decided lane by lane, so that no result depends on its neighbours.
"""

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, across, any_of, load, load_shared, maximum, store, stride, where
from nshyd.compiled.records import Ints, Scratch, Values
from nshyd.linalg.products import sums
from nshyd.network.codes import Friction
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.pipe_losses import Pipes, pipe_losses
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.updates import add_up_chains, slide, unless_padding

_STRETCH = 64  # packs


class DuePipes(Pipes):
    """Copies of the few packs of a stretch that need evaluating. Side by side, their arithmetic overlaps."""

    slot: Scratch[Ints]
    strayed: Scratch[Values]  # positive in the lanes that are due
    flow: Scratch[Values]
    loss: Scratch[Values]
    slope: Scratch[Values]
    resistance: Scratch[Values]
    minor: Scratch[Values]
    reynolds_per_flow: Scratch[Values]
    roughness_term: Scratch[Values]


def plan_due_pipes(state: Hydraulics, width: int) -> DuePipes:
    """A stretch ends with the block that fills it."""
    layout, pipes = state.layout, state.pipes
    room = min(layout.loop_end, _STRETCH * WIDTH // width + np.diff(layout.block_start).max(initial=0))
    names = "slot strayed flow loss slope resistance minor reynolds_per_flow roughness_term"
    return DuePipes(
        friction=pipes.friction, has_minor=pipes.has_minor, **{name: np.zeros(room) for name in names.split()}
    )


@kernel
def move_and_evaluate(state: Hydraulics, loops: Loops, x: Values, is_live: Pack) -> None:
    """Take the step in `x`, in the lanes where `is_live` is 1, and evaluate every pipe."""
    block_start, flow, first, moved = state.layout.block_start, state.flow, 0, 0.0
    for block in range(len(block_start) - 1):
        for lane in range(0, WIDTH, stride(flow)):
            step = is_live * sums(loops.to_steps, x, block, lane)
            moved += abs(step) * load_shared(flow, state.layout.chain_length, WIDTH * block + lane)
            for k in range(block_start[block] + lane, block_start[block + 1], WIDTH):
                store(flow, k, load(flow, k) + unless_padding(state, k, step))
        if _ends_stretch(state, first, block):
            evaluate_pipes(state, block_start[first], block_start[block + 1])
            add_up_chains(state, loops, first, block + 1)
            first = block + 1
    state.step_sum[0] += across(flow, moved)


@kernel
def slide_and_evaluate(
    state: Hydraulics, loops: Loops, due: DuePipes, x: Values, is_live: Pack, is_forced: Pack
) -> None:
    """The same, but evaluate only the pipes that may have left their tangents, or all where `is_forced`.

    The steps shrink fast, and each instant begins by evaluating all, so slides cannot add up.
    """
    block_start, flow, first, moved, used = state.layout.block_start, state.flow, 0, 0.0, 0
    for block in range(len(block_start) - 1):
        for lane in range(0, WIDTH, stride(flow)):
            step = is_live * sums(loops.to_steps, x, block, lane)
            moved += abs(step) * load_shared(flow, state.layout.chain_length, WIDTH * block + lane)
            for k in range(block_start[block] + lane, block_start[block + 1], WIDTH):
                strayed = maximum(slide(state, loops, k, step, step), is_forced)
                due.slot[used] = k  # kept only if it is due, with no branch to mispredict
                store(due.strayed, used, strayed)
                used += stride(flow) * any_of(strayed > 0.0)
        if _ends_stretch(state, first, block):
            _evaluate_due(state, due, used)
            add_up_chains(state, loops, first, block + 1)
            first, used = block + 1, 0
    state.step_sum[0] += across(flow, moved)


@inlined
def _ends_stretch(state: Hydraulics, first: int, block: int) -> bool:
    end = state.layout.block_start[block + 1]
    return (
        end - state.layout.block_start[first] >= _STRETCH * stride(state.flow) or end == state.layout.loop_end
    )


@kernel
def _evaluate_due(state: Hydraulics, due: DuePipes, used: int) -> None:
    pipes = state.pipes
    for i in range(0, used, stride(state.flow)):
        k = due.slot[i]
        store(due.flow, i, load(state.flow, k))
        store(due.resistance, i, load(pipes.resistance, k))
        if pipes.has_minor:
            store(due.minor, i, load(pipes.minor, k))
        if pipes.friction == Friction.DARCY_WEISBACH:
            store(due.reynolds_per_flow, i, load(pipes.reynolds_per_flow, k))
            store(due.roughness_term, i, load(pipes.roughness_term, k))
    pipe_losses(due, due.flow, due.loss, due.slope, 0, used)
    for i in range(0, used, stride(state.flow)):
        k, is_due = due.slot[i], load(due.strayed, i) > 0.0
        store(state.loss, k, where(is_due, load(due.loss, i), load(state.loss, k)))
        store(state.slope, k, where(is_due, load(due.slope, i), load(state.slope, k)))
