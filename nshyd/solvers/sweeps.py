"""The two passes over the spanning tree: inwards for flows that meet the demands, and outwards for heads."""

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, largest_across, load_shared, maximum, stride
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.linalg.vectors import zeros
from nshyd.solvers.clock import HEAD_COMPUTATIONS
from nshyd.solvers.schur import beyond_round_off
from nshyd.solvers.state import Hydraulics
from nshyd.topology.graph import Graph
from nshyd.topology.tree import Tree


class Sweep(Record):
    """The spanning tree from the sources outwards, and its chords."""

    junction: Fixed[Ints]
    parent: Fixed[Ints]
    slot: Fixed[Ints]
    sign: Fixed[Floats]  # +1 where the slot points at the junction
    chord: Fixed[Ints]  # slots, some repeated to fill the last pack
    chord_start: Fixed[Ints]
    chord_end: Fixed[Ints]
    load: Values  # [node]: the demand of everything beyond it
    feeds: Fixed[Ints]  # [slot]: the junction at its outer end
    outwards: Fixed[Floats]  # [slot]: its `sign`, or 0 if it is not in the tree


def plan_sweep(state: Hydraulics, graph: Graph, tree: Tree) -> Sweep:
    """Restate the tree in slots."""
    layout = state.layout
    slot = layout.slot[tree.edge]
    is_inward = layout.end[slot] == tree.junction
    sign = np.where(is_inward, 1.0, -1.0)
    feeds, outwards = np.zeros(len(layout.start), np.int32), np.zeros(len(layout.start))
    feeds[slot], outwards[slot] = tree.junction, sign
    chord = np.sort(layout.slot[tree.chords])
    chord = np.append(chord, chord[-1:].repeat(-len(chord) % WIDTH))
    return Sweep(
        junction=tree.junction,
        parent=np.where(is_inward, layout.start[slot], layout.end[slot]),
        slot=slot,
        sign=sign,
        chord=chord,
        chord_start=layout.start[chord],
        chord_end=layout.end[chord],
        load=zeros(graph.datum + 1),
        feeds=feeds,
        outwards=outwards,
    )


@kernel
def route_demands(sweep: Sweep, loads: Values) -> None:
    """Add to each junction's demand all that lies beyond it in the tree."""
    for i in range(len(sweep.junction) - 1, -1, -1):
        loads[sweep.parent[i]] += loads[sweep.junction[i]]


@inlined
def routed_flow(sweep: Sweep, loads: Values, k: int) -> Pack:
    """x*: each edge of the tree carries the load of the junction that it feeds."""
    return load_shared(loads, sweep.outwards, k) * gather(loads, sweep.feeds, k)


@kernel
def sweep_heads(state: Hydraulics, sweep: Sweep) -> Pack:
    """Find the heads along the tree, and return the largest residual, which is on a chord."""
    head = state.head
    for i in range(len(sweep.junction)):
        head[sweep.junction[i]] = head[sweep.parent[i]] - sweep.sign[i] * state.loss[sweep.slot[i]]
    worst = 0.0
    for i in range(0, len(sweep.chord), stride(head)):
        upstream, downstream = gather(head, sweep.chord_start, i), gather(head, sweep.chord_end, i)
        excess = gather(state.loss, sweep.chord, i) - (upstream - downstream)
        worst = maximum(beyond_round_off(excess, upstream, downstream), worst)
    state.clock.counts[HEAD_COMPUTATIONS] += 1
    return largest_across(head, worst)
