"""All that `nshyd info` tells, in the file's units, as its JSON has it."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from nshyd.laws.pumps import fit_pumps
from nshyd.laws.tanks import volume_at
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.customers import customers
from nshyd.network.model import Floats, Network, pattern_factors, tank_nodes
from nshyd.network.units import HORSEPOWER_KW, setting_unit
from nshyd.output.store.summary import heading
from nshyd.studies.common.demand import Course, Demand, find_demand
from nshyd.studies.info.zones import Inlet, find_zones, is_controlled

Record = dict[str, Any]
_KINDS = {Kind.PIPE: "pipe", Kind.CHECK_VALVE: "check valve", Kind.PUMP: "pump"}


def describe(network: Network, options: Record) -> Record:
    summary, demand, is_metric = heading("info", network), find_demand(network), network.units.is_metric
    length = summary["units"]["head"]
    diameter, power = ("mm", "kW") if is_metric else ("in", "hp")
    summary["units"] |= {"length": length, "diameter": diameter, "volume": f"{length}3", "power": power}
    tanks, reservoirs = _tanks(network), _reservoirs(network)
    summary |= {
        "options": options,
        "duration_s": network.times.duration_s,
        "network": {
            "junctions": network.junction_count,
            "reservoirs": len(reservoirs),
            "tanks": len(tanks),
            **{f"{noun}s": len(getattr(network, f"{noun}_ids")) for noun in ("pipe", "pump", "valve")},
            "controls": len(network.controls.link),
            "rules": len(network.rules.ids),
        },
        "length": network.lengths.sum(),
        "diameters": _diameters(network),
        "demand": _demand(network, demand),
        "patterns": _patterns(network, demand),
        "storage": _storage(network, tanks, demand.total.mean),
        "tanks": tanks,
        "reservoirs": reservoirs,
        "pumps": _pumps(network),
        "valves": _valves(network),
        "zones": _zones(network, demand, tanks, reservoirs),
    }
    return _plain(summary)


def _plain(value: Any) -> Any:
    """Without NumPy's types, NaN, or the round-off of the way to SI and back."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def _diameters(network: Network) -> list[Record]:
    is_pipe = network.links.kind <= Kind.CHECK_VALVE
    sizes, size = np.unique(network.diameters[is_pipe], return_inverse=True)
    columns = zip(sizes, np.bincount(size), np.bincount(size, network.lengths[is_pipe]), strict=True)
    return [{"diameter": diameter, "pipes": pipes, "length": length} for diameter, pipes, length in columns]


def _course(network: Network, course: Course) -> Record:
    flows = {name: getattr(course, name) / network.units.flow_m3s for name in ("at_start", "mean", "peak")}
    return flows | {"peak_time_s": course.peak_s}


def _demand(network: Network, demand: Demand) -> Record:
    return {
        "span_s": demand.span_s,
        "multiplier": network.options.demand_multiplier,
        "junctions": customers(network).sum(),
        **_course(network, demand.total),
        "mean_inflow": demand.mean_inflow_m3s.sum() / network.units.flow_m3s,
        "emitters": np.count_nonzero(network.emitter),
        "leaking_pipes": np.count_nonzero(network.links.leak_area_m2 + network.links.leak_expansion_m2_per_m),
    }


def _patterns(network: Network, demand: Demand) -> list[Record]:
    return [
        {
            "pattern": None if share.pattern == NONE else network.pattern_ids[share.pattern],
            "junctions": share.junction_count,
            "base": share.base_m3s / network.units.flow_m3s,
            **_course(network, share.course),
        }
        for share in demand.shares
    ]


def _tanks(network: Network) -> list[Record]:
    sources, unit_m, records = network.sources, network.units.length_m, []
    for node in tank_nodes(network).tolist():
        source = node - network.junction_count
        levels_m = sources.min_level_m[source], sources.initial_level_m[source], sources.max_level_m[source]
        extra_m3 = network.quality.extra_volume_m3[source]
        low, initial, high = ((volume_at(network, source, each) + extra_m3) / unit_m**3 for each in levels_m)
        records.append(
            {
                "tank": network.node_ids[node],
                "elevation": network.elevations[node],
                "min_head": network.elevations[node] + levels_m[0] / unit_m,
                "max_head": network.elevations[node] + levels_m[2] / unit_m,
                "volume": high,
                "usable_volume": high - low,
                "initial_volume": initial,
            }
        )
    return records


def _reservoirs(network: Network) -> list[Record]:
    sources, factors, records = network.sources, pattern_factors(network), []
    for source in np.flatnonzero(~sources.is_tank):
        node = network.junction_count + source
        base = (network.elevation_m[node] + sources.initial_level_m[source]) / network.units.length_m
        heads = base * factors[sources.head_pattern[source]]
        records.append(
            {"reservoir": network.node_ids[node], "min_head": heads.min(), "max_head": heads.max()}
        )
    return records


def _storage(network: Network, tanks: list[Record], mean_m3s: float) -> Record:
    volumes = {name: sum((tank[name] for tank in tanks), 0.0) for name in ("volume", "usable_volume")}
    usable_m3 = volumes["usable_volume"] * network.units.length_m**3
    return volumes | {"storage_hours": usable_m3 / mean_m3s / 3600 if mean_m3s else None}


def _devices(network: Network, noun: str, links: list[int]) -> list[Record]:
    controlled = is_controlled(network)
    return [
        {
            noun: network.link_ids[link],
            "from": network.node_ids[network.links.start[link]],
            "to": network.node_ids[network.links.end[link]],
            "status": Status(network.links.status[link]).name.lower(),
            "is_controlled": controlled[link],
        }
        for link in links
    ]


def _pumps(network: Network) -> list[Record]:
    units, curves, links = network.units, network.curves, network.pumps.link.tolist()
    records, design_m3s = _devices(network, "pump", links), fit_pumps(network).design_m3s
    unit_kw = 1.0 if units.is_metric else HORSEPOWER_KW
    for record, link, power_kw in zip(records, links, network.pumps.power_kw, strict=True):
        record |= {"flow": None, "head": None, "power": power_kw / unit_kw or None}
        if (curve := network.links.curve[link]) != NONE:
            points = slice(curves.start[curve], curves.start[curve + 1])
            head_m = np.interp(design_m3s[link], curves.x[points], curves.y[points])
            record |= {"flow": design_m3s[link] / units.flow_m3s, "head": head_m / units.length_m}
    return records


def _valves(network: Network) -> list[Record]:
    links = np.flatnonzero(network.links.kind > Kind.PUMP).tolist()
    records = _devices(network, "valve", links)
    for record, link in zip(records, links, strict=True):
        kind = Kind(network.links.kind[link])
        setting = network.links.setting[link] / setting_unit(kind, network.units)
        record |= {"kind": kind.name, "diameter": network.diameters[link], "setting": setting}
    return records


def _zones(network: Network, demand: Demand, tanks: list[Record], reservoirs: list[Record]) -> list[Record]:
    """Numbered from 1, the largest demand first. Those of reservoirs alone are left out."""
    (label, inlets), links, ids = find_zones(network), network.links, network.node_ids
    junctions, serves = network.junction_count, customers(network)
    is_inside = (label[links.start] == label[links.end]) & (links.kind <= Kind.CHECK_VALVE)
    lengths = np.bincount(label[links.start[is_inside]], network.lengths[is_inside], len(ids))
    mean_m3s = np.bincount(label[:junctions], demand.mean_m3s, len(ids))
    members: dict[int, list[int]] = defaultdict(list)
    for junction in range(junctions):
        members[label[junction]].append(junction)
    stores: dict[int, list[Record]] = defaultdict(list)
    for node, tank in zip(tank_nodes(network), tanks, strict=True):
        stores[label[node]].append(tank)
    order = sorted({**members, **stores}, key=lambda zone: (-mean_m3s[zone], -len(members[zone])))
    number = {zone: place for place, zone in enumerate(order, 1)}

    feeds: dict[int, list[Record]] = defaultdict(list)
    for node, source in zip(junctions + np.flatnonzero(~network.sources.is_tank), reservoirs, strict=True):
        feeds[label[node]].append(_feed("reservoir", ids[node], source["max_head"]))
    for node, source in zip(tank_nodes(network), tanks, strict=True):
        feeds[label[node]].append(_feed("tank", ids[node], source["max_head"]))
    for node in np.flatnonzero(demand.mean_inflow_m3s):
        feeds[label[node]].append(_feed("inflow", ids[node]))
    for inlet in inlets:
        feeds[label[inlet.inside]].append(_inlet(network, inlet, number.get(label[inlet.outside])))

    records = []
    for zone in order:
        served = [node for node in members[zone] if serves[node]]
        records.append(
            {
                "zone": number[zone],
                "junctions": len(members[zone]),
                "junctions_with_demand": len(served),
                "length": float(lengths[zone]),
                "mean_demand": float(mean_m3s[zone] / network.units.flow_m3s),
                **_extremes(network.elevations[served or members[zone]]),
                **_storage(network, stores[zone], mean_m3s[zone]),
                "sources": feeds[zone],
                "junction_ids": [ids[node] for node in members[zone]],
            }
        )
    return records


def _feed(kind: str, name: str, head: float = math.nan) -> Record:
    return {"kind": kind, "id": name, "head": head, "from_node": None, "from_zone": None}


def _inlet(network: Network, inlet: Inlet, from_zone: int | None) -> Record:
    kind, setting = Kind(network.links.kind[inlet.link]), network.links.setting[inlet.link]
    head_m = network.elevation_m[inlet.inside] + setting if kind == Kind.PRV else math.nan
    feed = _feed(_KINDS.get(kind, kind.name), network.link_ids[inlet.link], head_m / network.units.length_m)
    return feed | {"from_node": network.node_ids[inlet.outside], "from_zone": from_zone}


def _extremes(elevations: Floats) -> Record:
    low, high = (elevations.min(), elevations.max()) if len(elevations) else (None, None)
    return {"min_elevation": low, "max_elevation": high}
