"""Hold a scenario table's row of units to the units in which its columns are read."""

import re

from nshyd.network.codes import NONE, SET_BY_PRESSURE, Dosing, Kind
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
    if kind in PARAMETERS and PARAMETERS[kind].is_of_chemical:
        wanted = _chemical_unit(kind, element, network)
        if _as_ratio(cell) != _as_ratio(wanted):
            sheet.check_unit(at, wanted)
    elif kind in PARAMETERS:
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


def _chemical_unit(name: str, element: int | None, network: Network) -> str:
    quality, length = network.quality, network.units.labels["head"]
    mass = quality.unit.partition("/")[0]
    if name == "source_strengths":
        dosings = quality.dosing[quality.dosing != NONE] if element is None else quality.dosing[[element]]
        return f"{mass}/min" if (dosings == Dosing.MASS).any() else quality.unit
    if name == "wall_rates":
        return f"{length}/day" if quality.wall_order else f"{mass}/{length}²/day"
    order = quality.bulk_order if name == "bulk_rates" else quality.tank_order
    return "1/day" if order == 1 else f"({quality.unit})^{1 - max(order, 0):g}/day"


def _as_ratio(unit: str) -> str:
    """So that "per day", "1/d" and "/day" are alike."""
    return re.sub(r"^1|ay$|[()]", "", spelling(unit).replace("per", "/").replace("μ", "u"))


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
