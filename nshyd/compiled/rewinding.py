"""Give a workspace back a saved state, from compiled code."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store
from nshyd.compiled.records import CACHE_LINE, Fixed, Floats, Longs, Record, address_of_array
from nshyd.compiled.workspace import State, Workspace


class Rewind(Record):
    """A block's words and state arrays, and what to put in them. Bytes are moved as if they were floats."""

    words: Longs
    state_words: Fixed[Longs]
    numbers: Fixed[Longs]
    arrays: Floats
    saved: Fixed[Floats]
    bounds: Fixed[Longs]  # the first and the end of each stretch to move
    workspace: Workspace  # which this keeps alive, with all that it points to


def plan_rewind(workspace: Workspace, state: State, untouched: Iterable[Any] = ()) -> Rewind:
    """No callback is told, so the state must be one from which the factor is made afresh.

    Time is saved on those of the workspace's arrays that the caller knows to be `untouched`.
    """
    is_moved = np.ones(len(state.arrays) // CACHE_LINE, bool)
    for array in untouched:
        first = (address_of_array(array) - address_of_array(workspace.arrays)) // CACHE_LINE
        is_moved[first : first - -array.nbytes // CACHE_LINE] = False
    to = Rewind(
        words=workspace.words,
        state_words=workspace.blueprint.state_words,
        numbers=state.numbers,
        arrays=workspace.arrays.view(np.float64),
        saved=state.arrays.view(np.float64),
        bounds=WIDTH * np.flatnonzero(np.diff(is_moved, prepend=False, append=False)),
    )
    to.workspace = workspace
    return to


@kernel
def rewind(to: Rewind) -> None:
    for i in range(len(to.numbers)):
        to.words[to.state_words[i]] = to.numbers[i]
    for stretch in range(0, len(to.bounds), 2):
        for i in range(to.bounds[stretch], to.bounds[stretch + 1], WIDTH):
            store(to.arrays, i, load(to.saved, i))
