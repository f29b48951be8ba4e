"""[PIPES], [PUMPS] and [VALVES], and the leaks in [LEAKAGE]."""

from collections.abc import Sequence

from nshyd.inp.draft import Draft, Link, Pump
from nshyd.inp.fields import Column, Keywords, Sign, number, numbers
from nshyd.inp.sections.curves import Use, use_curve
from nshyd.network import limits
from nshyd.network.codes import NONE, Friction, Kind, Status
from nshyd.network.units import HORSEPOWER_KW, roughness_unit, setting_unit
from nshyd.text.numbers import as_number
from nshyd.text.report import Row

_MINOR_LOSS = Column("minor loss coefficient", Sign.NOT_NEGATIVE, 0.0)
_DEFAULT_ROUGHNESS = {
    Friction.HAZEN_WILLIAMS: 130,
    Friction.DARCY_WEISBACH: 0.0005,
    Friction.CHEZY_MANNING: 0.01,
}
_PLAIN_STATES = {
    "OPEN": (Kind.PIPE, Status.OPEN),
    "CLOSED": (Kind.PIPE, Status.CLOSED),
    "CV": (Kind.CHECK_VALVE, Status.OPEN),
}
_PIPE_STATES = Keywords("pipe status", _PLAIN_STATES)
_PUMP_KEYWORDS = Keywords(
    "pump keyword", {"HEAD": "head", "POWEr": "power", "SPEEd": "speed", "PATTern": "pattern"}
)
_POWER = Column("power", Sign.POSITIVE)
_SPEED = Column("speed", Sign.NOT_NEGATIVE)
_VALVE_KINDS = Keywords("valve type", {kind.name: kind for kind in Kind if kind > Kind.PUMP})
_VALVE_DIAMETER = Column("diameter", Sign.POSITIVE)
_SETTING = Column("setting", default=0.0)
_LEAK = (Column("leak area", Sign.NOT_NEGATIVE), Column("leak expansion", Sign.NOT_NEGATIVE))


def read_links(rows: Sequence[Row], draft: Draft) -> None:
    pipe_columns = (
        Column("length", Sign.POSITIVE, 330.0),
        Column("diameter", Sign.POSITIVE, 10.0),
        Column("roughness", Sign.POSITIVE, _DEFAULT_ROUGHNESS[draft.options.friction]),
    )
    roughness_si = roughness_unit(draft.options.friction, draft.units)
    for row in rows:
        if row.section == "PIPES" and (link := _plain_pipe(row.words, draft, roughness_si)):
            if draft.link_names.add(row):
                draft.links.append(link)
            continue
        start = draft.node_names.find(row, 1, "start node")
        end = draft.node_names.find(row, 2, "end node")
        if start == end != NONE:
            draft.report.error(row, f"it starts and ends at the same node, {row.words[1]}")
        link, pump = Link(Kind.PIPE, start, end), None
        if row.section == "PIPES":
            _fill_pipe(link, row, pipe_columns, draft)
        elif row.section == "PUMPS":
            pump = _fill_pump(link, row, draft)
        else:
            _fill_valve(link, row, draft)
        if draft.link_names.add(row):
            if pump:
                draft.pumps[len(draft.links)] = pump
            draft.links.append(link)


def _plain_pipe(words: list[str], draft: Draft, roughness_si: float) -> Link | None:
    """The pipe of a row in the usual form that calls for no message. Such rows are most of a large file."""
    if not 6 <= len(words) <= 8:
        return None
    nodes, units = draft.node_names.index, draft.units
    try:
        start, end = nodes[words[1]], nodes[words[2]]
        length, diameter, roughness = float(words[3]), float(words[4]), float(words[5])
        minor_loss = float(words[6]) if len(words) > 6 else 0.0
        kind, status = _PLAIN_STATES[words[7].upper() if len(words) > 7 else "OPEN"]
    except (KeyError, ValueError):
        return None
    least, most = limits.SMALLEST_SIZE, limits.LARGEST_NUMBER
    is_sized = least <= length <= most and least <= diameter <= most and least <= roughness <= most
    if not (is_sized and 0 <= minor_loss <= most) or start == end or "_" in "".join(words[3:7]):
        return None
    length_m, diameter_m = length * units.length_m, diameter * units.diameter_m
    return Link(kind, start, end, length_m, diameter_m, roughness * roughness_si, minor_loss, status)


def _fill_pipe(link: Link, row: Row, columns: tuple[Column, ...], draft: Draft) -> None:
    report, words, units = draft.report, row.words, draft.units
    length, diameter, roughness = numbers(row, 3, columns, report)
    link.length_m = length * units.length_m
    link.diameter_m = diameter * units.diameter_m
    link.roughness = roughness * roughness_unit(draft.options.friction, units)
    if 3 <= len(words) < 6:
        taken = ", ".join(f"{column.name} {column.default:g}" for column in columns[len(words) - 3 :])
        report.warn(row, "default_used", f"the row is short, so the pipe gets EPANET's {taken}")

    # The status may stand in the place of the minor loss.
    state = _PIPE_STATES.find(words[6]) if len(words) > 6 and words[6][:1].isalpha() else None
    if state is None:
        link.minor_loss = number(row, 6, _MINOR_LOSS, report)
    if len(words) > 7:
        state = _PIPE_STATES.read(row, 7, report)
    if state:
        link.kind, link.status = state


def _fill_pump(link: Link, row: Row, draft: Draft) -> Pump:
    report, words = draft.report, row.words
    link.kind, link.setting = Kind.PUMP, 1.0
    pump = Pump()
    if len(words) > 3 and as_number(words[3]) is not None:
        fix = (
            f"write POWER {words[3]}" if len(words) == 4 else "put them in [CURVES] and write HEAD <curve ID>"
        )
        report.error(row, "bare numbers in a pump row belong to version 1 of the format", fix)
        return pump

    errors = report.error_count
    for at in range(3, len(words) - 1, 2):  # like EPANET, pass over a last keyword that has no value
        match _PUMP_KEYWORDS.read(row, at, report):
            case "head":
                link.curve = use_curve(row, at + 1, Use.PUMP, draft)
            case "power":
                pump.power_kw = number(row, at + 1, _POWER, report)
            case "speed":
                link.setting = number(row, at + 1, _SPEED, report)
            case "pattern":
                pump.speed_pattern = draft.pattern_names.find(row, at + 1)
    if len(words) > 3 and len(words) % 2 == 0:
        report.warn(row, "row_ignored", f"{words[-1]} has no value, and is ignored")
    if link.setting == 0:
        link.status = Status.CLOSED

    if link.curve != NONE:
        pump.power_kw = 0.0
    elif pump.power_kw == 0:
        if report.error_count == errors:
            report.error(
                row, "it has neither a head curve nor a power", "add HEAD <curve ID> or POWER <value>"
            )
    elif draft.units.is_metric:
        cause = f"the pump delivers the {pump.power_kw:g} kW written; EPANET 2.3.5 makes it 34% more"
        report.note(row, "pump_power_si", words[0], cause)
    else:
        pump.power_kw *= HORSEPOWER_KW
    return pump


def _fill_valve(link: Link, row: Row, draft: Draft) -> None:
    report = draft.report
    link.diameter_m = number(row, 3, _VALVE_DIAMETER, report) * draft.units.diameter_m
    kind = _VALVE_KINDS.read(row, 4, report)
    link.kind = kind or Kind.TCV
    link.minor_loss = number(row, 6, _MINOR_LOSS, report)
    if kind == Kind.GPV:
        link.curve = use_curve(row, 5, Use.HEAD_LOSS, draft)
    elif kind:
        link.status = Status.ACTIVE
        link.setting = number(row, 5, _SETTING, report) * setting_unit(kind, draft.units)
        if len(row.words) == 5:
            report.warn(row, "default_used", "the row is short, so the valve gets a setting of 0")
    if kind == Kind.PCV and len(row.words) > 7:
        link.curve = use_curve(row, 7, Use.OPENING, draft)


def read_leakage(rows: Sequence[Row], draft: Draft) -> None:
    for row in rows:
        index = draft.link_names.find(row, 0)
        area_mm2, expansion_mm2 = numbers(row, 1, _LEAK, draft.report)
        if index == NONE:
            continue
        link = draft.links[index]
        if link.kind > Kind.CHECK_VALVE:
            draft.report.warn(row, "row_ignored", f"{row.words[0]} is not a pipe, so its leakage is ignored")
        hundreds = link.length_m / draft.units.length_m / 100  # both are given per 100 length units
        link.leak_area_m2 = 1e-6 * area_mm2 * hundreds
        link.leak_expansion_m2_per_m = 1e-6 * expansion_mm2 * hundreds
