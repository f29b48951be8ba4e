"""Have WNTR read the tidied elements, in the one plain dialect that it reads correctly.

That dialect is metric, has every column filled, and names each element by its number, since WNTR cannot
hold every ID that EPANET can. Curves, valve types that need one, leaks and energy stay in the draft.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.inp.draft import Draft, Link, Source
from nshyd.network.codes import NONE, Kind, Status

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_LITRES = _MILLIMETRES = 1000
_STAND_INS = {Kind.GPV: Kind.TCV, Kind.PCV: Kind.TCV}
_STATUSES = (Status.CLOSED, Status.OPEN, Status.ACTIVE)  # by WNTR's number for each


def pass_through_wntr(draft: Draft) -> None:
    """Give a draft that has no errors the values that WNTR reads."""
    model = _read(draft)
    draft.patterns = [pattern.multipliers.tolist() for _, pattern in model.patterns()]
    nodes = [model.get_node(str(index)) for index in range(len(draft.node_names.rows))]
    for junction, node in zip(draft.junctions, nodes, strict=False):
        junction.elevation_m, junction.emitter = node.elevation, node.emitter_coefficient or 0.0
        junction.demands = [
            (each.base_value, _number(each.pattern_name)) for each in node.demand_timeseries_list
        ]
    for source, node in zip(draft.sources, nodes[len(draft.junctions) :], strict=True):
        _take_source(source, node)
    draft.coordinates, draft.vertices = {index: node.coordinates for index, node in enumerate(nodes)}, []
    for index in range(len(draft.links)):
        _take_link(index, model.get_link(str(index)), draft)


def _take_source(source: Source, node: Any) -> None:
    if node.node_type == "Reservoir":
        source.elevation_m, source.head_pattern = node.base_head, _number(node.head_pattern_name)
        return
    source.elevation_m, source.diameter_m, source.can_overflow = node.elevation, node.diameter, node.overflow
    source.initial_level_m, source.min_level_m, source.max_level_m = (
        node.init_level,
        node.min_level,
        node.max_level,
    )


def _take_link(index: int, read: Any, draft: Draft) -> None:
    link = draft.links[index]
    link.start, link.end = int(read.start_node_name), int(read.end_node_name)
    link.status = _STATUSES[int(read.initial_status)]
    draft.vertices += [(index, point) for point in read.vertices]
    if link.kind == Kind.PUMP:
        pump = draft.pumps[index]
        link.setting, pump.speed_pattern = read.base_speed, _number(read.speed_pattern_name)
        pump.power_kw = read.power / 1000 if pump.power_kw else 0.0
        return
    link.diameter_m, link.minor_loss = read.diameter, read.minor_loss
    if link.kind <= Kind.CHECK_VALVE:
        link.length_m, link.roughness = read.length, read.roughness
    elif link.status == Status.ACTIVE:
        link.setting = read.initial_setting


def _number(pattern: str | None) -> int:
    return int(pattern.removeprefix("p")) if pattern else NONE


def _read(draft: Draft) -> "WaterNetworkModel":
    try:
        with tempfile.TemporaryDirectory(prefix="nshyd-") as folder:
            path = Path(folder) / "tidy.inp"
            with path.open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in _lines(draft))
            with _contained():
                from wntr.epanet.io import InpFile

                return InpFile().read(str(path))
    except OSError as error:
        cause = f"reading needs a temporary file, which cannot be written: {error.strerror}"
        raise InputError(
            Problem(cause, draft.report.file, fix="point TMPDIR at a folder with space")
        ) from error


@contextmanager
def _contained() -> Iterator[None]:
    """Importing WNTR changes the warning filters and NumPy's print options for the whole process."""
    with warnings.catch_warnings(), np.printoptions():
        warnings.simplefilter("ignore")
        yield


def _lines(draft: Draft) -> Iterator[str]:
    yield "[OPTIONS]\nUnits LPS"
    yield "[PATTERNS]"
    for index, factors in enumerate(draft.patterns):
        yield f"p{index} {' '.join(map(repr, factors))}"
    yield from _node_lines(draft)
    for index, link in enumerate(draft.links):
        yield from _link_lines(index, link, draft)
    yield "[COORDINATES]"
    for node in range(len(draft.junctions) + len(draft.sources)):
        x, y = draft.coordinates.get(node, (math.nan, math.nan))
        yield f"{node} {x} {y}"
    yield "[VERTICES]"
    for index, (x, y) in draft.vertices:
        yield f"{index} {x} {y}"


def _node_lines(draft: Draft) -> Iterator[str]:
    yield "[JUNCTIONS]"
    for node, junction in enumerate(draft.junctions):
        yield f"{node} {junction.elevation_m} {_demand(*junction.demands[0])}"
    yield "[DEMANDS]"
    for node, junction in enumerate(draft.junctions):
        if len(junction.demands) > 1:
            yield from (f"{node} {_demand(*demand)}" for demand in junction.demands)
    yield "[EMITTERS]"
    for node, junction in enumerate(draft.junctions):
        if junction.emitter:
            yield f"{node} {junction.emitter * _LITRES}"
    for node, source in enumerate(draft.sources, len(draft.junctions)):
        if source.is_tank:
            levels = f"{source.initial_level_m} {source.min_level_m} {source.max_level_m}"
            overflow = "YES" if source.can_overflow else "NO"
            yield f"[TANKS]\n{node} {source.elevation_m} {levels} {source.diameter_m} 0 * {overflow}"
        else:
            yield f"[RESERVOIRS]\n{node} {source.elevation_m} {_pattern(source.head_pattern)}"


def _link_lines(index: int, link: Link, draft: Draft) -> Iterator[str]:
    ends = f"{index} {link.start} {link.end}"
    diameter = link.diameter_m * _MILLIMETRES
    if link.kind <= Kind.CHECK_VALVE:
        state = "CV" if link.kind == Kind.CHECK_VALVE else link.status.name
        yield f"[PIPES]\n{ends} {link.length_m} {diameter} {link.roughness} {link.minor_loss} {state}"
        return
    if link.kind == Kind.PUMP:
        pump = draft.pumps[index]
        pattern = f"PATTERN {_pattern(pump.speed_pattern)}" if pump.speed_pattern != NONE else ""
        yield f"[PUMPS]\n{ends} POWER {pump.power_kw or 1} SPEED {link.setting} {pattern}"
    else:
        setting = link.setting if link.status == Status.ACTIVE else 0
        if link.kind == Kind.FCV:
            setting *= _LITRES
        kind = _STAND_INS.get(link.kind, link.kind)
        yield f"[VALVES]\n{ends} {diameter} {kind.name} {setting} {link.minor_loss}"
    yield f"[STATUS]\n{index} {link.status.name}"


def _demand(base_m3s: float, pattern: int) -> str:
    return f"{base_m3s * _LITRES} {_pattern(pattern)}"


def _pattern(index: int) -> str:
    return "" if index == NONE else f"p{index}"
