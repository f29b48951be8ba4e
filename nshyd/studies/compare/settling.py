"""How the flows come to rest, iteration by iteration, in a network's first step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nshyd.network.model import Floats, Ints, Network
from nshyd.studies.compare.study import Variant

MOST_ITERATIONS = 30  # each costs a set-up


@dataclass(frozen=True, eq=False)
class Settling:
    """A flow moves if it changes by ε·δ or more. Iteration 1 starts from no flow, so is left out."""

    variant: Variant
    iterations: Ints  # 2, 3, …
    relative_step: Floats  # [iteration]: Σ|Δq| / Σ|q|
    moving_links: Ints  # [iteration]
    last_move: Ints  # [link]: the last iteration that moved it; 1 if no later one did


def settling(network: Network, way: Variant, tol: float, epsilon: float, **limits: Any) -> Settling:
    """Solve again and again, allowing one more iteration each time."""
    iterates = []
    for allowed in range(1, min(limits.get("max_iterations") or MOST_ITERATIONS, MOST_ITERATIONS) + 1):
        results = way.simulator(network, tol=tol, epsilon=epsilon, max_iterations=allowed).run(0)
        iterates.append(results.to_si().flows[0])
        if results.converged:
            break
    sizes, steps = np.abs(iterates[1:]).sum(axis=-1), np.abs(np.diff(iterates, axis=0))
    iterations = np.arange(2, len(iterates) + 1, dtype=np.int32)
    moves = (steps >= epsilon * tol) & (steps > 0)
    return Settling(
        variant=way,
        iterations=iterations,
        relative_step=steps.sum(axis=1) / np.where(sizes, sizes, 1),
        moving_links=moves.sum(axis=1),
        last_move=(moves * iterations[:, np.newaxis]).max(axis=0, initial=1),
    )
