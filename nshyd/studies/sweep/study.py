"""Solve one period for each pair of the partial-update parameter ε and the tolerance δ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from nshyd.api.simulator import Simulator
from nshyd.network.model import Flags, Floats, Ints, Network

LOG_EPSILONS = tuple(half / 2 for half in range(-18, -1))
LOG_TOLS = tuple(half / 2 for half in range(-18, -5))
SPARE_ITERATIONS = 0.01  # the share of extra iterations that still counts as no more than exact updates take


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Arrays with a value for each run."""

    steps: Ints
    iterations: Ints
    head_loss_evaluations: Ints
    residual_m: Floats  # the worst true residual of any step
    unconverged_steps: Ints  # ran out of iterations
    missed_steps: Ints  # met the stopping rule, but with a true residual above δ

    @property
    def iterations_per_step(self) -> Floats:
        return self.iterations / self.steps

    @property
    def is_met(self) -> Flags:
        """Whether every step really reached δ."""
        return (self.unconverged_steps == 0) & (self.missed_steps == 0)


@dataclass(frozen=True, eq=False)
class Sweep:
    solver: str
    as_published: bool
    log_epsilons: Floats  # rising
    log_tols: Floats
    partial: Outcomes  # [ε, δ]
    exact: Outcomes  # [δ], with ε = 0

    @property
    def safe_log_epsilon(self) -> float | None:
        """Up to this ε, partial updates do as well as exact ones at every δ that those reach."""
        most = self.exact.iterations * (1 + SPARE_ITERATIONS)
        is_as_good = (self.partial.is_met & (self.partial.iterations <= most))[:, self.exact.is_met]
        safe = self.log_epsilons[np.logical_and.accumulate(is_as_good.all(axis=1))]
        return float(safe[-1]) if len(safe) and self.exact.is_met.any() else None


def sweep(
    network: Network,
    solver: str = "nsm2",
    as_published: bool = False,
    duration: int | None = None,
    log_epsilons: Sequence[float] = LOG_EPSILONS,
    log_tols: Sequence[float] = LOG_TOLS,
    advance_to: Callable[[float], None] = lambda share: None,
    **solving: Any,
) -> Sweep:
    """`solving` goes to `Simulator`."""
    pairs = list(
        product([0.0, *(10.0**power for power in log_epsilons)], [10.0**power for power in log_tols])
    )
    rows = []
    for epsilon, tol in pairs:
        simulator = Simulator(network, solver, tol=tol, epsilon=epsilon, as_published=as_published, **solving)
        rows.append(_outcome(simulator, duration, tol))
        advance_to(len(rows) / len(pairs))
    grids = {name: np.reshape([row[name] for row in rows], (-1, len(log_tols))) for name in rows[0]}
    return Sweep(
        solver,
        as_published,
        np.array(log_epsilons, dtype=float),
        np.array(log_tols, dtype=float),
        partial=Outcomes(**{name: grid[1:] for name, grid in grids.items()}),
        exact=Outcomes(**{name: grid[0] for name, grid in grids.items()}),
    )


def _outcome(simulator: Simulator, duration: int | None, tol: float) -> dict[str, Any]:
    results = simulator.run(duration)
    residuals, converged = results.steps["residual_m"], results.steps["converged"]
    return {name: results.counts[name] for name in ("steps", "iterations", "head_loss_evaluations")} | {
        "residual_m": residuals.max(),
        "unconverged_steps": np.count_nonzero(~converged),
        "missed_steps": np.count_nonzero(converged & ~(residuals <= tol)),
    }
