"""What `auto` stands for. The constants are fitted to timings, which `benchmarks/choice.py` repeats."""

import numpy as np

from nshyd.network.codes import NONE
from nshyd.network.model import Network
from nshyd.topology.graph import RELUCTANT, Graph

# Past so many loops for each junction, the loop equations cost more than the junction equations.
_LOOPS_PER_JUNCTION = 0.7
_LOOPS_PER_OUTFLOW = 2.5  # its loop overlaps many others, while Schur only adds to its diagonal
_LOOPS_PER_SWITCH = 2.0  # its multiplier is one more unknown, which Schur does without
# Lanes more than double the speed of a batch, and so repay a denser mesh, until its factor needs panels.
_LOOPS_PER_JUNCTION_IN_LANES = 2.0
_MOST_LOOPS_IN_LANES = 1500


def fastest_solver(network: Network, graph: Graph) -> str:
    """Choose from the counts of the graph alone, so that a network gets the same solver on every machine."""
    # Schur's pivots lose a hairline pipe's conductance to round-off.
    if (graph.rank[graph.link != NONE] == RELUCTANT).any():
        return "nsm3"
    outflows, switches = graph.outflow_end - graph.link_end, np.count_nonzero(graph.is_switch)
    loops = graph.loop_count - outflows + _LOOPS_PER_OUTFLOW * outflows + _LOOPS_PER_SWITCH * switches
    most = _LOOPS_PER_JUNCTION * graph.junction_count
    if len(graph.start) == graph.pipe_end and not (switches or network.sources.is_tank.any()):
        most = max(most, min(_LOOPS_PER_JUNCTION_IN_LANES * graph.junction_count, _MOST_LOOPS_IN_LANES))
    return "schur" if loops > most else "nsm3"
