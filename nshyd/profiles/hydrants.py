"""A table of the junctions at which to test fire flow, and the flow that each must give."""

import math
import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network import limits
from nshyd.network.model import Floats, Ints, Network
from nshyd.network.units import FLOW_UNITS
from nshyd.profiles.headings import ID_WORDS, Role, recogniser
from nshyd.profiles.listing import Listing, pages_of
from nshyd.profiles.names import Junctions
from nshyd.text.pages import MemoryPage
from nshyd.text.records import Page
from nshyd.text.remarks import is_amount, is_remark_heading, or_mark, words_of
from nshyd.text.report import Row
from nshyd.text.spelling import did_you_mean
from nshyd.text.spreadsheet import Sheet, find_tables
from nshyd.text.unit_names import UNSTATED, split_unit, unit_of
from nshyd.text.wording import count

_ROLES = (
    Role("junction", ("junction node", "hydrant", "id name label"), f"{ID_WORDS} fire nearest asset"),
    Role(
        "flow",
        ("required needed requirement nff rff", "fire fireflow ff", "flow flowrate q"),
        "req reqd design target minimum min demand rate hydrant",
        is_needed=False,
    ),
)
_EXPECTED = "it needs a column junction, and may have a column flow"
_LIKE_FLOW = re.compile(r"flow|demand|discharge|fire|\bq\b")
_NO_VALUE = "-–—"


class Hydrants(NamedTuple):
    junction: Ints  # each once, in the table's order
    flow: Floats  # in the network's unit of flow; NaN where the table gives none
    notes: tuple[Problem, ...] = ()


def read_hydrants(network: Network, source: Any) -> Hydrants:
    """Read a file, a DataFrame, a mapping of junctions to flows, or a sequence of junctions."""
    junctions = Junctions(network, "can have no hydrant")
    sheet = _open(_pages(source), junctions)
    listing = Listing(sheet, _ROLES, _EXPECTED, numeric=("flow",))
    flows = _Flows(listing, network.units.flow)
    found: dict[int, tuple[Row, float]] = {}
    for row, junction in listing.rows("junction", junctions):
        name = network.node_ids[junction]
        first, flow = found.setdefault(junction, (row, own := flows.read(row, name)))
        if first is not row:
            found[junction] = first, (larger := float(np.fmax(flow, own)))
            kept = "" if math.isnan(larger) else f", for the larger flow of {larger:g} {network.units.flow}"
            cause = f"junction {name} is already on line {first.line}, and is tested once{kept}"
            sheet.report.warn(row, "hydrant_repeated", cause)
    listing.finish("hydrant")
    if "flow" in listing.at and (blank := [row for row, flow in found.values() if math.isnan(flow)]):
        cause = f"the table gives no flow for {count(len(blank), 'hydrant')}, the first on this line"
        sheet.report.warn(blank[0], "hydrant_without_flow", cause)
    required = np.array([flow for _, flow in found.values()])
    return Hydrants(np.array(list(found), np.int32), required, tuple(sheet.report.warnings))


def _pages(source: Any) -> list[Page]:
    is_table = isinstance(source, str | bytes | os.PathLike) or hasattr(source, "columns")
    if is_table or not isinstance(source, Iterable):
        return pages_of(source, "hydrants", "a path, a DataFrame, a mapping of IDs to flows or a list of IDs")
    if hasattr(source, "items") and not _is_column(source):
        return [MemoryPage("hydrants", ("junction", "flow"), source.items())]
    return [MemoryPage("hydrants", ("junction",), ([name] for name in source))]


def _is_column(source: Any) -> bool:
    """Whether this is a pandas Series of IDs, whose index only numbers them, and not one of flows."""
    if not hasattr(source, "notna") or source.index.dtype.kind not in "iu":
        return False
    if source.dtype.kind in "iuf" and source.index.tolist() != list(range(len(source))):
        raise InputError("the IDs of hydrants may be this Series' index or its values; give a dict or a list")
    return True


def _open(pages: list[Page], junctions: Junctions) -> Sheet:
    """Look for both headings before one alone, since "Hydrants" is also a title; and last for a bare list."""

    def is_id(cells: list[str]) -> int:
        return sum(map(bool, cells)) == 1 and bool(junctions.meant_by(cells[-1]))

    def has_both(cells: list[str]) -> int:  # a sheet of pressure limits has a column "required" too
        known = recogniser(_ROLES)(cells)
        return known and known + any(_LIKE_FLOW.search(cell.casefold()) for cell in cells)

    def has_junction(cells: list[str]) -> int:
        return 0 if is_id(cells) else recogniser(_ROLES[:1], least=1)(cells)

    for recognise in (has_both, has_junction):
        if find_tables(pages, recognise):
            return Sheet(pages, recognise, _EXPECTED)
    return Sheet(pages, is_id, _EXPECTED, heading="junction")


class _Flows:
    """The column of flows. A unit may be in its heading, under that, or in each cell."""

    def __init__(self, listing: Listing, wanted: str) -> None:
        self._listing, self._sheet, self._wanted = listing, listing.sheet, wanted
        self._noted = {wanted}
        self._unit = wanted
        if "flow" in listing.at:
            self._find_unit()
        else:
            self._check_unread()
        self._sheet.report.raise_errors()

    def read(self, row: Row, junction: str) -> float:
        cell, prefix, report = self._listing.cell(row, "flow"), f"junction {junction}: ", self._sheet.report
        if not cell.strip(_NO_VALUE):
            return math.nan
        number, written = split_unit(cell)
        if (unit := unit_of(written)) not in FLOW_UNITS:
            number, unit = cell, unit_of(getattr(cell, "unit", ""))
        unit = unit if unit and unit in FLOW_UNITS else self._unit
        flow = self._sheet.number(row, self._listing.at["flow"], prefix, part=number)
        if cell.endswith("%"):
            report.error(row, f"{prefix}a flow cannot be a percentage")
        elif flow <= 0:
            report.error(row, f"{prefix}the flow must be above zero, not {cell}", "or leave the cell empty")
        elif flow > limits.LARGEST_NUMBER:
            report.error(row, f"{prefix}the flow is beyond the limit of {limits.LARGEST_NUMBER:g}")
        if unit not in self._noted:
            self._noted.add(unit)
            report.warn(
                None, "unit_converted", f"flows in {unit} are converted to the network's {self._wanted}"
            )
        return flow * (FLOW_UNITS[unit][1] / FLOW_UNITS[self._wanted][1])

    def _find_unit(self) -> None:
        sheet, at = self._sheet, self._listing.at["flow"]
        units = set()
        for row, stated in ((sheet.header, self._listing.unit["flow"]), (sheet.units, sheet.units.words[at])):
            if (unit := unit_of(stated)) in FLOW_UNITS:
                units.add(unit)
            elif unit != UNSTATED:
                cause = f"{stated.strip('()[]')} is no unit of flow that nshyd knows"
                sheet.report.error(row, cause, "use one such as L/s, m3/h or gpm")
        if len(units) > 1:
            cause = f"the unit {sheet.units.words[at]} contradicts the heading {sheet.header.words[at]}"
            sheet.report.error(sheet.units, cause, "correct one of them")
        self._unit = next(iter(units), None) or self._wanted

    def _check_unread(self) -> None:
        """Refuse a column that may be the flows, or every hydrant would be tested for another."""
        sheet = self._sheet
        for at, cells in sheet.cells(self._listing.unread).items():
            heading = sheet.header.words[at]
            words = words_of(heading)
            units = [heading, *words, *re.findall(r"[(\[].*[)\]]", heading), *cells]
            is_like = bool(_LIKE_FLOW.search(" ".join(words)) or did_you_mean(heading, ["flow"]))
            is_like = is_like or any(unit_of(text.lstrip("0123456789., ")) in FLOW_UNITS for text in units)
            is_other = is_remark_heading(heading) or "available" in words
            if is_like and not is_other and any(map(is_amount, cells)):
                cause = f"column {heading} may or may not be the required flow"
                sheet.report.error(sheet.header, cause, or_mark("if it is, call it flow", heading))
