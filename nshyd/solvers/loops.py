"""What the null-space solvers work out once: the tree, the chains, and the products that use Z."""

from typing import Any

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import Analysis, analyse
from nshyd.linalg.factor import Factor
from nshyd.linalg.products import Product, no_product, product_from, product_in_order, product_of
from nshyd.linalg.sparse import Sparse, spread
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE
from nshyd.solvers.due_pipes import DuePipes, plan_due_pipes
from nshyd.solvers.pressure_valves import PressureValves, plan_pressure_valves
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.sweeps import Sweep, plan_sweep
from nshyd.topology.graph import Graph, ends_among
from nshyd.topology.tree import Tree

STRETCH = 32  # packs of pipes that are worked on together


class Closures(Record):
    """The multipliers of the switches that were added after planning, in their order. See `closures`."""

    count: int
    chain: Ints  # NONE for a link in no loop
    multiplier: Floats  # λ
    resistance: Floats  # R, as it stands in the matrix; 0 while the link is free
    wanted: Floats  # R, for the next matrix
    seepage: Scratch[Floats]
    solution: Scratch[Values]
    first_loop: Fixed[Ints]  # [chain]: Z by rows
    loop: Fixed[Ints]
    weight: Fixed[Floats]


class Loops(Record):
    """The unknowns are a flow for each loop, then a multiplier for each switch that lies in a loop.

    A multiplier is the extra head loss that makes a switch hold its flow. With Zs the switches' rows of Z,
        [ZᵀFZ  Zsᵀ] [δv]   [−Zᵀ(h + A10·H0) − Zsᵀλ]
        [Zs     −C] [δλ] = [  target − q          ]
    where C is next to zero for a held switch and next to infinite for a free one.
    """

    sweep: Sweep
    closures: Closures
    chain_count: Fixed[int]
    switch: Fixed[Ints]  # [multiplier]
    # Each product's input has a value for each chain, then for each multiplier, then the rest.
    losses: Values  # h, λ, target − q, H0
    slopes: Values  # F, C, 1
    steps: Scratch[Values]  # δq, δλ; written only past the chains of pipes
    to_right_hand_side: Product
    to_matrix: Product
    to_steps: Product
    particular: Values  # [slot]: the x* that is part of the flows; not kept for pipes in no loop
    is_routed: bool  # it is that of the demands in the state, with no leak
    is_all_due: bool  # at the next step. It must be once x* has changed, since `slid` does not count that

    # Partial updates
    threshold: Fixed[float]  # ε·δ; 0 evaluates every link in every iteration
    negligible: Fixed[float]  # an error in one pipe's loss, of the size of the laws' own round-off
    delays_heads: Fixed[bool]
    due: DuePipes
    has_strayed: Flags  # [block]: from its laws, without moving by the threshold
    slid: Values  # [chain]: how far it has followed its tangents since it was evaluated
    loop_pipes: Fixed[float]  # the size of E2
    moving: float  # how many of those the last step moved by the threshold or more
    assembled: Values  # `slopes` as they stand in the matrix
    is_assembled: Flags  # [block]
    first_entry: Fixed[Ints]  # [input of `to_matrix`]: that product by columns
    entry_place: Fixed[Ints]
    entry_weight: Fixed[Floats]


def plan_loops(
    state: Hydraulics, graph: Graph, tree: Tree, basis: Sparse, linear_solver: str
) -> tuple[Loops, Factor, PressureValves]:
    """Plan the factor of the loop equations, and the products that fill it and spread its solution."""
    layout, switches, loop_count = state.layout, state.switches, basis.width
    edge_at = np.full(len(layout.start), NONE)
    edge_at[layout.slot] = np.arange(len(layout.slot))
    switch_slots = switches.slot[: switches.count]
    bound = basis.lengths[edge_at[switch_slots]].nonzero()[0]
    edges = edge_at[switch_slots[bound]]
    chains = basis.take(layout.chain_edge, layout.sign[layout.chain_edge])
    held = basis.take(edges, layout.sign[edges])  # Zs
    chain_count, count = chains.height, len(bound)

    # The matrix is linear in [F, C, 1].
    each, holder, ones = np.arange(count), held.row, np.ones(count)
    inputs, first, second, weight = _joined(
        _pairs(chains),
        (chain_count + each, loop_count + each, loop_count + each, -ones),
        (np.full(len(holder), chain_count + count), loop_count + holder, held.column, held.value),
    )
    analysis = analyse(loop_count + count, first, second, linear_solver, constraints=count)
    places, position = analysis.places(first, second), analysis.position

    # The right-hand side is linear in [h, λ, target − q, H0].
    sources, first_source = range(graph.junction_count, graph.datum), chain_count + 2 * count
    edge, source, sign = ends_among(graph.start, graph.end, sources)
    fed = basis.take(edge, sign)
    unknown, loss, share = _joined(
        (chains.column, chains.row, -chains.value),
        (held.column, chain_count + holder, -held.value),
        (loop_count + each, chain_count + count + each, ones),
        (fed.column, first_source + source[fed.row], -fed.value),
    )

    # A chain's step is its row of Z·δv, and a multiplier's is its own unknown.
    loops_of_chain = _in_factor(chains, position)
    start, column, value = _joined(
        (loops_of_chain.start, loops_of_chain.column, loops_of_chain.value),
        (loops_of_chain.start[-1] + np.arange(1, count + 1, dtype=np.int32), position[loop_count:], ones),
    )
    slopes = zeros(chain_count + count + 1)
    slopes[chain_count + count] = 1
    widest = np.diff(layout.block_start).max(initial=0)
    loops = Loops(
        sweep=plan_sweep(state, graph, tree),
        closures=_plan_closures(len(switches.slot) - switches.count, loops_of_chain, analysis.factor),
        chain_count=chain_count,
        switch=bound,
        losses=zeros(first_source + len(sources)),
        slopes=slopes,
        steps=zeros(chain_count + count),
        to_right_hand_side=product_from(position[unknown], loss, share),
        to_matrix=product_from(places, inputs, weight),
        to_steps=product_in_order(Sparse(start, column, value, len(position))),
        particular=zeros(len(layout.start)),
        due=plan_due_pipes(state.pipes, min(WIDTH * STRETCH + widest, layout.loop_end + WIDTH)),
        has_strayed=np.zeros(len(layout.block_start) - 1, bool),
        slid=zeros(chain_count),
        loop_pipes=layout.chain_length[: chain_count - (layout.edge_end - layout.pipe_end)].sum(),
        assembled=slopes,
        is_assembled=np.zeros(len(layout.block_start) - 1, bool),
        first_entry=np.searchsorted(inputs, np.arange(chain_count + count + 1)),
        entry_place=places,
        entry_weight=weight,
    )
    return loops, analysis.factor, _plan_valves(state, graph, basis, bound, analysis)


def _plan_valves(
    state: Hydraulics, graph: Graph, basis: Sparse, bound: Any, analysis: Analysis
) -> PressureValves:
    """A valve's flow enters by its multiplier's equation, and its pin's is a row of Z·δv."""
    valves = state.switches.valve
    if not len(valves):
        return plan_pressure_valves(0, no_product(), no_product(), analysis.factor)
    # A valve in no loop has its flow fixed by the demands, but its pin always closes a loop through it.
    multiplier = np.minimum(bound.searchsorted(valves), len(bound) - 1)
    each = np.arange(len(valves))
    into = product_from(analysis.position[basis.width + multiplier], each, bound[multiplier] == valves)
    pins = basis.take(graph.outflow_end + each, np.ones(len(valves)))
    out_of = product_of(_in_factor(pins, analysis.position))
    return plan_pressure_valves(len(valves), into, out_of, analysis.factor)


def _plan_closures(room: int, loops_of_chain: Sparse, factor: Factor) -> Closures:
    """Make room for so many added switches, and keep Z by rows for finding their loops."""
    return Closures(
        **{name: np.zeros(room) for name in ("chain", "multiplier", "resistance", "wanted", "seepage")},
        solution=factor.x,
        first_loop=loops_of_chain.start,
        loop=loops_of_chain.column,
        weight=loops_of_chain.value,
    )


def _joined(*groups: tuple[Any, ...]) -> list[Any]:
    """Join groups of entries, column by column."""
    return [np.concatenate(column) for column in zip(*groups, strict=True)]


def _in_factor(rows: Sparse, position: Ints) -> Sparse:
    """Number the loops in rows of Z as the factor does."""
    return Sparse(rows.start, position[rows.column], rows.value, len(position))


def _pairs(matrix: Sparse) -> tuple[Ints, Ints, Ints, Floats]:
    """For each pair of entries in one row, taken once: the row, both columns and the product."""
    row, column, value = matrix.row, matrix.column, matrix.value
    first, gap = spread(matrix.start[row + 1] - np.arange(len(row)))
    second = first + gap
    return row[first], column[first], column[second], value[first] * value[second]
