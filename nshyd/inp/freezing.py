"""Freeze what the tidy pass built into a Network."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft
from nshyd.inp.tidy import Tidied
from nshyd.network.columns import starts, table, table_of
from nshyd.network.model import Curves, Demands, Geometry, Links, Network, Patterns, Pumps, Sources


def freeze(tidied: Tidied, sha256: str = "") -> Network:
    """Return the network of a draft that has no errors."""
    draft = tidied.draft
    demands = (
        {"junction": node, "base_m3s": base_m3s, "pattern": pattern}
        for node, junction in enumerate(draft.junctions)
        for base_m3s, pattern in junction.demands
    )
    return Network(
        name=draft.report.file,
        sha256=sha256,
        title=draft.title,
        units=draft.units,
        options=draft.options,
        times=draft.times,
        node_ids=tuple(draft.node_names.index),
        link_ids=tuple(draft.link_names.index),
        elevation_m=_floats(
            [node.elevation_m for nodes in (draft.junctions, draft.sources) for node in nodes]
        ),
        emitter=_floats([junction.emitter for junction in draft.junctions]),
        demands=table(Demands, demands),
        sources=table_of(Sources, draft.sources),
        links=table_of(Links, draft.links),
        pumps=table(Pumps, ({"link": link, **asdict(pump)} for link, pump in draft.pumps.items())),
        patterns=Patterns(
            tuple(draft.pattern_names.index),
            starts(draft.patterns),
            np.concatenate([[], *draft.patterns]),
            np.ones(len(draft.patterns), bool),
        ),
        curves=_curves(draft),
        controls=tidied.controls,
        rules=tidied.rules,
        geometry=_geometry(draft),
        notes=tuple(draft.report.notes),
    )


def _floats(values: list[Any]) -> Any:
    return np.array(values, dtype=np.float64)


def _curves(draft: Draft) -> Curves:
    series = [curve.points for curve in draft.curves]
    return Curves(
        ids=tuple(curve.id for curve in draft.curves),
        start=starts(series),
        x=_floats([x for points in series for x, _ in points]),
        y=_floats([y for points in series for _, y in points]),
    )


def _geometry(draft: Draft) -> Geometry:
    node_xy = np.full((len(draft.node_names.rows), 2), math.nan)
    node_xy[list(draft.coordinates)] = _floats(list(draft.coordinates.values())).reshape(-1, 2)
    vertices = sorted(draft.vertices, key=lambda vertex: vertex[0])
    return Geometry(
        node_xy=node_xy,
        vertex_link=np.array([link for link, _ in vertices], dtype=np.int32),
        vertex_xy=_floats([point for _, point in vertices]).reshape(-1, 2),
    )
