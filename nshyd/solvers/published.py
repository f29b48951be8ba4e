"""The parts of the null-space solvers that the paper does otherwise than `nullspace`.

x* and the heads come from a factor of A12ᵀA12, and a pipe outside the update set keeps its old G = h/q.
"""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, any_of, gather, largest, load, maximum, store, where
from nshyd.compiled.records import Fixed, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import constant_factor
from nshyd.linalg.factor import Factor, solve
from nshyd.linalg.products import Product, multiply, product_from, sums
from nshyd.linalg.vectors import copy, zeros
from nshyd.network.model import incidence
from nshyd.solvers import updates
from nshyd.solvers.clock import HEAD_COMPUTATIONS, LINEAR_SOLVES, OTHER, lap
from nshyd.solvers.loops import Loops
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.nullspace import add_multipliers
from nshyd.solvers.pipe_losses import pipe_losses
from nshyd.solvers.schur import beyond_round_off
from nshyd.solvers.state import Hydraulics
from nshyd.topology.graph import ends_among


class Published(Record):
    """What the paper's algorithm needs to find x* and the heads by least squares."""

    factor: Factor  # of A12ᵀA12
    position: Fixed[Ints]  # [junction]: in that factor
    a12: Product
    a21: Product
    excess: Values  # [slot]: h + A12·H + A10·H0
    secant: Values  # G
    kept_loss: Scratch[Values]
    kept_slope: Scratch[Values]


def plan_published(state: Hydraulics, loops: Loops, linear_solver: str) -> Published:
    """Factorise A12ᵀA12, once. Its x* follows no tree, so each slot gets a load of its own."""
    layout, count = state.layout, state.network.junction_count
    slots = len(layout.start)
    loops.sweep.load, loops.sweep.feeds, loops.sweep.outwards = (
        zeros(slots),
        np.arange(slots, dtype=np.int32),
        np.ones(slots),
    )
    a12 = incidence(layout.start, layout.end, len(state.head))[:, :count]
    analysis = constant_factor(a12.T @ a12, linear_solver)
    slot, junction, sign = ends_among(layout.start, layout.end, range(count))
    scratch = dict.fromkeys(("excess", "secant", "kept_loss", "kept_slope"), zeros(slots))
    return Published(
        factor=analysis.factor,
        position=analysis.position,
        a12=product_from(slot, analysis.position[junction], sign),
        a21=product_from(analysis.position[junction], slot, sign),
        **scratch,
    )


@kernel
def _solve(state: Hydraulics, published: Published) -> None:
    lap(state.clock, OTHER)
    solve(published.factor)
    lap(state.clock, LINEAR_SOLVES)


@kernel
def route_demands(state: Hydraulics, published: Published, loops: Loops) -> None:
    """x* = A12 (A12ᵀA12)⁻¹ d"""
    for j in range(len(published.position)):
        published.factor.x[published.position[j]] = state.demand[j]
    _solve(state, published)
    multiply(published.a12, published.factor.x, loops.sweep.load)


@kernel
def advance(state: Hydraulics, published: Published, loops: Loops, x: Values, length: float) -> None:
    """Take `length` times the step Z·x, and evaluate the pipes that it moves by ε·δ or more."""
    block_start, moved, farthest, moving = state.layout.block_start, 0.0, 0.0, 0.0
    for block in range(len(loops.is_assembled)):
        first, end = block_start[block], block_start[block + 1]
        step, pipes = sums(loops.to_steps, x, block, 0), updates.pipes_in(state, block, 0)
        moved, farthest, moving = updates.tally(loops, step, pipes, moved, farthest, moving)
        is_updated = abs(length * step) >= (0.0 if loops.is_all_due else loops.threshold)
        for k in range(first, end, WIDTH):
            store(state.flow, k, load(state.flow, k) + where(pipes > 0.0, length * step, 0.0))
            store(published.kept_slope, k, load(state.slope, k))
            pipes = pipes - 1.0
        if any_of(is_updated):
            evaluate_pipes(state, first, end)
        for k in range(first, end, WIDTH):
            flow, loss, secant = load(state.flow, k), load(state.loss, k), load(published.secant, k)
            store(published.secant, k, where(is_updated, where(abs(flow) > 0.0, loss / flow, 0.0), secant))
            store(state.loss, k, where(is_updated, loss, secant * flow))
            store(state.slope, k, where(is_updated, load(state.slope, k), load(published.kept_slope, k)))
        was_assembled = loops.is_assembled[block]
        updates.sum_chains(state, loops, block, 0)
        loops.is_assembled[block] = was_assembled and not any_of(is_updated)
    updates.note_step(state, loops, length, moved, farthest, moving)


@kernel
def find_heads(state: Hydraulics, published: Published, loops: Loops) -> float:
    """Fit the heads to the losses by least squares, as a correction, and return the residual."""
    _residual(state, published, loops, state.loss)
    multiply(published.a21, published.excess, published.factor.x)
    _solve(state, published)
    for j in range(len(published.position)):
        state.head[j] -= published.factor.x[published.position[j]]
    state.clock.counts[HEAD_COMPUTATIONS] += 1
    return _residual(state, published, loops, state.loss)


@kernel
def true_residual(state: Hydraulics, published: Published, loops: Loops) -> float:
    """Return the residual with every loss evaluated afresh, and leave the solution as it is."""
    copy(state.loss, published.kept_loss)
    pipe_losses(state.pipes, state.flow, published.kept_loss, published.kept_slope, 0, state.layout.loop_end)
    return _residual(state, published, loops, published.kept_loss)


@kernel
def _residual(state: Hydraulics, published: Published, loops: Loops, loss: Values) -> float:
    layout, worst = state.layout, 0.0
    copy(loss, published.excess)
    add_multipliers(state, loops, published.excess, 1.0)
    for k in range(0, len(loss), WIDTH):
        upstream, downstream = gather(state.head, layout.start, k), gather(state.head, layout.end, k)
        store(published.excess, k, load(published.excess, k) - (upstream - downstream))
        worst = maximum(beyond_round_off(load(published.excess, k), upstream, downstream), worst)
    return largest(worst)
