"""What `auto` stands for."""

from nshyd.network.codes import NONE
from nshyd.network.model import Network
from nshyd.topology.graph import RELUCTANT, Graph

_LOOPS_PER_JUNCTION = 0.45  # past this the loop equations cost more than the junction equations


def fastest_solver(network: Network, graph: Graph) -> str:
    is_meshed = graph.loop_count > _LOOPS_PER_JUNCTION * graph.junction_count
    # Schur's pivots lose a hairline pipe's conductance to round-off.
    has_hairline = (graph.rank[graph.link != NONE] == RELUCTANT).any()
    return "schur" if is_meshed and not has_hairline else "nsm3"
