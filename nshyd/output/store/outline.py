"""The part of a network that pictures and `diff` need, which a results folder keeps as network.json."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from nshyd.errors import naming
from nshyd.network.codes import Kind
from nshyd.network.customers import customers
from nshyd.network.frozen import Frozen, frozen
from nshyd.network.model import Flags, Floats, Ints, Network
from nshyd.network.units import Units

OUTLINE = "network.json"
_SIZES = ("diameter_m", "length_m", "roughness")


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
    sizes: Floats | None = None  # [size, link]: diameter, length and roughness, in SI; likewise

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
            sizes=np.array([getattr(network.links, name) for name in _SIZES]),
        )

    def joined(self, other: Self) -> Self:
        """These elements, then those that only the other has, for a map of both. It has no sizes."""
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
        return type(self)(node_ids=node_ids, link_ids=link_ids, **arrays)  # type: ignore[arg-type]

    @property
    def is_placed(self) -> NDArray[np.bool_]:
        """Which nodes have coordinates."""
        return np.isfinite(self.node_xy[:, 0]) & np.isfinite(self.node_xy[:, 1])

    def save(self, folder: Path) -> None:
        nodes = {"id": _texts(self.node_ids), "kind": self.node_kinds.tolist(), "elevation": self.elevation}
        links = {"id": _texts(self.link_ids), "kind": self.link_kinds.tolist()}
        demands = {} if self.has_demand is None else {"has_demand": self.has_demand}
        sizes = {} if self.sizes is None else dict(zip(_SIZES, self.sizes, strict=True))
        document = {
            "nodes": nodes | _xy_columns(self.node_xy) | demands,
            "links": links | {"start": self.start, "end": self.end} | sizes,
            "vertices": {"link": self.vertex_link} | _xy_columns(self.vertex_xy),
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
            sizes=np.array([links[name] for name in _SIZES], dtype=float) if _SIZES[0] in links else None,
        )


def places_in(every: Iterable[str], ids: Iterable[str]) -> Ints:
    place = {name: at for at, name in enumerate(every)}
    return np.array([place[name] for name in ids], np.int32)


def _texts(texts: tuple[str, ...]) -> orjson.Fragment:
    """In ASCII, which reads the same whatever encoding a script assumes."""
    return orjson.Fragment(json.dumps(texts, separators=(",", ":")))


def _xy_columns(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0], "y": xy[:, 1]}
