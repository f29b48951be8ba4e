"""Follow a run iteration by iteration."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.compiled.kernels import entry
from nshyd.network.limits import checked_duration
from nshyd.network.model import Network
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import make_plan
from nshyd.solvers import nullspace, schur
from nshyd.solvers.losses import evaluate_pipes
from nshyd.solvers.method import Method
from nshyd.solvers.steps import Solver

_COLUMNS = {"time_s": np.int64, "iteration": np.int64, "residual_m": np.float64, "updated_links": np.int64}


def trace(network: Network, method: Method, duration: int | None = None) -> dict[str, NDArray[Any]]:
    """Return a row for each iteration, with its true residual and the size of its update set."""
    engine, rows = Engine(make_plan(network, method), checked_duration(network, duration)), []
    probe = engine.copy()

    def observe(solver: Solver, iteration: int) -> None:
        probe.restore(engine.save())
        _find_residual(probe.period.solver)
        is_partial = not solver.is_schur and solver.loops.threshold
        updated = round(solver.loops.moving) if is_partial else len(network.link_ids)
        rows.append((engine.period.time, iteration, probe.period.state.step_sum[0], updated))

    engine.period.solver.is_observed, engine.period.solver.observer = True, observe
    for _ in engine.stream():
        pass
    table = np.reshape(rows, (-1, len(_COLUMNS)))
    return {name: column.astype(kind) for (name, kind), column in zip(_COLUMNS.items(), table.T, strict=True)}


@entry
def _find_residual(solver: Solver) -> None:
    """This spoils the solver, and leaves the residual in `step_sum`."""
    state = solver.state
    if solver.is_schur:
        state.step_sum[0] = schur.residual(state, solver.schur)
    else:
        evaluate_pipes(state, 0, state.layout.loop_end)
        state.step_sum[0] = nullspace.find_heads(state, solver.loops)
