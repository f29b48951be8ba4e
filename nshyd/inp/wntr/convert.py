"""Freeze WNTR's model, and what the tidy pass kept from it, into a Network."""

import math
from typing import Any

import numpy as np

from nshyd.inp.draft import Draft, Link, Source
from nshyd.inp.tidy import Tidied
from nshyd.inp.wntr.reader import read_model
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.columns import starts, table
from nshyd.network.model import Curves, Demands, Geometry, Links, Network, Patterns, Pumps, Sources

_Record = dict[str, Any]
_STATUSES = (Status.CLOSED, Status.OPEN, Status.ACTIVE)  # by WNTR's number for each


def to_network(tidied: Tidied, sha256: str = "") -> Network:
    """Return the network, or raise InputError with every problem that the tidy pass found."""
    draft = tidied.draft
    draft.report.raise_errors()
    model = read_model(draft)
    nodes = [model.get_node(str(index)) for index in range(len(draft.node_names.rows))]
    links = [model.get_link(str(index)) for index in range(len(draft.links))]
    junctions, sources = nodes[: len(draft.junctions)], nodes[len(draft.junctions) :]
    factors = [pattern.multipliers for _, pattern in model.patterns()]
    return Network(
        name=draft.report.file,
        sha256=sha256,
        title=draft.title,
        units=draft.units,
        options=draft.options,
        times=draft.times,
        node_ids=tuple(draft.node_names.index),
        link_ids=tuple(draft.link_names.index),
        elevation_m=_floats([n.base_head if n.node_type == "Reservoir" else n.elevation for n in nodes]),
        emitter=_floats([junction.emitter_coefficient or 0.0 for junction in junctions]),
        demands=table(Demands, (demand for junction in junctions for demand in _demands(junction))),
        sources=table(Sources, map(_source, sources, draft.sources)),
        links=table(Links, map(_link, links, draft.links)),
        pumps=table(Pumps, (_pump(links[index], draft) for index in draft.pumps)),
        patterns=Patterns(
            tuple(draft.pattern_names.index),
            starts(factors),
            np.concatenate([[], *factors]),
            np.ones(len(factors), bool),
        ),
        curves=_curves(draft),
        controls=tidied.controls,
        rules=tidied.rules,
        geometry=_geometry(nodes, links),
        notes=tuple(draft.report.notes),
    )


def _floats(values: list[Any]) -> Any:
    return np.array(values, dtype=np.float64)


def _pattern(name: str | None) -> int:
    return int(name.removeprefix("p")) if name else NONE


def _demands(junction: Any) -> list[_Record]:
    return [
        {
            "junction": int(junction.name),
            "base_m3s": demand.base_value,
            "pattern": _pattern(demand.pattern_name),
        }
        for demand in junction.demand_timeseries_list
    ]


def _source(node: Any, aside: Source) -> _Record:
    is_tank = node.node_type == "Tank"
    return {
        "is_tank": is_tank,
        "head_pattern": NONE if is_tank else _pattern(node.head_pattern_name),
        "initial_level_m": node.init_level if is_tank else aside.initial_level_m,
        "min_level_m": node.min_level if is_tank else 0.0,
        "max_level_m": node.max_level if is_tank else 0.0,
        "diameter_m": node.diameter if is_tank else 0.0,
        "volume_curve": aside.volume_curve,
        "can_overflow": is_tank and node.overflow,
    }


def _link(link: Any, aside: Link) -> _Record:
    status = _STATUSES[int(link.initial_status)]
    record = {
        "kind": aside.kind,
        "start": int(link.start_node_name),
        "end": int(link.end_node_name),
        "length_m": 0.0,
        "diameter_m": 0.0,
        "roughness": 0.0,
        "minor_loss": 0.0,
        "status": status,
        "setting": math.nan,
        "curve": aside.curve,
        "leak_area_m2": aside.leak_area_m2,
        "leak_expansion_m2_per_m": aside.leak_expansion_m2_per_m,
    }
    if aside.kind == Kind.PUMP:
        return record | {"setting": link.base_speed}
    record.update(diameter_m=link.diameter, minor_loss=link.minor_loss)
    if aside.kind <= Kind.CHECK_VALVE:
        record.update(length_m=link.length, roughness=link.roughness)
    elif status == Status.ACTIVE:
        record.update(setting=link.initial_setting)
    return record


def _pump(pump: Any, draft: Draft) -> _Record:
    aside = draft.pumps[int(pump.name)]
    return {
        "link": int(pump.name),
        "power_kw": pump.power / 1000 if aside.power_kw else 0.0,
        "speed_pattern": _pattern(pump.speed_pattern_name),
        "efficiency_percent": aside.efficiency_percent,
        "efficiency_curve": aside.efficiency_curve,
        "price_per_kwh": aside.price_per_kwh,
        "price_pattern": aside.price_pattern,
    }


def _curves(draft: Draft) -> Curves:
    series = [curve.points for curve in draft.curves]
    return Curves(
        ids=tuple(curve.id for curve in draft.curves),
        start=starts(series),
        x=_floats([x for points in series for x, _ in points]),
        y=_floats([y for points in series for _, y in points]),
    )


def _geometry(nodes: list[Any], links: list[Any]) -> Geometry:
    return Geometry(
        node_xy=_floats([node.coordinates for node in nodes]),
        vertex_link=np.repeat(np.arange(len(links), dtype=np.int32), [len(link.vertices) for link in links]),
        vertex_xy=_floats([point for link in links for point in link.vertices]).reshape(-1, 2),
    )
