"""Check that two systems give the same heads: `save` them on one, and `compare` on the other.

python .ci/heads.py save|compare HEADS.npz NET.inp…
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import nshyd

SOLVERS = ("schur", "nsm1", "nsm2", "nsm3")
TOLERANCE_M = 1e-5  # the systems' `pow` may differ in the last bit, and a solve stops within about 1e-6


def heads_m(files: list[str]) -> Iterator[tuple[str, NDArray]]:
    for file in files:
        network = nshyd.read(file)
        for solver in SOLVERS:
            yield f"{file} by {solver}", nshyd.Simulator(network, solver).run().to_si().heads


def difference_m(ours: NDArray, theirs: NDArray) -> float:
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    return float(np.nanmax(np.abs(ours - theirs), initial=0))


def compare(store: str, files: list[str]) -> bool:
    with np.load(store) as saved:
        found = {name: difference_m(heads, saved[name]) for name, heads in heads_m(files)}
    differing = [name for name in found if found[name] > TOLERANCE_M]
    for name in differing:
        print(f"{name} differs by {found[name]:.1e} m")
    same = sum(value == 0 for value in found.values())
    print(
        f"{len(found)} runs of {len(files)} files: {same} identical, all within {max(found.values()):.1e} m"
    )
    return not differing


if __name__ == "__main__":
    action, store, *files = sys.argv[1:]
    if action == "save":
        np.savez(store, **dict(heads_m(files)))
    elif not compare(store, files):
        sys.exit(1)
