"""What the null-space solvers work out once: the tree, the chains, and the products that use Z."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, eye_array, hstack, vstack

from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import analyse
from nshyd.linalg.factor import Factor
from nshyd.linalg.products import Product, product_from, product_of
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE
from nshyd.solvers.pressure_valves import PressureValves, plan_pressure_valves
from nshyd.solvers.state import Hydraulics
from nshyd.topology.graph import Graph
from nshyd.topology.tree import Tree


class Sweep(Record):
    """The spanning tree from the sources outwards, and its chords."""

    junction: Fixed[Ints]
    parent: Fixed[Ints]
    slot: Fixed[Ints]
    sign: Fixed[Floats]  # +1 where the slot points at the junction
    chord: Fixed[Ints]
    load: Values  # [node]: the demand of everything beyond it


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
    steps: Values  # δq, δλ
    to_right_hand_side: Product
    to_matrix: Product
    to_steps: Product
    particular: Values  # [slot]: x*
    last_particular: Values
    is_shifted: bool  # x* has changed since the pipes in loops were evaluated

    # Partial updates
    threshold: Fixed[float]  # ε·δ; 0 evaluates every link in every iteration
    negligible: Fixed[float]  # an error in one pipe's loss, of the size of the laws' own round-off
    delays_heads: Fixed[bool]
    pending: Values  # [chain]: a step too small to evaluate yet
    has_switch: Flags  # [block]: then nothing stays pending, since a multiplier needs the true flow
    slid: Values  # [chain]: how far it has followed its tangents since it was evaluated
    loop_pipes: Fixed[float]  # the size of E2
    moving: float  # how many of those the last step moved by the threshold or more
    assembled: Values  # `slopes` as they stand in the matrix
    is_assembled: Flags  # [block]
    first_entry: Fixed[Ints]  # [input of `to_matrix`]: that product by columns
    entry_place: Fixed[Ints]
    entry_weight: Fixed[Floats]


def plan_loops(
    state: Hydraulics, graph: Graph, tree: Tree, basis: csc_array, linear_solver: str
) -> tuple[Loops, Factor, PressureValves]:
    """Plan the factor of the loop equations, and the products that fill it and spread its solution."""
    layout, switches, loop_count = state.layout, state.switches, basis.shape[1]
    rows = _scaled_rows(csr_array(basis), np.arange(len(graph.start)), layout.sign)
    edge_at = np.full(len(layout.start), NONE)
    edge_at[layout.slot] = np.arange(len(layout.slot))
    chains = _scaled_rows(rows, layout.chain_edge, layout.chain_edge != NONE)
    switch_slots = switches.slot[: switches.count]
    bound = np.flatnonzero(np.diff(rows.indptr)[edge_at[switch_slots]])
    held = rows[edge_at[switch_slots[bound]]]
    chain_count, count = chains.shape[0], len(bound)

    # The matrix is linear in [F, C, 1].
    chain, first, second, weight = _pairs(chains)
    ties, multipliers = coo_array(held), loop_count + np.arange(count)
    inputs = np.concatenate([chain, chain_count + np.arange(count), np.full(ties.nnz, chain_count + count)])
    first = np.concatenate([first, multipliers, loop_count + ties.row])
    second = np.concatenate([second, multipliers, ties.col])
    weight = np.concatenate([weight, -np.ones(count), ties.data])
    analysis = analyse(loop_count + count, first, second, linear_solver, constraints=count)
    places, order = analysis.places(first, second), np.argsort(analysis.position)

    identity = eye_array(loop_count + count, format="csr")
    of_loops, of_multipliers = identity[:loop_count][:, order], identity[loop_count:][:, order]
    sources = basis.T @ graph.incidence[:, graph.junction_count : graph.datum]
    energy = of_loops.T @ hstack([chains.T, held.T, csr_array((loop_count, count)), sources], format="csr")
    defects = of_multipliers.T @ eye_array(count, energy.shape[1], k=chain_count + count, format="csr")
    loops_of_chain = csr_array(chains @ of_loops)
    slopes = zeros(chain_count + count + 1)
    slopes[chain_count + count] = 1
    loops = Loops(
        sweep=_plan_sweep(state, graph, tree),
        closures=_plan_closures(len(switches.slot) - switches.count, loops_of_chain, analysis.factor),
        chain_count=chain_count,
        switch=bound,
        losses=zeros(energy.shape[1]),
        slopes=slopes,
        steps=zeros(chain_count + count),
        to_right_hand_side=product_of(defects - energy),
        to_matrix=product_from(places, inputs, weight),
        to_steps=product_of(vstack([loops_of_chain, of_multipliers])),
        particular=zeros(len(layout.start)),
        last_particular=zeros(len(layout.start)),
        has_switch=np.diff(np.searchsorted(np.sort(switch_slots), layout.block_start)) > 0,
        slid=zeros(chain_count),
        pending=zeros(chain_count),
        loop_pipes=layout.chain_length[: chain_count - (layout.edge_end - layout.pipe_end)].sum(),
        assembled=slopes,
        is_assembled=np.zeros(len(layout.block_start) - 1, bool),
        first_entry=np.searchsorted(inputs, np.arange(chain_count + count + 1)),
        entry_place=places,
        entry_weight=weight,
    )
    # A valve in no loop has its flow fixed by the demands, but its pin always closes a loop through it.
    valves = np.minimum(np.searchsorted(bound, switches.valve), count - 1)
    into = _scaled_rows(of_multipliers, valves, bound[valves] == switches.valve).T
    return (
        loops,
        analysis.factor,
        plan_pressure_valves(into, rows[graph.outflow_end :] @ of_loops, analysis.factor),
    )


def _plan_closures(room: int, loops_of_chain: csr_array, factor: Factor) -> Closures:
    """Make room for so many added switches, and keep Z by rows for finding their loops."""
    return Closures(
        **{name: np.zeros(room) for name in ("chain", "multiplier", "resistance", "wanted", "seepage")},
        solution=factor.x,
        first_loop=loops_of_chain.indptr,
        loop=loops_of_chain.indices,
        weight=loops_of_chain.data,
    )


def _scaled_rows(matrix: csr_array, rows: Any, factors: Any) -> csr_array:
    chosen = matrix[np.maximum(rows, 0)]
    chosen.data *= np.repeat(factors, np.diff(chosen.indptr))
    chosen.eliminate_zeros()
    return chosen


def _pairs(matrix: csr_array) -> tuple[Ints, Ints, Ints, Floats]:
    """For each pair of entries in one row, taken once: the row, both columns and the product."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    partners = matrix.indptr[row + 1] - np.arange(matrix.nnz)
    first = np.repeat(np.arange(matrix.nnz), partners)
    second = first + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
    return row[first], matrix.indices[first], matrix.indices[second], matrix.data[first] * matrix.data[second]


def _plan_sweep(state: Hydraulics, graph: Graph, tree: Tree) -> Sweep:
    """Restate the tree in slots."""
    layout = state.layout
    slot = layout.slot[tree.edge]
    is_inward = layout.end[slot] == tree.junction
    return Sweep(
        junction=tree.junction,
        parent=np.where(is_inward, layout.start[slot], layout.end[slot]),
        slot=slot,
        sign=np.where(is_inward, 1.0, -1.0),
        chord=np.sort(layout.slot[tree.chords]),
        load=zeros(graph.datum + 1),
    )
