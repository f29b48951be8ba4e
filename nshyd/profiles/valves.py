"""A table of isolation valves, each on a link and next to one of its nodes, as in WNTR's valve layer."""

from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import Problem
from nshyd.network.model import Ints, Network
from nshyd.profiles.headings import ID_WORDS, Role, recogniser
from nshyd.profiles.listing import Listing, pages_of
from nshyd.profiles.names import Names
from nshyd.text.spreadsheet import Sheet

_ROLES = (
    Role("link", ("link pipe", "main"), f"{ID_WORDS} valve on"),
    Role("node", ("node junction",), f"{ID_WORDS} valve at near nearest adjacent"),
    Role(
        "valve", ("valve", "asset facility", "name", "id", "label"), f"{ID_WORDS} isolation", is_needed=False
    ),
)
_EXPECTED = "it needs the columns link and node"


class Valves(NamedTuple):
    link: Ints
    node: Ints  # the end of that link at which the valve is
    names: tuple[str, ...]
    notes: tuple[Problem, ...] = ()
    rule: str | None = None  # that placed them, if no table did


def place_name(network: Network, link: int, node: int) -> str:
    """The name of a valve that was given none."""
    return f"{network.link_ids[link]}@{network.node_ids[node]}"


def read_valves(network: Network, source: Any) -> Valves:
    """Read a file or a DataFrame."""
    sheet = Sheet(pages_of(source, "valves"), recogniser(_ROLES), _EXPECTED)
    listing, report = Listing(sheet, _ROLES, _EXPECTED), sheet.report
    nodes, starts, ends = Names("node", network.node_ids), network.links.start, network.links.end
    names: dict[tuple[int, int], str] = {}
    lines: dict[tuple[int, int] | str, int | None] = {}  # of each place and each name
    for row, link in listing.rows("link", Names("link", network.link_ids)):
        node = nodes.find(listing.cell(row, "node"), row, report)
        if node is None:
            continue
        link_id, node_id = network.link_ids[link], network.node_ids[node]
        if node not in (starts[link], ends[link]):
            fix = f"it joins {network.node_ids[starts[link]]} and {network.node_ids[ends[link]]}"
            report.error(row, f"node {node_id} is no end of link {link_id}", fix)
        elif (link, node) in names:
            cause = (
                f"the valve on {link_id} at {node_id} is already on line {lines[link, node]}, and counts once"
            )
            report.warn(row, "valve_repeated", cause)
        else:
            name = str(listing.cell(row, "valve")) or place_name(network, link, node)
            if name in lines:
                report.warn(
                    row, "name_repeated", f"another valve, on line {lines[name]}, is also called {name}"
                )
            names[link, node] = name
            lines[link, node] = lines[name] = row.line
    listing.finish("valve")
    link_of, node_of = np.array(list(names), np.int32).T.copy()
    return Valves(link_of, node_of, tuple(names.values()), tuple(report.warnings))
