"""Segments: the smallest parts of a network that its isolation valves can shut off."""

import os
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import Kind, Status
from nshyd.network.model import Ints, Network
from nshyd.profiles.valves import Valves, place_name, read_valves
from nshyd.topology.search import label_parts

RULES = {"n": 0, "n-1": 1, "n-2": 2}  # how many of a junction's pipes have no valve there


def as_rule(source: Any) -> str | None:
    """The rule that this names, if it does."""
    spelt = "".join(source.lower().replace("−", "-").split()) if isinstance(source, str) else None
    return spelt if spelt in RULES else None


def valves_from(network: Network, source: Any) -> Valves:
    """By a rule, or from a file or a DataFrame."""
    if rule := as_rule(source):
        return valves_by_rule(network, rule)
    if isinstance(source, str) and source.replace("-", "").isalnum() and not os.path.exists(source):
        raise InputError(
            f"{source!r} is neither a file nor a rule for valves; the rules are {', '.join(RULES)}"
        )
    return read_valves(network, source)


def valves_by_rule(network: Network, rule: str) -> Valves:
    """Put a valve at every end of a link, but for the widest one or two pipes of each junction.

    Utilities valve the branches, so that a burst in one leaves the main in service. Among pipes of one size
    the first ID goes without. Tanks, reservoirs, pumps and control valves can always be shut off, and a pipe
    that the file closes stands for a shut valve.
    """
    links, (link, node) = network.links, _ends(network)
    is_main = (links.kind <= Kind.CHECK_VALVE) & (links.status != Status.CLOSED)
    id_rank = np.argsort(sorted(range(len(is_main)), key=network.link_ids.__getitem__))
    ends = np.flatnonzero(is_main[link] & (node < network.junction_count))
    ends = ends[np.lexsort((id_rank[link[ends]], -links.diameter_m[link[ends]], node[ends]))]
    place_at_node = np.arange(len(ends)) - np.searchsorted(node[ends], node[ends])
    link, node = (np.delete(column, ends[place_at_node < RULES[rule]]) for column in (link, node))
    names = tuple(place_name(network, *place) for place in zip(link.tolist(), node.tolist(), strict=True))
    return Valves(link, node, names, rule=rule)


class Segments:
    """Numbered from 0 in the order of their first links; those that have only a node come last.

    Each method returns one segment's indices, rising.
    """

    def __init__(self, network: Network, valves: Valves, of_link: Ints, of_node: Ints) -> None:
        self.of_link, self.of_node = of_link, of_node
        self.count = int(max(of_link.max(initial=-1), of_node.max(initial=-1))) + 1
        self._links = _Groups(self.count, of_link, np.arange(len(of_link)))
        self._nodes = _Groups(self.count, of_node, np.arange(len(of_node)))
        between = np.flatnonzero(of_link[valves.link] != of_node[valves.node])
        sides = np.concatenate([of_link[valves.link[between]], of_node[valves.node[between]]])
        self._valves = _Groups(self.count, sides, np.tile(between, 2))
        link, node = _ends(network)
        self._closed = _Groups(self.count, np.concatenate([of_link[link], of_node[node]]), np.tile(link, 2))

    def links(self, segment: int) -> Ints:
        return self._links[segment]

    def nodes(self, segment: int) -> Ints:
        return self._nodes[segment]

    def valves(self, segment: int) -> Ints:
        """The valves to shut: those with another segment on their other side."""
        return self._valves[segment]

    def closed_links(self, segment: int) -> Ints:
        """The links whose closure stands for shutting those: its own, and all that end at its nodes."""
        return self._closed[segment]


def find_segments(network: Network, valves: Valves) -> Segments:
    links, (link, node) = network.links, _ends(network)
    link_count = len(links.kind)
    is_open = np.ones(len(link), bool)
    is_open[2 * valves.link + (valves.node != links.start[valves.link])] = False
    # Links and then nodes are the vertices of a graph, which has an edge for each end without a valve.
    part = np.arange(link_count + len(network.node_ids), dtype=np.int32)
    label_parts(link[is_open], node[is_open] + np.int32(link_count), part)
    firsts = np.unique(part, return_index=True)[1]
    segment = np.argsort(np.argsort(firsts)).astype(np.int32)[part]
    segment.flags.writeable = False
    return Segments(network, valves, segment[:link_count], segment[link_count:])


def _ends(network: Network) -> tuple[Ints, Ints]:
    """The link and the node of each end. Link i starts at end 2i."""
    links = network.links
    return np.arange(len(links.kind), dtype=np.int32).repeat(2), np.stack([links.start, links.end], 1).ravel()


class _Groups:
    """The members of each of so many groups, each once."""

    def __init__(self, count: int, group: Any, member: Any) -> None:
        pairs = np.sort(group.astype(np.int64) << 32 | member)
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        self._first = np.searchsorted(pairs >> 32, np.arange(count + 1))
        self._member = (pairs & 0xFFFFFFFF).astype(np.int32)
        self._member.flags.writeable = False

    def __getitem__(self, group: int) -> Ints:
        return self._member[self._first[group] : self._first[group + 1]]
