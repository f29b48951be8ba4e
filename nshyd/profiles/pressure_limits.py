"""A table of the pressures between which each junction's demand goes from none to all."""

import os
from dataclasses import replace

import numpy as np

from nshyd.errors import Problem
from nshyd.network import limits
from nshyd.network.columns import table
from nshyd.network.demands import has_demand
from nshyd.network.model import Network, PressureLimits
from nshyd.profiles.headings import ID_WORDS, Role, recogniser
from nshyd.profiles.listing import Listing
from nshyd.profiles.names import Junctions
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import UNSTATED, unit_of
from nshyd.text.wording import count

_ROLES = (
    Role("junction", ("junction node", "id"), ID_WORDS),
    Role("minimum", ("minimum min",), "pressure"),
    Role("required", ("required req",), "pressure"),
)
_EXPECTED = "it needs the columns junction, minimum and required"


def with_pressure_limits(network: Network, path: str | os.PathLike[str]) -> Network:
    """Return the network under pressure-driven demand. Other junctions, and empty cells, keep its options."""
    sheet = Sheet(path, recogniser(_ROLES), _EXPECTED)
    listing, report = Listing(sheet, _ROLES, _EXPECTED, numeric=("minimum", "required")), sheet.report
    places = [listing.at["minimum"], listing.at["required"]]
    _check_units(listing, network.units.labels["pressure"])
    junctions, records = Junctions(network, "has no demand"), []
    lines: dict[int, int | None] = {}
    for row, junction in listing.rows("junction", junctions):
        name = network.node_ids[junction]
        if junction in lines:
            report.error(row, f"junction {name} is already on line {lines[junction]}", "keep one row")
        else:
            lines[junction] = row.line
            records.append({"junction": junction, **_limits(sheet, row, name, places, network)})
    listing.finish("junction that has limits")
    own = table(PressureLimits, records)
    return replace(
        network,
        options=replace(network.options, pressure_driven=True),
        pressure_limits=own,
        notes=(*network.notes, *report.warnings, *_unlisted(network, own, report.file)),
    )


def _check_units(listing: Listing, wanted: str) -> None:
    sheet = listing.sheet
    for role in ("minimum", "required"):
        sheet.check_unit(listing.at[role], wanted)
        if unit_of(listing.unit[role]) not in (UNSTATED, wanted):
            cause = f"column {sheet.header.words[listing.at[role]]} must be in {wanted}, as in the network"
            sheet.report.error(sheet.header, cause, "convert its values, or correct the unit")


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
