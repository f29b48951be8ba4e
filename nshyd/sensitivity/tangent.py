"""The network's equations, linearised at a solution with its statuses held. It only reads the solver's state.

A small change has three kinds of cause: a *drive* is flow added to a link with the heads at its ends
unchanged, a *draw* is flow taken at a junction, and a *lift* moves a fixed head. With conductances
c = 1/(dh/dq) of links and g of outflows,

    δq = c·(δH(start) − δH(end)) + drive             for each link
    Σ δq(in) − Σ δq(out) = g·δH + draw               for each junction

A link that holds its flow has c = 0. An active PRV or PSV fixes the head of one junction, whose unknown is
then the valve's flow. That keeps the pattern of the junction equations, though not their symmetry.
"""

import math

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load, store
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch, Values
from nshyd.linalg import balances
from nshyd.linalg.balances import Balances, plan_balances
from nshyd.linalg.vectors import copy, fill, zeros
from nshyd.network.codes import Status
from nshyd.network.demands import demand_limits
from nshyd.solvers.losses import fixes_flow
from nshyd.solvers.outflows import FREE
from nshyd.solvers.pipe_losses import pipe_losses
from nshyd.solvers.state import Hydraulics, is_in_graph, outflow_slot
from nshyd.solvers.subnets import group_of


class Tangent(Record):
    """Nodes and links are the solver's, with any fittings. x is a junction's unknown, and 0 for a source.

    Causes are numbered drives, draws, lifts; effects are numbered heads, flows.
    """

    equations: Balances
    position: Fixed[Ints]  # [node]: of its x
    start: Fixed[Ints]  # [link]: the positions of its ends
    end: Fixed[Ints]
    from_start: Fixed[Ints]  # its places among the weights
    from_end: Fixed[Ints]
    near_held: Fixed[Ints]  # the links at sources, and at junctions that a valve can hold
    first_draw: Fixed[int]
    first_lift: Fixed[int]
    first_flow: Fixed[int]
    limits: Fixed[Floats]  # [3, junction]: of pressure-driven demands

    conductance: Scratch[Values]  # [link]
    by_start: Scratch[Values]  # δq = by_start·x(start) − by_end·x(end) + what the causes add directly
    by_end: Scratch[Values]
    outlet: Scratch[Values]  # [node]: g
    is_held: Scratch[Flags]  # its head is fixed
    is_lost: Scratch[Flags]  # its head has no derivative
    is_undecided: Scratch[Flags]  # its x could take any value
    held_links: Scratch[Ints]  # those that conduct from a fixed head
    held_count: int
    loss: Scratch[Values]  # [slot]
    slope: Scratch[Values]
    causes: Scratch[Values]  # [cause, lane]


def plan_tangent(state: Hydraulics) -> Tangent:
    network, junctions = state.network, state.network.junction_count
    nodes, links = len(network.node_ids), len(network.link_ids)
    start, end = np.minimum(network.links.start, junctions), np.minimum(network.links.end, junctions)
    equations, position, places = plan_balances(junctions, start, end)
    layout, can_be_held = state.layout, np.arange(nodes) >= junctions
    can_be_held[layout.start[layout.outflow_end : layout.edge_end]] = True
    return Tangent(
        equations=equations,
        position=position[np.minimum(np.arange(nodes), junctions)],
        start=position[start],
        end=position[end],
        from_start=places[0],
        from_end=places[1],
        near_held=np.flatnonzero(can_be_held[network.links.start] | can_be_held[network.links.end]),
        first_draw=links,
        first_lift=links + junctions,
        first_flow=nodes,
        limits=demand_limits(network),
        **{name: zeros(links) for name in ("conductance", "by_start", "by_end", "held_links")},
        **{name: zeros(nodes) for name in ("outlet", "is_held", "is_lost", "is_undecided")},
        loss=state.loss,
        slope=state.slope,
        causes=np.zeros(WIDTH * (links + junctions + nodes)),
    )


@kernel
def linearise(state: Hydraulics, tangent: Tangent) -> None:
    """Form and factorise the equations. The solver's own factor is from before its last step."""
    equations, junctions = tangent.equations, state.network.junction_count
    _find_conductances(state, tangent)
    _hold_heads(state, tangent)
    weights, lost = equations.weights, balances.lost_by(equations)
    fill(weights, 0.0)
    for k in range(len(tangent.start)):
        weights[tangent.from_start[k]] += tangent.by_start[k]
        weights[tangent.from_end[k]] += tangent.by_end[k]
    for j in range(junctions if state.outflows.count else 0):
        lost[tangent.position[j]] += 0.0 if tangent.is_held[j] else tangent.outlet[j]
    for node in range(len(tangent.is_lost)):
        tangent.is_lost[node] = False
    for node in range(len(tangent.is_undecided)):
        tangent.is_undecided[node] = False
    if not balances.factorise(equations):  # as where a part is cut off
        balances.mark_undecided(equations)
        for j in range(junctions):
            tangent.is_undecided[j] = equations.x[WIDTH * tangent.position[j]] > 0
            tangent.is_lost[j] = tangent.is_undecided[j] and not tangent.is_held[j]
    for j in range(junctions if state.subnets.floating or state.storage.is_rationing else 0):
        tangent.is_lost[j] |= (
            group_of(state, j) != 0 or state.subnets.rationed_by[state.subnets.of_node[j]] > 0
        )


@kernel
def _find_conductances(state: Hydraulics, tangent: Tangent) -> None:
    """Partial updates leave the slopes of pipes a little stale, so those are found again."""
    layout, switches, outflows = state.layout, state.switches, state.outflows
    pipe_losses(state.pipes, state.flow, tangent.loss, tangent.slope, 0, layout.pipe_end)
    for slot in range(layout.pipe_end, len(tangent.slope)):
        is_free = slot < layout.link_end and not fixes_flow(state, layout.link[slot])
        tangent.slope[slot] = state.slope[slot] if is_free else math.inf
    for k in range(0, len(tangent.conductance), WIDTH):
        store(tangent.conductance, k, 1.0 / gather(tangent.slope, layout.link_slot, k))
    for s in range(switches.count):
        is_tie = switches.link[s] >= len(tangent.start)
        if state.status[switches.link[s]] <= Status.CLOSED and not is_tie:
            tangent.conductance[switches.link[s]] = 0.0
    for k in range(len(tangent.start) if state.subnets.floating else 0):
        if not is_running(state, k):
            tangent.conductance[k] = 0.0
    fill(tangent.outlet, 0.0)
    for o in range(outflows.count):
        if outflows.bound[o] == FREE:
            tangent.outlet[outflows.laws.junction[o]] += 1 / state.slope[outflow_slot(state, o)]


@inlined
def is_running(state: Hydraulics, link: int) -> bool:
    """Is it open, and reached by a source?"""
    is_open = state.status[link] > Status.CLOSED and is_in_graph(state, link)
    return is_open and not (state.subnets.floating and group_of(state, state.network.links.start[link]))


@kernel
def _hold_heads(state: Hydraulics, tangent: Tangent) -> None:
    """At the junction that a valve holds, x is the flow that leaves through the valve."""
    layout, links, is_held = state.layout, state.network.links, tangent.is_held
    copy(tangent.conductance, tangent.by_start)
    copy(tangent.conductance, tangent.by_end)
    for node in range(len(tangent.position)):
        is_held[node] = node >= state.network.junction_count
    for slot in range(layout.outflow_end, layout.edge_end):
        valve, node = layout.link[slot], layout.start[slot]
        if state.status[valve] == Status.ACTIVE and not is_held[node]:
            is_held[node] = True
            if node == links.start[valve]:
                tangent.by_start[valve] = 1.0
            else:
                tangent.by_end[valve] = 1.0
    count = 0
    for i in range(len(tangent.near_held)):
        k = tangent.near_held[i]
        if tangent.conductance[k] > 0 and (is_held[links.start[k]] or is_held[links.end[k]]):
            tangent.by_start[k] *= not is_held[links.start[k]]
            tangent.by_end[k] *= not is_held[links.end[k]]
            tangent.held_links[count] = k
            count += 1
    tangent.held_count = count


@kernel
def has_derivative(state: Hydraulics, tangent: Tangent, effect: int) -> bool:
    if effect < tangent.first_flow:
        return not tangent.is_lost[effect]
    links, link = state.network.links, effect - tangent.first_flow
    start, end = links.start[link], links.end[link]
    if tangent.conductance[link] > 0:
        return not (tangent.is_lost[start] or tangent.is_lost[end])
    is_pinned = tangent.by_start[link] + tangent.by_end[link] > 0
    if is_pinned and tangent.is_undecided[start if tangent.by_start[link] > 0 else end]:
        return False  # its flow is the x of the end that it holds
    return not (tangent.is_lost[start] and tangent.is_lost[end])


@inlined
def _add(values: Values, place: int, amount: Pack) -> None:
    store(values, WIDTH * place, load(values, WIDTH * place) + amount)


@inlined
def _lift(tangent: Tangent, node: int) -> Pack:
    return load(tangent.causes, WIDTH * (tangent.first_lift + node))


@kernel
def solve_forwards(state: Hydraulics, tangent: Tangent) -> None:
    """Solve for the eight sets of `causes`. Each link's drive then includes that of the lifts at its ends."""
    links, causes, x = state.network.links, tangent.causes, tangent.equations.x
    for i in range(tangent.held_count):
        k = tangent.held_links[i]
        _add(
            causes,
            k,
            tangent.conductance[k] * (_lift(tangent, links.start[k]) - _lift(tangent, links.end[k])),
        )
    for j in range(state.network.junction_count):
        drawn = load(causes, WIDTH * (tangent.first_draw + j))
        if tangent.is_held[j]:
            drawn += tangent.outlet[j] * _lift(tangent, j)
        store(x, WIDTH * tangent.position[j], -drawn)
    for k in range(len(tangent.start)):
        _add(x, tangent.start[k], -load(causes, WIDTH * k))
        _add(x, tangent.end[k], load(causes, WIDTH * k))
    balances.solve(tangent.equations)


@inlined
def response(tangent: Tangent, effect: int) -> Pack:
    """δH or δq, after `solve_forwards`."""
    x, k = tangent.equations.x, effect - tangent.first_flow
    if k < 0:
        return (
            _lift(tangent, effect) if tangent.is_held[effect] else load(x, WIDTH * tangent.position[effect])
        )
    at_start, at_end = load(x, WIDTH * tangent.start[k]), load(x, WIDTH * tangent.end[k])
    return tangent.by_start[k] * at_start - tangent.by_end[k] * at_end + load(tangent.causes, WIDTH * k)


@kernel
def solve_backwards(state: Hydraulics, tangent: Tangent, effects: Ints) -> None:
    """The same steps transposed: leave in `causes` what each does to these effects, one in each lane."""
    links, causes, x = state.network.links, tangent.causes, tangent.equations.x
    fill(causes, 0.0)
    fill(x, 0.0)
    for lane in range(len(effects)):
        node, k = effects[lane], effects[lane] - tangent.first_flow
        if k >= 0:
            causes[WIDTH * k + lane] = 1.0
            x[WIDTH * tangent.start[k] + lane] += tangent.by_start[k]
            x[WIDTH * tangent.end[k] + lane] -= tangent.by_end[k]
        elif tangent.is_held[node]:
            causes[WIDTH * (tangent.first_lift + node) + lane] = 1.0
        else:
            x[WIDTH * tangent.position[node] + lane] = 1.0
    balances.solve_transposed(tangent.equations)
    for k in range(len(tangent.start)):
        _add(causes, k, load(x, WIDTH * tangent.end[k]) - load(x, WIDTH * tangent.start[k]))
    for j in range(state.network.junction_count):
        of_draw = -load(x, WIDTH * tangent.position[j])
        store(causes, WIDTH * (tangent.first_draw + j), of_draw)
        if tangent.is_held[j]:
            _add(causes, tangent.first_lift + j, tangent.outlet[j] * of_draw)
    for i in range(tangent.held_count):
        k = tangent.held_links[i]
        of_drop = tangent.conductance[k] * load(causes, WIDTH * k)
        _add(causes, tangent.first_lift + links.start[k], of_drop)
        _add(causes, tangent.first_lift + links.end[k], -of_drop)
