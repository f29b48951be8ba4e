"""Put the values of WNTR's model of a part in their places in the draft."""

from typing import Any

from nshyd.inp.draft import Draft, Source
from nshyd.inp.wntr.dialect import pattern_number
from nshyd.inp.wntr.parts import Part
from nshyd.network.codes import Kind, Status

_STATUSES = (Status.CLOSED, Status.OPEN, Status.ACTIVE)  # by WNTR's number for each
_PIPES = (Kind.PIPE, Kind.CHECK_VALVE)


def take(model: Any, part: Part, draft: Draft) -> None:
    """This uses the model up. A second call replaces all that the first took."""
    for number in part.patterns:
        draft.patterns[number] = model.get_pattern(f"p{number}").multipliers.tolist()
    _take_nodes(dict(model.nodes()), part, draft)
    _take_links(dict(model.links()), part, draft)
    # These and the elements refer to each other, so only the garbage collector would free them.
    for holder in (model.nodes, model.links, model.patterns, model.curves, model):
        vars(holder).clear()


def _take_nodes(by_name: dict[str, Any], part: Part, draft: Draft) -> None:
    for index in part.nodes:
        node = by_name[str(index)]
        if index in draft.coordinates:
            draft.coordinates[index] = node.coordinates
        if index >= part.sources.start:
            _take_source(draft.source(index), node)
            continue
        junction = draft.junctions[index]
        junction.elevation_m, junction.emitter = node.elevation, node.emitter_coefficient or 0.0
        junction.demands = [
            (each.base_value, pattern_number(each.pattern_name)) for each in node.demand_timeseries_list[:]
        ]


def _take_source(source: Source, node: Any) -> None:
    if node.node_type == "Reservoir":
        source.elevation_m, source.head_pattern = node.base_head, pattern_number(node.head_pattern_name)
        return
    source.elevation_m, source.diameter_m, source.can_overflow = node.elevation, node.diameter, node.overflow
    source.initial_level_m, source.min_level_m, source.max_level_m = (
        node.init_level,
        node.min_level,
        node.max_level,
    )


def _take_links(by_name: dict[str, Any], part: Part, draft: Draft) -> None:
    for index in part.links:
        link, read = draft.links[index], by_name[str(index)]
        link.start, link.end = int(read.start_node_name), int(read.end_node_name)
        link.status = _STATUSES[read.initial_status]
        if index in draft.vertices:
            draft.vertices[index] = read.vertices
        if link.kind in _PIPES:
            link.length_m, link.diameter_m = read.length, read.diameter
            link.roughness, link.minor_loss = read.roughness, read.minor_loss
        elif link.kind == Kind.PUMP:
            pump = draft.pumps[index]
            link.setting, pump.speed_pattern = read.base_speed, pattern_number(read.speed_pattern_name)
            pump.power_kw = read.power / 1000 if pump.power_kw else 0.0
        else:
            link.diameter_m, link.minor_loss = read.diameter, read.minor_loss
            if link.status == Status.ACTIVE:
                link.setting = read.initial_setting
