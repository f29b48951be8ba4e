"""What leaves the links at each node."""

import numpy as np

from nshyd.compiled.kernels import entry
from nshyd.compiled.records import Floats, Ints
from nshyd.network.model import Network

_NO_FLOW_M3S = 1e-10  # round-off in a sum of flows


def net_inflows(network: Network, flows: Floats, flow_m3s: float) -> Floats:
    """Return [..., node] for flows [..., link] in a unit of `flow_m3s`."""
    nodes, links = len(network.node_ids), network.links
    inflows = np.zeros((*flows.shape[:-1], nodes))
    _add_up(links.start, links.end, np.ascontiguousarray(flows), inflows, nodes, _NO_FLOW_M3S / flow_m3s)
    return inflows


@entry
def _add_up(start: Ints, end: Ints, flows: Floats, inflows: Floats, nodes: int, least: float) -> None:
    for row in range(len(inflows) // nodes):
        first_link, first_node = row * len(start), row * nodes
        for link in range(len(start)):
            inflows[first_node + start[link]] -= flows[first_link + link]
            inflows[first_node + end[link]] += flows[first_link + link]
        for node in range(first_node, first_node + nodes):
            inflows[node] = 0.0 if abs(inflows[node]) < least else inflows[node]
