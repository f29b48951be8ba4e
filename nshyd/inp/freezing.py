"""Freeze what the tidy pass built into a Network."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft, Point
from nshyd.inp.tidy import Tidied
from nshyd.network.columns import starts, table, table_of
from nshyd.network.model import Curves, Demands, Geometry, Links, Network, Patterns, Pumps, Sources


def freeze(tidied: Tidied, sha256: str = "") -> Network:
    """Return the network of a draft that has no errors."""
    draft = tidied.draft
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
        demands=_demands(draft),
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
        quality=tidied.quality,
        node_tags=_tags(draft.node_tags, draft.node_names.index),
        link_tags=_tags(draft.link_tags, draft.link_names.index),
        notes=tuple(draft.report.notes),
    )


def _tags(tag_of: dict[str, str], ids: Iterable[str]) -> tuple[str, ...]:
    tags = tuple(tag_of.get(name, "") for name in ids) if tag_of else ()
    return tags if any(tags) else ()


def _floats(values: list[Any]) -> Any:
    return np.array(values, dtype=np.float64)


def _points(points: Iterable[Point]) -> Any:
    return _floats(list(chain.from_iterable(points))).reshape(-1, 2)


def _demands(draft: Draft) -> Demands:
    counts = [len(junction.demands) for junction in draft.junctions]
    demands = [demand for junction in draft.junctions for demand in junction.demands]
    return Demands(
        junction=np.repeat(np.arange(len(counts), dtype=np.int32), counts),
        base_m3s=_floats([base_m3s for base_m3s, _ in demands]),
        pattern=np.array([pattern for _, pattern in demands], dtype=np.int32),
    )


def _curves(draft: Draft) -> Curves:
    series = [curve.points for curve in draft.curves]
    return Curves(
        ids=tuple(curve.id for curve in draft.curves),
        start=starts(series),
        x=_floats([x for points in series for x, _ in points]),
        y=_floats([y for points in series for _, y in points]),
    )


def _geometry(draft: Draft) -> Geometry:
    node_xy = np.full((len(draft.node_names.index), 2), math.nan)
    node_xy[list(draft.coordinates)] = _points(draft.coordinates.values())
    links = sorted(draft.vertices)
    vertices = [draft.vertices[link] for link in links]
    return Geometry(
        node_xy=node_xy,
        vertex_link=np.repeat(np.array(links, dtype=np.int32), list(map(len, vertices))),
        vertex_xy=_points(chain.from_iterable(vertices)),
    )
