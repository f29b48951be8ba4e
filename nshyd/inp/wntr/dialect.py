"""A draft as the lines of a file, in the one plain dialect that WNTR reads correctly.

That dialect is metric, has every column filled, and names each element by its number, since WNTR cannot
hold every ID that EPANET can. Curves, valve types that need one, leaks and energy stay in the draft.
"""

import math
from collections.abc import Iterator

from nshyd.inp.draft import Draft, Link
from nshyd.network.codes import NONE, Kind, Status

_LITRES = _MILLIMETRES = 1000
_STAND_INS = {Kind.GPV: Kind.TCV, Kind.PCV: Kind.TCV}


def lines_of(draft: Draft) -> list[str]:
    patterns = {index: f"p{index}" for index in range(len(draft.patterns))} | {NONE: ""}
    lines = ["[OPTIONS]", "Units LPS", "[PATTERNS]"]
    lines += (f"p{index} {' '.join(map(repr, factors))}" for index, factors in enumerate(draft.patterns))
    lines += _junction_lines(draft, patterns)
    lines += _source_lines(draft, patterns)
    lines += _link_lines(draft, patterns)
    lines += _map_lines(draft)
    return lines


def pattern_number(name: str | None) -> int:
    return int(name[1:]) if name else NONE


def _junction_lines(draft: Draft, patterns: dict[int, str]) -> Iterator[str]:
    yield "[JUNCTIONS]"
    for node, junction in enumerate(draft.junctions):
        base_m3s, pattern = junction.demands[0]
        yield f"{node} {junction.elevation_m!r} {base_m3s * _LITRES!r} {patterns[pattern]}"
    yield "[DEMANDS]"
    for node, junction in enumerate(draft.junctions):
        if len(junction.demands) > 1:
            for base_m3s, pattern in junction.demands:
                yield f"{node} {base_m3s * _LITRES!r} {patterns[pattern]}"
    yield "[EMITTERS]"
    for node, junction in enumerate(draft.junctions):
        if junction.emitter:
            yield f"{node} {junction.emitter * _LITRES}"


def _source_lines(draft: Draft, patterns: dict[int, str]) -> Iterator[str]:
    for node, source in enumerate(draft.sources, len(draft.junctions)):
        if source.is_tank:
            levels = f"{source.initial_level_m} {source.min_level_m} {source.max_level_m}"
            overflow = "YES" if source.can_overflow else "NO"
            yield from ("[TANKS]", f"{node} {source.elevation_m} {levels} {source.diameter_m} 0 * {overflow}")
        else:
            yield from ("[RESERVOIRS]", f"{node} {source.elevation_m} {patterns[source.head_pattern]}")


def _link_lines(draft: Draft, patterns: dict[int, str]) -> Iterator[str]:
    states = {(Kind.PIPE, status): status.name for status in Status}
    states |= {(Kind.CHECK_VALVE, status): "CV" for status in Status}
    devices = []
    yield "[PIPES]"
    for index, link in enumerate(draft.links):
        if state := states.get((link.kind, link.status)):
            yield (
                f"{index} {link.start} {link.end} {link.length_m!r} {link.diameter_m * _MILLIMETRES!r} "
                f"{link.roughness!r} {link.minor_loss!r} {state}"
            )
        else:
            devices.append((index, link))
    for index, link in devices:
        ends = f"{index} {link.start} {link.end}"
        if link.kind == Kind.PUMP:
            pump = draft.pumps[index]
            pattern = f"PATTERN {patterns[pump.speed_pattern]}" if pump.speed_pattern != NONE else ""
            yield from ("[PUMPS]", f"{ends} POWER {pump.power_kw or 1} SPEED {link.setting} {pattern}")
        else:
            yield from ("[VALVES]", f"{ends} {_valve(link)}")
        yield from ("[STATUS]", f"{index} {link.status.name}")


def _valve(link: Link) -> str:
    setting = link.setting if link.status == Status.ACTIVE else 0
    if link.kind == Kind.FCV:
        setting *= _LITRES
    kind = _STAND_INS.get(link.kind, link.kind)
    return f"{link.diameter_m * _MILLIMETRES} {kind.name} {setting} {link.minor_loss}"


def _map_lines(draft: Draft) -> Iterator[str]:
    nowhere = (math.nan, math.nan)
    yield "[COORDINATES]"
    for node in range(len(draft.junctions) + len(draft.sources)):
        x, y = draft.coordinates.get(node, nowhere)
        yield f"{node} {x!r} {y!r}"
    yield "[VERTICES]"
    for index, (x, y) in draft.vertices:
        yield f"{index} {x!r} {y!r}"
