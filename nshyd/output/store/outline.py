"""The part of a network that maps and `diff` need, which a results folder keeps as network.json."""

import json
from collections.abc import Iterable
from dataclasses import field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from nshyd.errors import naming
from nshyd.network.codes import Kind, Status
from nshyd.network.customers import customers
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Flags, Floats, Ints, Network
from nshyd.network.units import Units

OUTLINE = "network.json"
_OF_LINKS = ("diameter_m", "length_m", "roughness", "minor_loss", "setting")
_OF_TANKS = ("min_level_m", "max_level_m", "initial_level_m", "diameter_m")
Traits = dict[str, NDArray]  # columns of network.json, in SI; a folder has those that its release wrote


@frozen
class Outline(Frozen):
    """Nodes, links and their places."""

    node_ids: tuple[str, ...]
    node_kinds: NDArray[np.str_]  # junction, reservoir or tank
    elevation: Floats  # in the results' unit of head; a tank's is its bottom
    node_xy: Floats  # [node, 2]; NaN where there are none
    link_ids: tuple[str, ...]
    link_kinds: NDArray[np.str_]  # the names in Kind, in lower case
    start: Ints
    end: Ints
    vertex_link: Ints  # rising
    vertex_xy: Floats
    has_demand: Flags | None = None  # which nodes serve customers; the first releases did not say
    node_traits: Traits = field(default_factory=dict)  # those of tanks are NaN at other nodes
    link_traits: Traits = field(default_factory=dict)
    friction: str = ""  # the law that the roughness belongs to, if known
    specific_gravity: float = 1.0

    @classmethod
    def of(cls, network: Network, units: Units | None = None) -> Self:
        sources = np.where(network.sources.is_tank, "tank", "reservoir")
        return cls(
            node_ids=network.node_ids,
            node_kinds=np.concatenate([np.full(network.junction_count, "junction"), sources]),
            elevation=network.elevation_m / (units or network.units).length_m,
            node_xy=network.geometry.node_xy,
            link_ids=network.link_ids,
            link_kinds=np.array([kind.name.lower() for kind in Kind])[network.links.kind],
            start=network.links.start,
            end=network.links.end,
            vertex_link=network.geometry.vertex_link,
            vertex_xy=network.geometry.vertex_xy,
            has_demand=np.append(customers(network), np.zeros(len(sources), bool)),
            node_traits=_node_traits(network) | _tags(network.node_tags),
            link_traits=_link_traits(network) | _tags(network.link_tags),
            friction=network.options.friction.name.lower(),
            specific_gravity=network.units.specific_gravity,
        )

    def joined(self, other: Self) -> Self:
        """These elements, then those that only the other has, for a map of both."""
        node_ids = tuple(dict.fromkeys(self.node_ids + other.node_ids))
        link_ids = tuple(dict.fromkeys(self.link_ids + other.link_ids))
        node_at, link_at = places_in(node_ids, other.node_ids), places_in(link_ids, other.link_ids)
        nodes, links = node_at >= len(self.node_ids), link_at >= len(self.link_ids)
        vertices = links[other.vertex_link]
        added = {
            **{name: getattr(other, name)[nodes] for name in ("node_kinds", "elevation", "node_xy")},
            "link_kinds": other.link_kinds[links],
            "start": node_at[other.start[links]],
            "end": node_at[other.end[links]],
            "vertex_link": link_at[other.vertex_link[vertices]],
            "vertex_xy": other.vertex_xy[vertices],
        }
        arrays = {name: np.concatenate([getattr(self, name), array]) for name, array in added.items()}
        xy = arrays["node_xy"]
        xy[node_at] = np.where(np.isfinite(xy[node_at]), xy[node_at], other.node_xy)
        if self.has_demand is not None and other.has_demand is not None:
            arrays["has_demand"] = np.append(self.has_demand, other.has_demand[nodes])
            arrays["has_demand"][node_at] |= other.has_demand
        of_links = {
            k: v for k, v in other.link_traits.items() if k != "roughness" or other.friction == self.friction
        }
        return replace(
            self,
            node_ids=node_ids,
            link_ids=link_ids,
            node_traits=_extended(self.node_traits, other.node_traits, nodes),
            link_traits=_extended(self.link_traits, of_links, links),
            **{"has_demand": None} | arrays,  # type: ignore[arg-type]
        )

    @property
    def is_placed(self) -> NDArray[np.bool_]:
        """Which nodes have coordinates."""
        return np.isfinite(self.node_xy[:, 0]) & np.isfinite(self.node_xy[:, 1])

    @property
    def has_assets(self) -> bool:
        """Earlier releases kept no tags, and few properties or none."""
        return "starts_closed" in self.link_traits

    @property
    def serves_customers(self) -> NDArray[np.bool_]:
        """For each node. If none is known to, every junction stands in."""
        if self.has_demand is not None and self.has_demand.any():
            return self.has_demand
        return self.node_kinds == "junction"

    @property
    def has_map(self) -> bool:
        """Some programs put every node at 0, 0 for want of coordinates."""
        xy = self.node_xy[self.is_placed]
        return bool(len(xy) and np.ptp(xy, axis=0).any())

    def path_points(self) -> tuple[Floats, Ints]:
        """Each link's start, vertices and end, in one array, and the bounds of each link's rows in it."""
        links = np.arange(len(self.link_ids))
        owner = np.concatenate([links, self.vertex_link, links])
        points = np.concatenate([self.node_xy[self.start], self.vertex_xy, self.node_xy[self.end]])
        return points[np.argsort(owner, kind="stable")], np.append(0, np.cumsum(np.bincount(owner)))

    def save(self, folder: Path) -> None:
        nodes = {"id": _texts(self.node_ids), "kind": self.node_kinds.tolist(), "elevation": self.elevation}
        links = {"id": _texts(self.link_ids), "kind": self.link_kinds.tolist()}
        demands = {} if self.has_demand is None else {"has_demand": self.has_demand}
        tanks, of_nodes = np.flatnonzero(self.node_kinds == "tank"), _cells(self.node_traits)
        of_tanks = {name: of_nodes.pop(name)[tanks] for name in _OF_TANKS if name in of_nodes}
        document = {
            "nodes": nodes | _xy_columns(self.node_xy) | demands | of_nodes,
            "links": links | {"start": self.start, "end": self.end} | _cells(self.link_traits),
            "vertices": {"link": self.vertex_link} | _xy_columns(self.vertex_xy),
            "tanks": {"node": tanks} | of_tanks,
            "friction": self.friction,
            "specific_gravity": self.specific_gravity,
        }
        text = orjson.dumps(
            document, np.ascontiguousarray, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
        )
        with naming(folder / OUTLINE):
            (folder / OUTLINE).write_bytes(text)

    @classmethod
    def load(cls, folder: Path) -> Self:
        document = json.loads((folder / OUTLINE).read_bytes())
        nodes, links, vertices = document["nodes"], document["links"], document["vertices"]
        tanks, of_nodes = document.get("tanks", {}), _loaded(nodes, ("base_demand_m3s", "tag"))
        for name, values in _loaded(tanks, _OF_TANKS).items():
            of_nodes[name] = np.full(len(nodes["id"]), np.nan)
            of_nodes[name][tanks["node"]] = values
        return cls(
            node_ids=tuple(nodes["id"]),
            node_kinds=np.array(nodes["kind"], dtype=str),
            elevation=np.array(nodes["elevation"], dtype=float),
            node_xy=np.array([nodes["x"], nodes["y"]], dtype=float).T,
            link_ids=tuple(links["id"]),
            link_kinds=np.array(links["kind"], dtype=str),
            start=np.array(links["start"], dtype=np.int32),
            end=np.array(links["end"], dtype=np.int32),
            vertex_link=np.array(vertices["link"], dtype=np.int32),
            vertex_xy=np.array([vertices["x"], vertices["y"]], dtype=float).T,
            has_demand=np.array(nodes["has_demand"], dtype=bool) if "has_demand" in nodes else None,
            node_traits=of_nodes,
            link_traits=_loaded(links, (*_OF_LINKS, "starts_closed", "tag")),
            friction=document.get("friction", ""),
            specific_gravity=document.get("specific_gravity", 1.0),
        )


def _node_traits(network: Network) -> Traits:
    demands, sources, units = network.demands, network.sources, network.units
    base = np.bincount(demands.junction, demands.base_m3s, network.junction_count)
    traits = {"base_demand_m3s": np.append(base, np.full(len(sources.is_tank), np.nan))}
    traits["base_demand_m3s"] *= units.exact_flow_m3s / units.flow_m3s  # so that 10 L/s is 0.01
    for name in _OF_TANKS:
        own = np.where(sources.is_tank, getattr(sources, name), np.nan)
        traits[name] = np.append(np.full(network.junction_count, np.nan), own)
    return traits


def _link_traits(network: Network) -> Traits:
    links, units = network.links, network.units
    traits = {name: getattr(links, name) for name in _OF_LINKS}
    traits["setting"] = links.setting * np.where(
        links.kind == Kind.FCV, units.exact_flow_m3s / units.flow_m3s, 1
    )
    return traits | {"starts_closed": links.status == Status.CLOSED}


def _tags(tags: tuple[str, ...]) -> Traits:
    return {"tag": np.array(tags, object)} if tags else {}


def _extended(own: Traits, other: Traits, is_new: Flags) -> Traits:
    """Add the other's values for the new elements, or blanks where it lacks a column."""
    blanks = {"f": np.nan, "b": False, "O": ""}

    def more(name: str, like: NDArray) -> NDArray:
        return (
            other[name][is_new]
            if name in other
            else np.full(is_new.sum(), blanks[like.dtype.kind], like.dtype)
        )

    return {name: np.append(values, more(name, values)) for name, values in own.items()}


def _cells(traits: Traits) -> dict[str, Any]:
    return {name: _texts(tuple(values)) if name == "tag" else values for name, values in traits.items()}


def _loaded(table: dict[str, list[Any]], names: Iterable[str]) -> Traits:
    kinds = {"tag": object, "starts_closed": bool}
    return {name: np.array(table[name], kinds.get(name, float)) for name in names if name in table}


def places_in(every: Iterable[str], ids: Iterable[str]) -> Ints:
    place = {name: at for at, name in enumerate(every)}
    return np.array([place[name] for name in ids], np.int32)


def _texts(texts: tuple[str, ...]) -> orjson.Fragment:
    """In ASCII, which reads the same whatever encoding a script assumes."""
    return orjson.Fragment(json.dumps(texts, separators=(",", ":")))


def _xy_columns(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0], "y": xy[:, 1]}
