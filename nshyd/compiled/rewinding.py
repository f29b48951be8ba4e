"""Give a workspace back a saved state, from compiled code."""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store
from nshyd.compiled.records import Fixed, Floats, Longs, Record
from nshyd.compiled.workspace import State, Workspace


class Rewind(Record):
    """A block's words and state arrays, and what to put in them. Bytes are moved as if they were floats."""

    words: Longs
    state_words: Fixed[Longs]
    numbers: Fixed[Longs]
    arrays: Floats
    saved: Fixed[Floats]
    workspace: Workspace  # which this keeps alive, with all that it points to


def plan_rewind(workspace: Workspace, state: State) -> Rewind:
    """No callback is told, so the state must be one from which the factor is made afresh."""
    to = Rewind(
        words=workspace.words,
        state_words=workspace.blueprint.state_words,
        numbers=state.numbers,
        arrays=workspace.arrays.view(np.float64),
        saved=state.arrays.view(np.float64),
    )
    to.workspace = workspace
    return to


@kernel
def rewind(to: Rewind) -> None:
    for i in range(len(to.numbers)):
        to.words[to.state_words[i]] = to.numbers[i]
    for i in range(0, len(to.saved), WIDTH):
        store(to.arrays, i, load(to.saved, i))
