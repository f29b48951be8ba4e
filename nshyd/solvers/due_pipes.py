"""Evaluate a few scattered packs of pipes. Copied side by side, their arithmetic overlaps."""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import load, store, stride, where
from nshyd.compiled.records import Ints, Scratch, Values
from nshyd.network.codes import Friction
from nshyd.solvers.clock import HEAD_LOSSES
from nshyd.solvers.pipe_losses import Pipes, pipe_losses
from nshyd.solvers.state import Hydraulics


class DuePipes(Pipes):
    """The caller lists packs in `slot`, `chain` and `excess`, each at the place of its first value."""

    slot: Scratch[Ints]
    chain: Scratch[Ints]
    excess: Scratch[Values]  # positive in the lanes that are due
    flow: Scratch[Values]
    loss: Scratch[Values]
    slope: Scratch[Values]
    resistance: Scratch[Values]
    minor: Scratch[Values]
    reynolds_per_flow: Scratch[Values]
    roughness_term: Scratch[Values]


def plan_due_pipes(pipes: Pipes, room: int) -> DuePipes:
    names = "slot chain excess flow loss slope resistance minor reynolds_per_flow roughness_term"
    arrays = {name: np.zeros(room) for name in names.split()}
    return DuePipes(friction=pipes.friction, has_minor=pipes.has_minor, **arrays)


@kernel
def evaluate_due(state: Hydraulics, due: DuePipes, used: int) -> None:
    """Only the lanes that are due take new values, so that no scenario's result depends on its neighbours."""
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
        k, is_due = due.slot[i], load(due.excess, i) > 0.0
        store(state.loss, k, where(is_due, load(due.loss, i), load(state.loss, k)))
        store(state.slope, k, where(is_due, load(due.slope, i), load(state.slope, k)))
    state.clock.counts[HEAD_LOSSES] += used
