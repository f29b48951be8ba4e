"""Scenarios from a CSV file: a row for each, and columns such as demand_factor, head:R1 and closed."""

import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.model import Ints, Network
from nshyd.simulation.scenarios import FACTORS, QUANTITIES, Edit, Edits, Elements, Quantity, quantity
from nshyd.text.numbers import as_number
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet, column_key

_KINDS = {
    "name": ("scenario", "name", "scenario_name", "id", "scenario_id"),
    "closed": ("closed", "closed_link"),
    "demand_factors": ("demand_factor", "demand_multiplier"),
    "roughness_factors": ("roughness_factor", "roughness_multiplier"),
    "diameters": ("diameter",),
    "reservoir_heads": ("head", "reservoir_head"),
    "settings": ("setting", "speed"),
}
_KIND_OF = {word + end: kind for kind, words in _KINDS.items() for word in words for end in ("", "s")}
_EXPECTED = (
    "name the columns scenario, closed, demand_factor, roughness_factor, "
    "demand_factor:ID, roughness_factor:ID, diameter:ID, head:ID or setting:ID"
)


@dataclass(frozen=True, eq=False)
class _Column:
    at: int
    name: str
    rules: Quantity
    element: int | None  # None for all


def read_scenarios(path: str, network: Network) -> tuple[Edits, list[str]]:
    """Return the scenarios and their names, if they have any. An empty cell changes nothing."""
    sheet = Sheet(path, _is_header, _EXPECTED)
    columns, texts = _columns(sheet, network)
    links = Elements("link", network.link_ids)
    numbers, names, closed, count = array("d"), [], [], 0
    for row in sheet.rows():
        numbers.extend(_number(sheet, row, column) for column in columns)
        if "name" in texts:
            names.append(row.words[texts["name"]])
        if "closed" in texts:
            closed.append(_closed(sheet, row, row.words[texts["closed"]], links))
        count += 1
    sheet.report.raise_errors()
    if not count:
        raise InputError(Problem("the table has no scenarios", path, fix="add a row for each"))
    values, edits = np.array(numbers).reshape(count, len(columns)), []
    for name in QUANTITIES:
        for is_overall in (True, False):
            places = [
                i for i, c in enumerate(columns) if c.name == name and (c.element is None) == is_overall
            ]
            if places:
                edits.append(Edit(name, _elements([columns[i] for i in places]), values[:, places]))
    return Edits(count, tuple(edits), closed), names


def _elements(columns: list[_Column]) -> Ints:
    if columns[0].element is None:
        return np.arange(len(columns[0].rules.applies), dtype=np.int32)
    return np.array([column.element for column in columns], np.int32)


def _is_header(cells: list[str]) -> bool:
    return any(map(_kind, cells)) and all(as_number(cell.replace(",", ".")) is None for cell in cells)


def _kind(heading: str) -> str | None:
    """A heading in percent is not understood, since its numbers would pass for factors."""
    word = heading.partition(":")[0]
    return None if "%" in word else _KIND_OF.get(column_key(word))


def _columns(sheet: Sheet, network: Network) -> tuple[list[_Column], dict[str, int]]:
    """Return the columns of numbers, and the places of those of names and closed links."""
    header, report = sheet.header, sheet.report
    quantities = {name: quantity(network, name) for name in QUANTITIES}
    columns, texts, seen = [], {}, set()
    for at, heading in enumerate(header.words):
        kind, name = _kind(heading), heading.partition(":")[2].strip()
        element = None
        if kind is None:
            # A column of words is a remark, unless it looks meant to be something else.
            guess = report.guess(column_key(heading.partition(":")[0]), _KIND_OF)
            guess = "put % in each cell instead" if "%" in heading else guess
            if heading and (guess or name or at in sheet.numeric_columns or _names_links(sheet, at, network)):
                report.error(header, f"column {heading} is not understood", guess or _EXPECTED)
            continue
        if kind not in quantities:
            texts[kind] = at
            if name:
                report.error(header, f"column {heading} takes no ID", "put the IDs in its cells")
        elif name or kind not in FACTORS:
            element = _element(sheet, heading, name, quantities[kind])
            if element is None:
                continue
        if (kind, element) in seen:
            report.error(header, f"column {heading} repeats an earlier one")
        seen.add((kind, element))
        if kind in quantities:
            columns.append(_Column(at, kind, quantities[kind], element))
    if not columns and "closed" not in texts and not report.errors:
        report.error(header, "no column changes anything", _EXPECTED)
    report.raise_errors()
    return columns, texts


def _names_links(sheet: Sheet, at: int, network: Network) -> bool:
    links = set(network.link_ids)
    return any(row.words[at] in links for row in sheet.rows())


def _element(sheet: Sheet, heading: str, name: str, rules: Quantity) -> int | None:
    if not name:
        sheet.report.error(
            sheet.header, f"column {heading} names no element", f"write {heading.strip(':')}:ID"
        )
        return None
    element = _find(sheet, sheet.header, name, rules.elements)
    if element is not None and not rules.applies[element]:
        sheet.report.error(sheet.header, f"column {heading} can be given only for {rules.scope}")
    return element


def _find(sheet: Sheet, row: Row, name: str, elements: Elements) -> int | None:
    """An ID may be in another letter case, if only one fits."""
    if name in elements.index:
        return elements.index[name]
    alike = [place for place, other in enumerate(elements.ids) if other.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    sheet.report.error(row, f"no {elements.noun} {name}", sheet.report.guess(name, elements.ids))
    return None


def _closed(sheet: Sheet, row: Row, cell: str, links: Elements) -> list[int]:
    names = [cell] if cell in links.index else re.findall(r"[^\s,;|]+", cell)
    return [link for name in names if (link := _find(sheet, row, name, links)) is not None]


def _number(sheet: Sheet, row: Row, column: _Column) -> float:
    cell, heading = row.words[column.at], sheet.header.words[column.at]
    if not cell:
        return 1.0 if column.name in FACTORS else math.nan
    value = sheet.number(row, column.at)
    if cell.endswith("%") and column.name not in FACTORS:
        sheet.report.error(row, f"{heading} must be a value in the file's units, not {cell}")
    elif column.rules.is_wrong(column.element or 0, value):
        sheet.report.error(row, f"{heading} must be {column.rules.demanded(value)}, not {cell}")
    return value
