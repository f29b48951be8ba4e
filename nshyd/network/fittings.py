"""The junctions and links that let a solver find tank levels together with the heads.

    link ── stub ──mouth──┐
                         port ──storage── tank
    link ── stub ──mouth──┘

A tank's links end at a new junction, its port. The storage link's loss is the rise of the level over a step.
Where a tank has several links, each has a mouth, so that one can be throttled and another not.
"""

from dataclasses import fields, replace

import numpy as np
from numpy.typing import ArrayLike

from nshyd.network.codes import NONE, Kind, Status, Trigger, Variable
from nshyd.network.frozen import frozen
from nshyd.network.model import Ints, Links, Network, Table, tank_nodes


@frozen
class Fittings(Table):
    """The new junctions follow the file's, before the sources. Mouths follow its links, and then storages."""

    junction_count: int  # of the file
    link_count: int
    storage: Ints  # [source]: a link, or NONE
    first_mouth: Ints  # [source]: a link; the next source's is the end of them
    source: Ints  # [mouth or storage]
    served: Ints  # the file's link at its stub or port, or NONE


def no_fittings(network: Network) -> Fittings:
    sources, links = len(network.sources.is_tank), len(network.link_ids)
    storage, first_mouth = np.full(sources, NONE, np.int32), np.full(sources + 1, links, np.int32)
    return Fittings(network.junction_count, links, storage, first_mouth, *np.zeros((2, 0), np.int32))


def fit_tanks(network: Network) -> tuple[Network, Fittings]:
    """Return the network that the solver balances, and what was added to make it."""
    junctions, link_count, tanks = network.junction_count, len(network.link_ids), tank_nodes(network)
    ends = np.concatenate([network.links.start, network.links.end])
    at_tank = np.flatnonzero(np.isin(ends, tanks))
    shared = at_tank[np.bincount(ends, minlength=len(network.node_ids))[ends[at_tank]] > 1]
    shared = shared[np.argsort(ends[shared], kind="stable")]
    owners = np.concatenate([ends[shared], tanks])  # of the stubs and their mouths, then the ports
    new = junctions + np.arange(len(owners))
    port = np.full(len(network.node_ids), NONE)
    port[tanks] = new[len(shared) :]

    def moved(nodes: np.ndarray, is_node: np.ndarray | bool = True) -> Ints:
        return np.where(is_node & (nodes >= junctions), nodes + len(owners), nodes).astype(np.int32)

    fitted_ends = moved(ends)
    fitted_ends[at_tank] = port[ends[at_tank]]
    fitted_ends[shared] = new[: len(shared)]
    links = _with_links(
        replace(network.links, start=fitted_ends[:link_count], end=fitted_ends[link_count:]),
        kind=np.repeat([Kind.MOUTH, Kind.STORAGE], [len(shared), len(tanks)]),
        start=port[owners],
        end=np.concatenate([new[: len(shared)], moved(tanks)]),
    )
    served = np.full(len(owners), NONE, np.int32)
    served[fitted_ends[at_tank] - junctions] = at_tank % link_count
    names = tuple(network.link_ids[link] for link in served[: len(shared)]) + network.tank_ids
    controls, premises = network.controls, network.rules.premises
    premises = replace(
        premises,
        element=moved(premises.element, _is_of_node(premises.variable)),
        other_element=moved(premises.other_element, _is_of_node(premises.other_variable)),
    )
    fitted = replace(
        network,
        node_ids=network.junction_ids + names + network.node_ids[junctions:],
        link_ids=network.link_ids + names,
        elevation_m=np.insert(network.elevation_m, junctions, network.elevation_m[owners]),
        emitter=np.append(network.emitter, np.zeros(len(owners))),
        links=links,
        controls=replace(controls, node=moved(controls.node, controls.trigger >= Trigger.BELOW)),
        rules=replace(network.rules, premises=premises),
    )
    source = (owners - junctions).astype(np.int32)
    storage = np.full(len(network.sources.is_tank), NONE, np.int32)
    storage[tanks - junctions] = link_count + len(shared) + np.arange(len(tanks))
    first_mouth = link_count + np.searchsorted(source[: len(shared)], np.arange(len(storage) + 1))
    return fitted, Fittings(junctions, link_count, storage, first_mouth.astype(np.int32), source, served)


def _is_of_node(variable: Ints) -> np.ndarray:
    return (variable >= Variable.DEMAND) & (variable <= Variable.DRAIN_TIME)


def _with_links(links: Links, **given: np.ndarray) -> Links:
    """Append open links that have no loss of their own."""
    values: dict[str, ArrayLike] = {"status": Status.OPEN, "curve": NONE, "diameter_m": 1.0, **given}
    columns = {}
    for column in fields(links):
        old = getattr(links, column.name)
        added = np.broadcast_to(values.get(column.name, 0), len(given["kind"]))
        columns[column.name] = np.append(old, added.astype(old.dtype))
    return Links(**columns)
