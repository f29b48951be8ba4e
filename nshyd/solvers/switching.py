"""Make any link a switch, with no new analysis, and find the subnets that switches divide."""

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Ints
from nshyd.network.codes import NONE
from nshyd.solvers.state import Hydraulics
from nshyd.topology.search import leader_of, unite


@kernel
def add_switch(state: Hydraulics, link: int) -> bool:
    """Let a link of the graph be closed from now on. Return False if there is no room for it."""
    switches, s = state.switches, state.switches.count
    if switches.includes[link]:
        return True
    if s == len(switches.slot):
        return False
    switches.slot[s], switches.link[s] = state.layout.link_slot[link], link
    switches.start[s], switches.end[s] = state.network.links.start[link], state.network.links.end[link]
    switches.includes[link], switches.count = True, s + 1
    state.subnets.is_stale = state.has_changed = True
    return True


@kernel
def divide_subnets(state: Hydraulics) -> None:
    """Split the subnets at the switches. One piece of each keeps its number, and the others get new ones."""
    subnets, layout, root = state.subnets, state.layout, state.network.junction_count
    leader, is_taken = subnets.leader, subnets.joined
    for vertex in range(root + 1):
        leader[vertex] = vertex
    for k in range(layout.link_end):
        if layout.link[k] != NONE and not state.switches.includes[layout.link[k]]:
            unite(leader, min(layout.start[k], root), min(layout.end[k], root))
    for subnet in range(subnets.count):
        is_taken[subnet] = 0
    for vertex in range(root, -1, -1):  # a leader is the highest of its set, so it is numbered first
        highest, old = leader_of(leader, vertex), subnets.of_node[vertex]
        if highest != vertex:
            subnets.of_node[vertex] = subnets.of_node[highest]
        elif is_taken[old]:
            subnets.of_node[vertex], subnets.parent[subnets.count] = subnets.count, old
            subnets.count += 1
        else:
            is_taken[old] = 1
    _list_members(subnets.of_node, subnets.count, subnets.first_node, subnets.node)
    outlets = state.outflows.laws.junction
    for o in range(len(outlets)):
        subnets.of_outflow[o] = subnets.of_node[outlets[o]]
    _list_members(subnets.of_outflow, subnets.count, subnets.first_outflow, subnets.outflow)
    subnets.is_stale = False


@kernel
def _list_members(subnet_of: Ints, count: int, first: Ints, members: Ints) -> None:
    """Sort the items by subnet, so that those of subnet i are members[first[i]:first[i + 1]]."""
    for subnet in range(count + 1):
        first[subnet] = 0
    for item in range(len(members)):
        first[subnet_of[item]] += 1
    for subnet in range(count):
        first[subnet + 1] += first[subnet]
    for item in range(len(members) - 1, -1, -1):
        first[subnet_of[item]] -= 1
        members[first[subnet_of[item]]] = item
