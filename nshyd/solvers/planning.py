"""All the one-off analysis: from a Network to a Solver that is ready to balance it."""

import numpy as np

from nshyd.laws.outflows import SPARE_OUTFLOWS, OutflowLaws, outflow_laws
from nshyd.laws.pumps import fit_pumps
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE, Friction, Kind, Room, Status
from nshyd.network.fittings import Fittings, fit_tanks, no_fittings
from nshyd.network.model import Network
from nshyd.solvers.choice import fastest_solver
from nshyd.solvers.clock import COUNTS, TASKS, Clock
from nshyd.solvers.leaks import plan_leaks
from nshyd.solvers.loops import plan_loops
from nshyd.solvers.losses import starting_flow
from nshyd.solvers.method import Method
from nshyd.solvers.pipe_losses import Pipes
from nshyd.solvers.published import plan_published
from nshyd.solvers.schur import plan_schur
from nshyd.solvers.state import Hydraulics, Outflows, Storage, Subnets, Switches
from nshyd.solvers.steps import Solver
from nshyd.topology.bases import null_basis
from nshyd.topology.graph import Graph, build_graph
from nshyd.topology.layout import Layout, lay_out
from nshyd.topology.tree import spanning_tree

_SPARE_SWITCHES = 64
_ABSURD = 10.0
_NEGLIGIBLE = 1e-5  # of δ


def plan_solver(network: Network, method: Method, room: int = Room.USUAL) -> tuple[Solver, str, Graph]:
    """Analyse the graph, and return the solver, its name, and that graph."""
    laws, fittings = outflow_laws(network, room), no_fittings(network)
    if method.tank_method == "implicit":
        network, fittings = fit_tanks(network)
    graph = build_graph(network, laws.outlets, keeps_shut_links=bool(room & Room.LINKS))
    switches = graph.link_count if room & Room.LINKS else min(graph.link_count, _SPARE_SWITCHES)
    name = fastest_solver(network, graph) if method.solver == "auto" else method.solver
    tolerance = min(method.tol, network.options.head_error_m or np.inf)
    solver = Solver(
        is_schur=name == "schur",
        tolerance=tolerance,
        max_iterations=method.max_iterations,
        seen=np.zeros(32),
        is_published=method.as_published,
    )
    if name == "schur":
        layout = lay_out(graph, None, np.zeros(len(graph.start), np.int32), SPARE_OUTFLOWS)
        solver.state = _plan_state(network, fittings, graph, layout, laws, switches, SPARE_OUTFLOWS)
        solver.schur, solver.factor, solver.pressure_valves = plan_schur(solver.state, method.linear_solver)
    else:
        tree = spanning_tree(graph)
        basis = null_basis(graph, tree, method.basis)
        # The paper's x* follows no tree, and an implicit step cannot begin again in another plan.
        spare = 0 if method.as_published or len(fittings.source) else SPARE_OUTFLOWS
        layout = lay_out(graph, basis, tree.region, spare)
        solver.state = _plan_state(network, fittings, graph, layout, laws, switches, spare)
        solver.loops, solver.factor, solver.pressure_valves = plan_loops(
            solver.state, graph, tree, basis, method.linear_solver
        )
        solver.leaks = plan_leaks(solver.state, solver.loops, solver.factor)
        solver.loops.threshold = 0.0 if name == "nsm1" else method.epsilon * tolerance
        solver.loops.negligible = _NEGLIGIBLE * min(tolerance, 1e-6)
        solver.loops.delays_heads = name == "nsm3"
        if method.as_published:
            solver.published = plan_published(solver.state, solver.loops, method.linear_solver)
    return solver, name, graph


def _plan_state(
    network: Network,
    fittings: Fittings,
    graph: Graph,
    layout: Layout,
    laws: OutflowLaws,
    spare_switches: int,
    spare_outflows: int,
) -> Hydraulics:
    """Make the arrays of an instant, with the file's statuses and sizes."""
    nodes, slots, links = graph.datum + 1, len(layout.start), len(network.link_ids)
    full, bound, pressure = np.zeros((3, len(laws.junction)))
    switches = _plan_switches(graph, layout, spare_switches, network.link_ids)
    return Hydraulics(
        network=network,
        fittings=fittings,
        storage=Storage(
            **{
                name: np.zeros(len(fittings.storage))
                for name in ("base", "most", "least", "cannot_throttle", "rationed", "cut")
            }
        ),
        layout=layout,
        pipes=_plan_pipes(network, layout),
        pumps=fit_pumps(network),
        outflows=Outflows(
            laws=laws,
            count=laws.planned,
            room=laws.planned + spare_outflows,
            full=full,
            bound=bound,
            pressure=pressure,
        ),
        switches=switches,
        subnets=_plan_subnets(graph, laws, most=len(switches.slot) + 1),
        clock=Clock(spent=np.zeros(len(TASKS)), counts=np.zeros(len(COUNTS))),
        flow=zeros(slots),
        loss=zeros(slots),
        slope=zeros(slots),
        head=zeros(nodes),
        requested=zeros(graph.junction_count),
        demand=zeros(graph.junction_count),
        status=np.append(network.links.status, Status.CLOSED),
        side=np.zeros(links + 1),
        setting=np.append(network.links.setting, np.nan),
        is_out=np.zeros(links, bool),
        diameter_m=network.links.diameter_m,
        roughness=network.links.roughness,
        point=np.zeros(layout.link_end - layout.pipe_end),
        is_full=np.zeros(nodes, bool),
        is_empty=np.zeros(nodes, bool),
        absurd_m3s=_ABSURD * np.sum(starting_flow(network.links.diameter_m[: fittings.link_count])),
        flow_sum=[0.0],
        step_sum=[0.0],
        step_largest=[0.0],
    )


def _plan_pipes(network: Network, layout: Layout) -> Pipes:
    """Make room for the coefficients that this network's laws use. `size_pipes` fills them in."""
    count, friction, links = layout.pipe_end, network.options.friction, network.links
    has_minor = links.minor_loss[links.kind <= Kind.CHECK_VALVE].any()
    is_viscous = friction == Friction.DARCY_WEISBACH
    link = np.maximum(layout.link[:count], 0)
    return Pipes(
        friction=friction,
        link=link,
        sign=layout.link_sign[link] * (layout.link[:count] != NONE),
        length_m=links.length_m[link],
        minor_loss=links.minor_loss[link],
        starting_flow=np.zeros(count),
        resistance=(layout.start != layout.end)[:count],  # ties need some; only padding has none
        has_minor=has_minor,
        minor=np.zeros(count * has_minor),
        reynolds_per_flow=np.ones(count * is_viscous),
        roughness_term=np.zeros(count * is_viscous),
    )


def _plan_switches(graph: Graph, layout: Layout, room: int, link_ids: tuple[str, ...]) -> Switches:
    """List the switches in the order that `Switches` gives, with room for so many more."""
    checked = np.flatnonzero(graph.is_checked)
    checked = checked[np.argsort(graph.link[checked])]
    edges = np.concatenate([checked, np.flatnonzero(graph.is_switch & ~graph.is_checked)])
    valves, spare = graph.link[graph.outflow_end :], np.zeros(room, np.int32)
    links = np.where(graph.link[edges] == NONE, graph.link_count, graph.link[edges])
    includes = np.zeros(graph.link_count + 1, bool)
    includes[links] = True
    names = [link_ids[link] for link in graph.link[checked].tolist()]
    return Switches(
        checked_end=len(checked),
        link_end=len(edges) - len(valves),
        pin_end=len(edges),
        count=len(edges),
        slot=np.append(layout.slot[edges], spare),
        link=np.append(links, spare),
        start=np.append(graph.start[edges], spare),
        end=np.append(graph.end[edges], spare),
        valve=np.searchsorted(graph.link[checked], valves),
        by_name=np.array(sorted(range(len(names)), key=names.__getitem__)),
        includes=includes,
        is_held=np.zeros(len(edges) + room, bool),
        target=np.zeros(len(edges) + room),
        **{
            name: np.zeros(len(checked))
            for name in (
                "changes",
                "noted",
                "before",
                "proposed",
                "roughly",
                "was_shut",
                "has_run_away",
                "is_forced",
                "kept_shut_by",
            )
        },
    )


def _plan_subnets(graph: Graph, laws: OutflowLaws, most: int) -> Subnets:
    """Begin with the whole network as one subnet, for `divide_subnets` to split."""
    of_each = (
        "parent group zone excess need capacity can_draw is_valve_fed shift has_own_head is_reached "
        "pull ties joined rationed_by"
    )
    return Subnets(
        count=1,
        is_stale=True,
        of_node=np.zeros(graph.datum + 1),
        first_node=np.zeros(most + 1),
        node=np.zeros(graph.junction_count),
        first_outflow=np.zeros(most + 1),
        outflow=np.zeros(len(laws.junction)),
        leader=np.zeros(graph.junction_count + 1),
        of_outflow=np.zeros(len(laws.junction)),
        **{name: np.zeros(most) for name in of_each.split()},
    )
