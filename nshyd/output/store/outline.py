"""The part of a network that pictures need, which a results folder keeps as network.json."""

import json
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
        )

    @property
    def is_placed(self) -> NDArray[np.bool_]:
        """Which nodes have coordinates."""
        return np.isfinite(self.node_xy[:, 0]) & np.isfinite(self.node_xy[:, 1])

    def save(self, folder: Path) -> None:
        nodes = {"id": _texts(self.node_ids), "kind": self.node_kinds.tolist(), "elevation": self.elevation}
        links = {"id": _texts(self.link_ids), "kind": self.link_kinds.tolist()}
        demands = {} if self.has_demand is None else {"has_demand": self.has_demand}
        document = {
            "nodes": nodes | _xy_columns(self.node_xy) | demands,
            "links": links | {"start": self.start, "end": self.end},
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
        )


def _texts(texts: tuple[str, ...]) -> orjson.Fragment:
    """In ASCII, which reads the same whatever encoding a script assumes."""
    return orjson.Fragment(json.dumps(texts, separators=(",", ":")))


def _xy_columns(xy: Floats) -> dict[str, Any]:
    return {"x": xy[:, 0], "y": xy[:, 1]}
