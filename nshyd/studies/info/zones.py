"""Pressure zones: the parts of a network that pumps, control valves and closed links keep apart."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.model import Flags, Ints, Network

_REGULATORS = (Kind.PRV, Kind.PSV, Kind.FCV, Kind.PBV)
_ONE_WAY = (Kind.CHECK_VALVE, Kind.PUMP, Kind.PRV, Kind.PSV, Kind.FCV)


class Inlet(NamedTuple):
    """A link by which water can come into a zone."""

    link: int
    outside: int  # its nodes
    inside: int


def is_controlled(network: Network) -> Flags:
    """For each link, whether a control, a rule or a pattern acts on it."""
    found, pumps = np.zeros(len(network.link_ids), bool), network.pumps
    found[network.controls.link] = found[network.rules.actions.link] = True
    found[pumps.link[pumps.speed_pattern != NONE]] = True
    return found


def find_zones(network: Network) -> tuple[Ints, list[Inlet]]:
    """Return a label for each node, which those of a zone share, and the ways between zones."""
    links, controlled = network.links, is_controlled(network)
    is_closed = links.status == Status.CLOSED
    regulates = np.isin(links.kind, _REGULATORS) & ((links.status == Status.ACTIVE) | controlled)
    is_step = regulates | (links.kind == Kind.PUMP)
    is_check, joins = links.kind == Kind.CHECK_VALVE, ~is_step & ~is_closed
    ends = np.stack([links.start, links.end], 1)
    parts = _Parts(len(network.node_ids))
    for start, end in ends[joins & ~is_check].tolist():
        parts.join(start, end)
    _join_unless_bypass(parts, ends[joins & is_check].tolist(), ends[is_step].tolist())
    zone = np.array(parts.leaders(), np.int32)
    inlets = []
    for link in np.flatnonzero((zone[links.start] != zone[links.end]) & (controlled | ~is_closed)).tolist():
        start, end = ends[link].tolist()
        inlets.append(Inlet(link, start, end))
        if links.kind[link] not in (*_ONE_WAY, Kind.PBV):
            inlets.append(Inlet(link, end, start))
    return zone, inlets


class _Parts:
    """A union-find forest. The kernel that does this would take longer to load than this takes to run."""

    def __init__(self, count: int) -> None:
        self._above = list(range(count))

    def leader(self, node: int) -> int:
        above = self._above
        while above[node] != node:
            above[node] = above[above[node]]
            node = above[node]
        return node

    def leaders(self) -> list[int]:
        return list(map(self.leader, range(len(self._above))))

    def join(self, first: int, second: int) -> None:
        """The first's leader leads both."""
        self._above[self.leader(second)] = self.leader(first)


def _join_unless_bypass(parts: _Parts, checks: list[list[int]], steps: list[list[int]]) -> None:
    """Join the ends of each check valve, unless a pump or a regulating valve lies between the same parts.

    Small parts go first, so that the check valve after a pump is joined, and the one round it is not.
    """
    steps_at: dict[int, set[int]] = defaultdict(set)
    for step, ends in enumerate(steps):
        for node in ends:
            steps_at[parts.leader(node)].add(step)
    size = Counter(parts.leaders())
    for ends in sorted(checks, key=lambda ends: min(size[parts.leader(node)] for node in ends)):
        first, second = map(parts.leader, ends)
        if steps_at[first].isdisjoint(steps_at[second]):
            parts.join(first, second)
            steps_at[first] |= steps_at[second]
