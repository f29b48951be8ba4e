"""A CSV file of the pressures between which each junction's demand goes from none to all."""

import os
from dataclasses import replace

import numpy as np

from nshyd.errors import Problem
from nshyd.network import limits
from nshyd.network.columns import table
from nshyd.network.demands import has_demand
from nshyd.network.model import Network, PressureLimits
from nshyd.text.remarks import words_of
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import UNSTATED, unit_of
from nshyd.text.wording import count

_ROLES = {
    **dict.fromkeys(("junction", "node", "id"), "junction"),
    **dict.fromkeys(("minimum", "min"), "minimum"),
    **dict.fromkeys(("required", "req"), "required"),
}
_FILLERS = {"pressure", "id", "name", "in"}
_EXPECTED = "it needs the columns junction, minimum and required"


def with_pressure_limits(network: Network, path: str | os.PathLike[str]) -> Network:
    """Return the network under pressure-driven demand. Other junctions, and empty cells, keep its options."""
    sheet = Sheet(path, _known_headings, _EXPECTED)
    report, (junction_at, *limits_at) = sheet.report, _columns(sheet, network)
    nodes, records = {name: node for node, name in enumerate(network.node_ids)}, []
    lines: dict[str, int | None] = {}
    for row in sheet.rows():
        name = row.words[junction_at]
        if not name:
            report.error(row, "the junction is missing")
        elif name not in nodes:
            report.error(row, f"no junction {name}", report.guess(name, network.junction_ids))
        elif nodes[name] >= network.junction_count:
            report.error(row, f"{name} is a tank or reservoir, and has no demand", "remove its row")
        elif name in lines:
            report.error(row, f"junction {name} is already on line {lines[name]}", "keep one row")
        else:
            lines[name] = row.line
            records.append({"junction": nodes[name], **_limits(sheet, row, name, limits_at, network)})
    if not records and not report.errors:
        report.error(sheet.header, "the table has no rows", "add one for each junction that has limits")
    report.raise_errors()
    own = table(PressureLimits, records)
    return replace(
        network,
        options=replace(network.options, pressure_driven=True),
        pressure_limits=own,
        notes=(*network.notes, *report.warnings, *_unlisted(network, own, report.file)),
    )


def _heading(cell: str) -> tuple[str, str]:
    """Return a column's role, if it has one, and the unit that follows it, as in "Min pressure (psi)"."""
    first, *rest = [word for word in words_of(cell) if word != "pressure"] or [""]
    unit = " ".join(word for word in rest if word not in _FILLERS)
    return (_ROLES.get(first, ""), unit) if unit_of(unit) is not None else ("", "")


def _known_headings(cells: list[str]) -> int:
    known = sum(bool(_heading(cell)[0]) for cell in cells)
    return known if known > 1 else 0


def _columns(sheet: Sheet, network: Network) -> list[int]:
    """Return the places of the junction, the minimum and the required pressure."""
    header, report, wanted = sheet.header, sheet.report, network.units.labels["pressure"]
    headings, places = list(map(_heading, header.words)), []
    for role in ("junction", "minimum", "required"):
        found = [at for at, (each, _) in enumerate(headings) if each == role]
        if len(found) != 1:
            report.error(header, f"there is {'more than one' if found else 'no'} column {role}", _EXPECTED)
        places += found
    report.raise_errors()
    sheet.find_units(places[1:], label=places[0])
    for at in places[1:]:
        sheet.check_unit(at, wanted)
        if unit_of(headings[at][1]) not in (UNSTATED, wanted):
            cause = f"column {header.words[at]} must be in {wanted}, as in the network"
            report.error(header, cause, "convert its values, or correct the unit")
    sheet.ignore([at for at in range(len(headings)) if at not in places], places[1:])
    return places


def _limits(sheet: Sheet, row: Row, name: str, places: list[int], network: Network) -> dict[str, float]:
    options, unit_m = network.options, network.units.pressure_m
    usual = options.minimum_pressure_m / unit_m, options.required_pressure_m / unit_m
    low, high = (
        sheet.number(row, at, f"junction {name}: ") if row.words[at] else default
        for at, default in zip(places, usual, strict=True)
    )
    gap, cause = limits.LEAST_PRESSURE_GAP_M / unit_m, ""
    if any(row.words[at].endswith("%") for at in places):
        cause = "a pressure cannot be a percentage"
    elif low < 0:
        cause = f"the minimum must be zero or more, not {low:g}"
    elif high > limits.LARGEST_NUMBER:
        cause = f"the required pressure is beyond the limit of {limits.LARGEST_NUMBER:g}"
    elif high - low < gap * (1 - 1e-9):
        cause = f"the required pressure of {high:g} must be at least {gap:.2g} above the minimum of {low:g}"
    if cause:
        sheet.report.error(row, f"junction {name}: {cause}")
    return {"minimum_m": low * unit_m, "required_m": high * unit_m, "exponent": np.nan}


def _unlisted(network: Network, own: PressureLimits, file: str) -> list[Problem]:
    is_left = has_demand(network)
    is_left[own.junction] = False
    if not is_left.any():
        return []
    options, units = network.options, network.units
    low, high = options.minimum_pressure_m / units.pressure_m, options.required_pressure_m / units.pressure_m
    cause = (
        f"the table leaves out {count(int(is_left.sum()), 'junction')} with a demand; "
        f"there the minimum is {low:g} and the required pressure {high:g} {units.labels['pressure']}"
    )
    return [Problem(cause, file, code="pressure_limits_default")]
