"""The nodes and links of a user's WNTR model.

Junctions and pipes are nearly all of a model, so those whose values are well within every limit go straight
into the draft. All else is spelt as rows, whose readers say what is wrong.
"""

import math
from typing import Any

from nshyd.inp.draft import Draft, Junction, Link
from nshyd.inp.sections.links import read_links
from nshyd.inp.sections.nodes import read_demands, read_junctions
from nshyd.inp.wntr.options import per_kwh
from nshyd.inp.wntr.rows import IGNORED, UNLIKE_EPANET, UNLIKE_WNTR, ModelRows, per, row, status_word
from nshyd.network.codes import Kind, Status
from nshyd.network.units import HORSEPOWER_KW, roughness_unit
from nshyd.text.report import Row

_LEAST, _MOST = 1e-9, 1e9  # within `network.limits`, in any unit
_NUMBER = (float, int)
_STUB_M = 1e-3
_PIPE_STATUSES = {0: Status.CLOSED, 1: Status.OPEN}


def add_rows(rows: ModelRows) -> None:
    """Spell the sources, and all that brings a curve with it, since curves are read first."""
    for _, node in rows.model.nodes():
        if node.node_type != "Junction":
            _add_source(rows, node)
    for _, pump in rows.model.pumps():
        _add_pump(rows, pump)
    for _, valve in rows.model.valves():
        _add_valve(rows, valve)


def take_junctions(rows: ModelRows, default_pattern: int, draft: Draft) -> None:
    units, default_name = rows.units, str(rows.model.options.hydraulic.pattern or "")
    # A demand without a pattern names the default one, whether that is defined or not.
    patterns = draft.pattern_names.index | dict.fromkeys((default_name, "", None), default_pattern)
    to_solver, unpatterned = units.flow_m3s / units.exact_flow_m3s, []
    for name, junction in rows.model.junctions():
        elevation_m, demands = junction.elevation, []
        is_plain = isinstance(elevation_m, _NUMBER) and abs(elevation_m) < _MOST and name.strip()
        for demand in junction.demand_timeseries_list._list:
            base_m3s, pattern = demand.base_value, demand.pattern_name
            if pattern in patterns and isinstance(base_m3s, _NUMBER) and abs(base_m3s) < _MOST:
                demands.append((base_m3s * to_solver, patterns[pattern]))
            else:
                is_plain = False
            if pattern is None and base_m3s:
                unpatterned.append(name)
        if not is_plain:
            _spell_junction(rows, junction, default_name, default_pattern, draft)
        elif draft.node_names.add(Row("JUNCTIONS", None, name, [name])):
            draft.junctions.append(Junction(elevation_m, demands or [(0.0, default_pattern)]))
        if junction.emitter_coefficient:
            _add_emitter(rows, junction)
    if default_name in draft.pattern_names.index:
        cause = "a demand of junction {} takes the default pattern; WNTRSimulator keeps it constant"
        rows.note(UNLIKE_WNTR, cause, unpatterned)


def _spell_junction(
    rows: ModelRows, junction: Any, default_name: str, default_pattern: int, draft: Draft
) -> None:
    name, units = junction.name, rows.units
    read_junctions([row("JUNCTIONS", name, per(junction.elevation, units.length_m))], default_pattern, draft)
    demands = [
        row(
            "DEMANDS",
            name,
            per(demand.base_value, units.exact_flow_m3s),
            None if demand.pattern_name == default_name else demand.pattern_name,
        )
        for demand in junction.demand_timeseries_list
    ]
    read_demands(demands, default_pattern, draft)


def _add_emitter(rows: ModelRows, junction: Any) -> None:
    """WNTR converts a coefficient to and from a file's units as if the exponent were 0.5."""
    exponent, usual = rows.model.options.hydraulic.emitter_exponent, rows.usual_units
    unit = usual.exact_flow_m3s / math.sqrt(usual.pressure_m)
    if usual.is_metric and 0 < exponent <= 100:
        unit /= rows.gravity**exponent
    rows.add("EMITTERS", junction.name, per(junction.emitter_coefficient, unit))
    rows.note(UNLIKE_WNTR, "junction {} has an emitter, which WNTRSimulator ignores", [junction.name])


def _add_source(rows: ModelRows, node: Any) -> None:
    length_m = rows.units.length_m
    if node.node_type == "Reservoir":
        rows.add("RESERVOIRS", node.name, per(node.base_head, length_m), node.head_pattern_name)
        if node.head_pattern_name and rows.model.options.time.pattern_start:
            cause = "the head of reservoir {} follows pattern_start; in WNTRSimulator only demands do"
            rows.note(UNLIKE_WNTR, cause, [node.name])
        return
    sizes = (node.elevation, node.init_level, node.min_level, node.max_level, node.diameter)
    curve = rows.curve(node.vol_curve_name, length_m, length_m**3) if node.vol_curve_name else "*"
    overflow = "YES" if node.overflow else "NO"
    least_volume = per(node.min_vol or 0, length_m**3)
    rows.add("TANKS", node.name, *(per(size, length_m) for size in sizes), least_volume, curve, overflow)
    if node.overflow:
        rows.note(UNLIKE_WNTR, "tank {} can overflow, which WNTRSimulator ignores", [node.name])


def take_links(rows: ModelRows, draft: Draft) -> None:
    """In the model's order. Pumps and valves have their rows by now."""
    spelt = {each.words[0]: each for each in rows.sections["LINKS"]}
    for name, link in rows.model.links():
        if name in spelt:
            read_links([spelt[name]], draft)
        elif (pipe := _plain_pipe(link, draft.node_names.index)) is None or not name.strip():
            read_links([_pipe_row(rows, link, draft)], draft)
        elif draft.link_names.add(Row("PIPES", None, name, [name])):
            draft.links.append(pipe)
        status = link.initial_status
        if link._user_status is not status and link._user_status != status and not rows.model.sim_time:
            cause = (
                "link {} starts from its initial_status; in WNTRSimulator, only after reset_initial_values"
            )
            rows.note(UNLIKE_WNTR, cause, [name])


def _plain_pipe(pipe: Any, nodes: dict[str, int]) -> Link | None:
    length_m, diameter_m, roughness, minor_loss = pipe.length, pipe.diameter, pipe.roughness, pipe.minor_loss
    try:
        start, end = nodes[pipe.start_node.name], nodes[pipe.end_node.name]
        status = _PIPE_STATUSES[int(pipe.initial_status)]
        is_sized = _LEAST < length_m < _MOST and _LEAST < diameter_m < _MOST and _LEAST < roughness < _MOST
        if is_sized and 0 <= minor_loss < _MOST and start != end and not pipe.check_valve:
            return Link(Kind.PIPE, start, end, length_m, diameter_m, roughness, minor_loss, status)
    except (KeyError, TypeError):
        pass
    return None


def _ends(link: Any) -> tuple[str, str, str]:
    return link.name, link.start_node_name, link.end_node_name


def _pipe_row(rows: ModelRows, pipe: Any, draft: Draft) -> Row:
    units, length_m, state = rows.units, pipe.length, status_word(pipe.initial_status)
    if length_m == 0:  # as `split_pipe` makes at either end
        length_m = _STUB_M
        rows.note(
            UNLIKE_EPANET, "pipe {} has no length, and gets 1 mm; EpanetSimulator refuses it", [pipe.name]
        )
    if pipe.check_valve and state == "CLOSED" and not _is_controlled(rows.model, pipe):
        rows.note(UNLIKE_EPANET, "check valve {} stays closed; EpanetSimulator opens it", [pipe.name])
    elif pipe.check_valve:
        state = "CV"
    return row(
        "PIPES",
        *_ends(pipe),
        per(length_m, units.length_m),
        per(pipe.diameter, units.diameter_m),
        per(pipe.roughness, roughness_unit(draft.options.friction, units)),
        pipe.minor_loss,
        "OPEN" if state == "ACTIVE" else state,
    )


def _is_controlled(model: Any, link: Any) -> bool:
    return any(action.target()[0] is link for _, control in model.controls() for action in control.actions())


def _add_pump(rows: ModelRows, pump: Any) -> None:
    units = rows.units
    if pump.pump_type == "HEAD":
        words: list[Any] = ["HEAD", rows.curve(pump.pump_curve_name, units.exact_flow_m3s, units.length_m)]
        points = (
            rows.model.get_curve(pump.pump_curve_name).points
            if pump.pump_curve_name in rows.model.curves
            else []
        )
        if len(points) > 3 or (len(points) == 3 and points[0][0] != 0):
            cause = "the curve of pump {} is straight between its points; WNTRSimulator fits one formula"
            rows.note(UNLIKE_WNTR, cause, [pump.name])
    else:
        words = ["POWER", per(pump.power, 1000 * (1 if units.is_metric else HORSEPOWER_KW))]
    if pump.speed_pattern_name:
        words += ["PATTERN", pump.speed_pattern_name]
    rows.add("PUMPS", *_ends(pump), *words, "SPEED", _speed(rows, pump))
    if pump.efficiency_curve_name:
        curve = rows.curve(pump.efficiency_curve_name, units.exact_flow_m3s, 1)
        rows.add("ENERGY", "Pump", pump.name, "Efficiency", curve)
    if pump.energy_price:
        rows.add("ENERGY", "Pump", pump.name, "Price", per_kwh(pump.energy_price))
    if pump.energy_pattern:
        rows.add("ENERGY", "Pump", pump.name, "Pattern", pump.energy_pattern)


def _speed(rows: ModelRows, pump: Any) -> Any:
    """As in EpanetSimulator: a pattern, else a closed status, else `initial_setting` unless that is 1."""
    is_set, is_closed = pump.initial_setting not in (None, 1), status_word(pump.initial_status) == "CLOSED"
    speed = 0 if is_closed else pump.initial_setting if is_set else pump.base_speed
    if pump.speed_pattern_name:
        if speed != 1:
            cause = "pump {} runs at its speed pattern, whatever its base_speed, initial_setting or status"
            rows.note(IGNORED, cause + ", as in EpanetSimulator", [pump.name])
    elif pump.base_speed not in (1, speed):
        why = "it starts closed, and opens at speed 1" if is_closed else "its initial_setting holds"
        rows.note(
            IGNORED, f"the base_speed of pump {{}} is ignored: {why}, as in EpanetSimulator", [pump.name]
        )
    elif is_set and not is_closed and isinstance(speed, int) and speed != pump.base_speed:
        cause = "pump {} runs at its initial_setting, which EpanetSimulator takes only as a float"
        rows.note(UNLIKE_EPANET, cause, [pump.name])
    return speed


def _add_valve(rows: ModelRows, valve: Any) -> None:
    units = rows.units
    if valve.valve_type == "GPV":
        setting = rows.curve(valve.headloss_curve_name, units.exact_flow_m3s, units.length_m)
    else:
        setting = rows.setting(valve, valve.initial_setting)
    diameter = per(valve.diameter, units.diameter_m)
    rows.add("VALVES", *_ends(valve), diameter, valve.valve_type, setting, valve.minor_loss)
    rows.add("STATUS", valve.name, status_word(valve.initial_status))


def take_map(model: Any, draft: Draft) -> None:
    if any(any(node.coordinates) for _, node in model.nodes()):  # without a map, WNTR puts every node at 0, 0
        nodes = draft.node_names.index
        draft.coordinates = {
            nodes[name]: node.coordinates for name, node in model.nodes() if _is_point(node.coordinates)
        }
    links = enumerate(link.vertices for _, link in model.links())
    draft.vertices = {index: list(filter(_is_point, points)) for index, points in links if points}
    draft.node_tags = {name: str(node.tag) for name, node in model.nodes() if node.tag}
    draft.link_tags = {name: str(link.tag) for name, link in model.links() if link.tag}


def _is_point(point: Any) -> bool:
    try:
        x, y = point
        return math.isfinite(x + y)
    except (TypeError, ValueError):
        return False
