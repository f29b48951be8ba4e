"""A network's structure as the solvers see it: its loops, and the sparsity and conditioning of each basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nshyd.clocks import thread_seconds
from nshyd.compiled.records import Flags, Floats
from nshyd.laws.outflows import outflow_laws
from nshyd.linalg.analysis import factor_entries
from nshyd.linalg.condition import condition_number
from nshyd.network.codes import NONE, Friction
from nshyd.network.model import Network
from nshyd.results.results import Results
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import make_plan
from nshyd.solvers.method import Method
from nshyd.solvers.pipe_losses import pipe_losses
from nshyd.topology.bases import null_basis
from nshyd.topology.density import TooDenseError
from nshyd.topology.graph import Graph, build_graph
from nshyd.topology.tree import spanning_tree

_TIMINGS = 3  # the first also pays for imports


@dataclass(frozen=True, eq=False)
class System:
    """The equations BᵀFB, where B is a null basis, or A12 for the Schur method."""

    name: str
    build_s: float
    basis: Any
    pattern: Any  # of BᵀFB, whatever F is
    factor_entries: int
    condition: float  # of BᵀB


@dataclass(frozen=True, eq=False)
class Inspection:
    network: Network
    graph: Graph
    is_in_loop: Flags  # [link]: the paper's E2
    schur: System
    bases: list[System]
    too_dense: list[str]  # the bases that could not be built


@dataclass(frozen=True, eq=False)
class Start:
    """Each link at time 0, in SI. NaN where a value does not apply, or the step did not converge."""

    converged: bool
    flow_m3s: Floats
    resistance: Floats
    loss_per_flow: Floats  # the diagonal of the paper's A11


def inspect(network: Network, bases: Sequence[str], advance_to: Callable[[float], None]) -> Inspection:
    graph = build_graph(network, outflow_laws(network).outlets)
    looped = graph.link[null_basis(graph, spanning_tree(graph), "short").row]
    systems, too_dense = [], []
    for done, name in enumerate(bases):
        try:
            systems.append(_system(name, *_timed_basis(graph, name)))
        except TooDenseError:
            too_dense.append(name)
        advance_to((done + 1) / (len(bases) + 1))
    schur = _system("schur", np.nan, graph.incidence[:, : graph.junction_count])
    return Inspection(network, graph, np.isin(np.arange(graph.link_count), looped), schur, systems, too_dense)


def _timed_basis(graph: Graph, name: str) -> tuple[float, Any]:
    best = np.inf
    for _ in range(_TIMINGS):
        began = thread_seconds()
        basis = null_basis(graph, spanning_tree(graph), name)
        best = min(best, thread_seconds() - began)
    return best, basis.to_scipy()


def _system(name: str, build_s: float, basis: Any) -> System:
    pattern = abs(basis).T @ abs(basis)  # signs could cancel in BᵀB where they do not in BᵀFB
    return System(name, build_s, basis, pattern, factor_entries(pattern), condition_number(basis.T @ basis))


def solve_start(found: Inspection) -> Start:
    network, engine = found.network, Engine(make_plan(found.network, Method()))
    results, state = Results(engine.run()), engine.period.state
    flow_m3s = np.where(results.converged, results.to_si().flows[0], np.nan)
    pipes, link = state.pipes, state.layout.link[: state.layout.pipe_end]
    is_pipe = link != NONE
    flows, (losses, slopes) = np.where(is_pipe, flow_m3s[link], 0), np.zeros((2, len(link)))
    resistance, loss_per_flow = np.full((2, len(flow_m3s)), np.nan)
    with np.errstate(all="ignore"):
        pipe_losses(pipes, flows, losses, slopes, 0, len(link))
        loss_per_flow[link[is_pipe]] = (losses / flows)[is_pipe]
    resistance[link[is_pipe]] = pipes.resistance[is_pipe]
    if network.options.friction == Friction.DARCY_WEISBACH:  # the r of h = f·r·q², as the paper has it
        resistance[link[is_pipe]] *= pipes.reynolds_per_flow[is_pipe]
    return Start(results.converged, flow_m3s, resistance, loss_per_flow)
