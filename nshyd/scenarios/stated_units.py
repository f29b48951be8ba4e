"""Hold a scenario table's row of units to the units in which its columns are read."""

import re

from nshyd.network.codes import SET_BY_PRESSURE, Kind
from nshyd.network.model import Network
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.text.durations import SUFFIXES_S
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import FACTOR, PERCENT, UNSTATED, spelling, unit_of

RATIOS = ("demand_factors", "roughness_factors", "patterns", "speeds")  # which may be given in percent
_AREA = re.compile(r"(.+)2|sq(?:uare|\.)?(.+)")
_COEFFICIENT = re.compile(r"\(?(.+?)\)?/(m|psi)(\d*[.,]?\d+)")
_CLOCK = re.compile(r"h+:m+(:s+)?")


def check_unit(sheet: Sheet, at: int, kind: str, element: int | None, network: Network) -> None:
    """`kind` is a parameter's name, or the heading of a leak's or an outage's size or time."""
    cell = sheet.units.words[at]
    if unit_of(cell) == UNSTATED:
        return
    if kind in PARAMETERS:
        sheet.check_unit(at, _unit_name(kind, element, network), takes_percent=kind in RATIOS)
    elif kind == "leak_area":
        _check_size(sheet, at, f"{network.units.labels['head']}²")
    elif kind == "leak_coefficient":
        pressure = "m" if network.units.is_metric else "psi"
        _check_size(sheet, at, f"{network.units.flow}/{pressure}^{network.options.emitter_exponent:g}")
    elif not (spelling(cell) in SUFFIXES_S or _CLOCK.fullmatch(spelling(cell))):
        sheet.check_unit(at, "s, min, h, d or h:mm")


def is_size_unit(cell: str) -> bool:
    """Whether a cell is the unit of an area or of an emitter's coefficient."""
    return _size_unit(cell) is not None


def _check_size(sheet: Sheet, at: int, wanted: str) -> None:
    if _size_unit(sheet.units.words[at]) != wanted:
        sheet.check_unit(at, wanted)


def _size_unit(cell: str) -> str | None:
    spelt = spelling(cell)
    if (found := _COEFFICIENT.fullmatch(spelt)) and (flow := unit_of(found[1])):
        return f"{flow}/{found[2]}^{float(found[3].replace(',', '.')):g}"
    if (found := _AREA.fullmatch(spelt)) and (length := unit_of(found[1] or found[2])):
        return f"{length}²" if length in ("mm", "cm", "m", "in", "ft") else None
    return None


def _unit_name(name: str, element: int | None, network: Network) -> str:
    labels = network.units.labels
    if name in RATIOS or element is None:
        return FACTOR
    if name == "settings":
        names = dict.fromkeys(SET_BY_PRESSURE, labels["pressure"])
        names |= {Kind.FCV: labels["flow"], Kind.PCV: PERCENT}
        return names.get(Kind(network.links.kind[element]), FACTOR)
    if name == "control_levels":
        return labels["pressure" if network.controls.node[element] < network.junction_count else "head"]
    return {
        "demands": labels["flow"],
        "diameters": "mm" if network.units.is_metric else "in",
        "reservoir_heads": labels["head"],
        "tank_levels": labels["head"],
    }.get(name, "the file's own unit")  # which no stated unit matches, so none is misread
