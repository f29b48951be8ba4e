"""A part of a draft as the lines of a file, in the one plain dialect that WNTR reads correctly.

That dialect is metric, has every column filled, and names each element by its number, since WNTR cannot
hold every ID that EPANET can. Curves, valve types that need one, leaks and energy stay in the draft.
"""

from collections.abc import Iterator

from nshyd.inp.draft import Draft, Link
from nshyd.inp.wntr.parts import Part
from nshyd.network.codes import NONE, Kind, Status

_LITRES = _MILLIMETRES = 1000
_STAND_INS = {Kind.GPV: Kind.TCV, Kind.PCV: Kind.TCV}
_PIPE_STATES = {
    Kind.PIPE: {status: status.name for status in Status},
    Kind.CHECK_VALVE: dict.fromkeys(Status, "CV"),
}


class _PatternNames(dict[int, str]):
    """Its keys are the patterns that have been asked for."""

    def __missing__(self, number: int) -> str:
        return self.setdefault(number, "" if number == NONE else f"p{number}")


def lines_of(part: Part, draft: Draft) -> list[str]:
    """Patterns of another part that this one uses are there too, but without their values."""
    patterns = _PatternNames()
    lines = ["[OPTIONS]", "Units LPS"]
    lines += _junction_lines(part, draft, patterns)
    lines += _source_lines(part, draft, patterns)
    lines += _link_lines(part, draft, patterns)
    lines += _map_lines(part, draft)
    lines += _pattern_lines(part, draft, patterns)
    return lines


def pattern_number(name: str | None) -> int:
    return int(name[1:]) if name else NONE


def _junction_lines(part: Part, draft: Draft, patterns: _PatternNames) -> Iterator[str]:
    demands, emitters = ["[DEMANDS]"], ["[EMITTERS]"]
    yield "[JUNCTIONS]"
    for node in part.junctions:
        junction = draft.junctions[node]
        base_m3s, pattern = junction.demands[0]
        yield f"{node} {junction.elevation_m!r} {base_m3s * _LITRES!r} {patterns[pattern]}"
        if len(junction.demands) > 1:
            for base_m3s, pattern in junction.demands:
                demands.append(f"{node} {base_m3s * _LITRES!r} {patterns[pattern]}")
        if junction.emitter:
            emitters.append(f"{node} {junction.emitter * _LITRES}")
    yield from demands + emitters


def _source_lines(part: Part, draft: Draft, patterns: _PatternNames) -> Iterator[str]:
    for node in part.sources:
        source = draft.source(node)
        if source.is_tank:
            levels = f"{source.initial_level_m} {source.min_level_m} {source.max_level_m}"
            overflow = "YES" if source.can_overflow else "NO"
            yield from ("[TANKS]", f"{node} {source.elevation_m} {levels} {source.diameter_m} 0 * {overflow}")
        else:
            yield from ("[RESERVOIRS]", f"{node} {source.elevation_m} {patterns[source.head_pattern]}")


def _link_lines(part: Part, draft: Draft, patterns: _PatternNames) -> Iterator[str]:
    devices: list[str] = []
    yield "[PIPES]"
    for index in part.links:
        link = draft.links[index]
        if states := _PIPE_STATES.get(link.kind):
            yield (
                f"{index} {link.start} {link.end} {link.length_m!r} {link.diameter_m * _MILLIMETRES!r} "
                f"{link.roughness!r} {link.minor_loss!r} {states[link.status]}"
            )
        else:
            devices += _device_lines(index, draft, patterns)
    yield from devices


def _device_lines(index: int, draft: Draft, patterns: _PatternNames) -> Iterator[str]:
    link = draft.links[index]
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


def _map_lines(part: Part, draft: Draft) -> Iterator[str]:
    yield "[COORDINATES]"
    for node in part.nodes:
        if point := draft.coordinates.get(node):
            yield f"{node} {point[0]!r} {point[1]!r}"
    yield "[VERTICES]"
    for index in part.links:
        for x, y in draft.vertices.get(index, ()):
            yield f"{index} {x!r} {y!r}"


def _pattern_lines(part: Part, draft: Draft, patterns: _PatternNames) -> Iterator[str]:
    yield "[PATTERNS]"
    for number in part.patterns:
        yield f"{patterns[number]} {' '.join(map(repr, draft.patterns[number]))}"
    yield from (f"{name} 1" for number, name in patterns.items() if name and number not in part.patterns)
