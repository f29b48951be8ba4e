"""Have WNTR read the tidied elements, and put the values that it reads in their place."""

import threading
from contextlib import suppress
from functools import cache
from typing import Any

from nshyd.inp.draft import Draft, Source
from nshyd.inp.wntr.alone import LoneReader
from nshyd.inp.wntr.dialect import lines_of, pattern_number
from nshyd.network.codes import Kind, Status

_STATUSES = (Status.CLOSED, Status.OPEN, Status.ACTIVE)  # by WNTR's number for each
_PIPES = (Kind.PIPE, Kind.CHECK_VALVE)
_LOADING = threading.Lock()


def pass_through_wntr(draft: Draft) -> None:
    """Give a draft that has no errors the values that WNTR reads."""
    lines = lines_of(draft)
    with _LOADING:
        reader = _lone_reader()
    if reader:
        try:
            _take(reader.read(lines), draft)
            reader.check()
            return
        except MemoryError:
            raise
        except Exception:
            pass  # if the fault is not one of running alone, it comes again below

    from nshyd.inp.wntr.imported import read_with_whole_wntr

    _take(read_with_whole_wntr(lines, draft.report.file), draft)


@cache
def _lone_reader() -> LoneReader | None:
    with suppress(Exception):  # another release of WNTR may need more in order to load
        return LoneReader()
    return None


def _take(model: Any, draft: Draft) -> None:
    """This uses the model up. A second call replaces all that the first took."""
    draft.patterns = [pattern.multipliers.tolist() for _, pattern in model.patterns()]
    _take_nodes(dict(model.nodes()), draft)
    _take_links(dict(model.links()), draft)
    # Elements and registries refer to each other, and the garbage collector is slow to untie them.
    for registry in (model.nodes, model.links):
        vars(registry).clear()


def _take_nodes(by_name: dict[str, Any], draft: Draft) -> None:
    nodes = [by_name[str(index)] for index in range(len(draft.node_names.index))]
    for junction, node in zip(draft.junctions, nodes, strict=False):
        junction.elevation_m, junction.emitter = node.elevation, node.emitter_coefficient or 0.0
        junction.demands = [
            (each.base_value, pattern_number(each.pattern_name)) for each in node.demand_timeseries_list[:]
        ]
    for source, node in zip(draft.sources, nodes[len(draft.junctions) :], strict=True):
        _take_source(source, node)
    draft.coordinates = {index: node.coordinates for index, node in enumerate(nodes)}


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


def _take_links(by_name: dict[str, Any], draft: Draft) -> None:
    draft.vertices = []
    for index, link in enumerate(draft.links):
        read = by_name[str(index)]
        link.start, link.end = int(read.start_node_name), int(read.end_node_name)
        link.status = _STATUSES[read.initial_status]
        for point in read.vertices:
            draft.vertices.append((index, point))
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
