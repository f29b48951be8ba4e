"""Watch a run iteration by iteration."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.kernels import entry
from nshyd.simulation.engine import simulate
from nshyd.solvers import nullspace, schur, updates
from nshyd.solvers.loops import Loops
from nshyd.solvers.schur import Schur
from nshyd.solvers.state import State
from nshyd.solvers.stepping import Solver

if TYPE_CHECKING:
    from nshyd.simulator import Simulator

_COLUMNS = {"time_s": np.int64, "iteration": np.int64, "residual_m": np.float64, "updated_links": np.int64}


def trace(simulator: "Simulator", duration: int | None = None) -> dict[str, NDArray[Any]]:
    """Return a row for each iteration, with its true residual and the size of its update set."""
    period, rows = simulator._plan.copy(), []

    def observe(solver: Solver, iteration: int) -> None:
        state, updated = solver.state.copy(), len(simulator.network.link_ids)
        if solver.is_schur:
            _schur_residual(state, solver.schur.copy())
        else:
            _loop_residual(state, solver.loops.copy())
            updated = round(solver.loops.moving) if solver.loops.threshold else updated
        rows.append((period.time, iteration, state.step_sum[0], updated))

    period.solver.is_observed, period.solver.observer = True, observe
    for _ in simulate(period, simulator._duration(duration), 1):
        pass
    table = np.reshape(rows, (-1, len(_COLUMNS)))
    return {name: column.astype(kind) for (name, kind), column in zip(_COLUMNS.items(), table.T, strict=True)}


# These spoil the records that they get, and leave the residual in `step_sum`.


@entry
def _schur_residual(state: State, plan: Schur) -> None:
    state.step_sum[0] = schur.residual(state, plan)


@entry
def _loop_residual(state: State, loops: Loops) -> None:
    updates.evaluate_loops(state, loops, 0.0)
    state.step_sum[0] = nullspace.find_heads(state, loops)
