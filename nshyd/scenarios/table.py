"""Scenarios from a CSV file: a row for each, and columns such as demand_factor, head:R1 and closed."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.model import Floats, Network
from nshyd.scenarios.changes import Changes, Edit
from nshyd.scenarios.checks import Accepted, Elements, accepted
from nshyd.scenarios.no_effect import no_demand_cause
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.spells import Spells, closures
from nshyd.scenarios.stated_units import unit_name
from nshyd.scenarios.totals import scenario_rows
from nshyd.scenarios.unknown_columns import Judge
from nshyd.text.numbers import as_number
from nshyd.text.remarks import or_mark
from nshyd.text.report import Row
from nshyd.text.spelling import one_of
from nshyd.text.spreadsheet import Sheet, column_key
from nshyd.text.unit_names import is_measure

_NAME = "name"
_IN_TABLES = {name: parameter for name, parameter in PARAMETERS.items() if parameter.headings}
_KINDS = {
    _NAME: ("scenario", "name", "scenario_name", "id", "scenario_id"),
    **{name: parameter.headings for name, parameter in _IN_TABLES.items()},
}
_KIND_OF = {word + end: kind for kind, words in _KINDS.items() for word in words for end in ("", "s")}
_EXPECTED = "name the columns " + one_of(
    [
        "scenario",
        *(each.headings[0] for each in _IN_TABLES.values() if each.is_listed or each.is_factor),
        *(f"{each.headings[0]}:ID" for each in _IN_TABLES.values() if not each.is_listed),
    ]
)


@dataclass(frozen=True, eq=False)
class _Column:
    at: int
    allowed: Accepted
    element: int | None  # None for all


def read_scenarios(path: str, network: Network) -> tuple[Changes, list[str], list[Problem]]:
    """Return the scenarios, their names if they have any, and notes. An empty cell changes nothing."""
    sheet = Sheet(path, _known_headings, _EXPECTED)
    columns, texts = _columns(sheet, network)
    lists: dict[str, list[list[int]]] = {kind: [] for kind in texts if kind != _NAME}
    numbers, names, count = array("d"), [], 0
    changing = [*(column.at for column in columns), *(texts[kind] for kind in lists)]
    for row in scenario_rows(sheet, texts.get(_NAME), changing, network):
        numbers.extend(_number(sheet, row, column) for column in columns)
        if _NAME in texts:
            names.append(row.words[texts[_NAME]])
        for kind, rows in lists.items():
            rows.append(
                _listed(sheet, row, row.words[texts[kind]], accepted(PARAMETERS[kind], network).elements)
            )
        count += 1
    sheet.report.raise_errors()
    if not count:
        raise InputError(Problem("the table has no scenarios", path, fix="add a row for each"))
    values = np.array(numbers).reshape(count, len(columns))
    _warn_of_idle(sheet, columns, values)
    spells = Spells.of([closures(links) for links in lists.get("closed", [])])
    return Changes.of(count, list(_edits(columns, values)), spells), names, sheet.report.warnings


def _warn_of_idle(sheet: Sheet, columns: list[_Column], values: Floats) -> None:
    idle = []
    for column, is_used in zip(columns, (values != 1).any(axis=0), strict=True):
        is_idle = column.allowed.is_idle
        if is_used and column.element is not None and is_idle[column.element]:
            idle.append(column.allowed.elements.ids[column.element])
        elif is_used and column.element is None and len(is_idle) and is_idle.all():
            cause = f"no junction has a demand, so {sheet.header.words[column.at]} changes nothing"
            sheet.report.warn(sheet.header, "factor_without_demand", cause)
    if idle:
        sheet.report.warn(sheet.header, "factor_without_demand", no_demand_cause(idle))


def _edits(columns: list[_Column], values: Floats) -> Iterator[Edit]:
    for allowed in dict.fromkeys(column.allowed for column in columns):
        place = {column.element: at for at, column in enumerate(columns) if column.allowed is allowed}
        overall = values[:, [place.pop(None)]] if None in place else None
        if overall is not None:
            yield Edit.of_all(allowed, overall)
        if place:
            own = values[:, list(place.values())]
            yield Edit.of_some(
                allowed, np.array(list(place), np.int32), own if overall is None else overall * own
            )


def _known_headings(cells: list[str]) -> int:
    has_numbers = any(as_number(cell.replace(",", ".")) is not None for cell in cells)
    return 0 if has_numbers else sum(_kind(cell) is not None for cell in cells)


def _kind(heading: str) -> str | None:
    """A heading in percent is not understood, since its numbers would pass for factors."""
    word = heading.partition(":")[0]
    return None if "%" in word else _KIND_OF.get(column_key(word))


def _columns(sheet: Sheet, network: Network) -> tuple[list[_Column], dict[str, int]]:
    """Return the columns of numbers, and the places of those of names and of lists of IDs."""
    header, report = sheet.header, sheet.report
    numeric = {name: accepted(each, network) for name, each in _IN_TABLES.items() if not each.is_listed}
    columns, texts, unknown, seen = [], {}, [], set()
    for at, heading in enumerate(header.words):
        kind, name = _kind(heading), heading.partition(":")[2].strip()
        element = None
        if kind is None:
            unknown += [at] if heading else []
            continue
        if kind not in numeric:
            texts[kind] = at
            if name:
                report.error(header, f"column {heading} takes no ID", "put the IDs in its cells")
        elif name or not PARAMETERS[kind].is_factor:
            element = _element(sheet, heading, name, numeric[kind])
            if element is None:
                continue
        if (kind, element) in seen:
            report.error(header, f"column {heading} repeats an earlier one")
        seen.add((kind, element))
        if kind in numeric:
            columns.append(_Column(at, numeric[kind], element))
    _read_units(sheet, columns, texts, network)
    _check_unknown(sheet, unknown, network)
    sheet.ignore(unknown, [column.at for column in columns])
    if not columns and set(texts) <= {_NAME} and not report.errors:
        report.error(header, "no column changes anything", _EXPECTED)
    report.raise_errors()
    return columns, texts


def _read_units(sheet: Sheet, columns: list[_Column], texts: dict[str, int], network: Network) -> None:
    lists, first = [at for kind, at in texts.items() if kind != _NAME], sheet.first_row()
    links = {name.casefold() for name in network.link_ids}
    listed = [first.words[at] for at in lists] if first else []
    if any(cell.casefold() in links or is_measure(cell) for cell in listed):  # a link may be called X or M
        return
    sheet.find_units([*lists, *(column.at for column in columns)], texts.get(_NAME))
    for column in columns:
        parameter = column.allowed.parameter
        sheet.check_unit(
            column.at, unit_name(parameter, column.element, network), takes_percent=parameter.is_factor
        )


def _check_unknown(sheet: Sheet, columns: list[int], network: Network) -> None:
    judge = Judge(network, [word for word, kind in _KIND_OF.items() if kind != _NAME])
    for at, cells in sheet.cells(columns).items():
        heading = sheet.header.words[at]
        if doubt := judge.doubt(heading, cells):
            why, guess = doubt
            fix = "put % in each cell instead" if "%" in heading else guess or _EXPECTED
            cause = f"column {heading} is not understood, and could be a change: {why}"
            sheet.report.error(sheet.header, cause, or_mark(fix, heading))


def _element(sheet: Sheet, heading: str, name: str, allowed: Accepted) -> int | None:
    if not name:
        sheet.report.error(
            sheet.header, f"column {heading} names no element", f"write {heading.strip(':')}:ID"
        )
        return None
    element = _find(sheet, sheet.header, name, allowed.elements)
    if element is not None and not allowed.applies[element]:
        sheet.report.error(sheet.header, f"column {heading} can be given only for {allowed.parameter.scope}")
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


def _listed(sheet: Sheet, row: Row, cell: str, elements: Elements) -> list[int]:
    names = [cell] if cell in elements.index else re.findall(r"[^\s,;|]+", cell)
    return [found for name in names if (found := _find(sheet, row, name, elements)) is not None]


def _number(sheet: Sheet, row: Row, column: _Column) -> float:
    cell, heading = row.words[column.at], sheet.header.words[column.at]
    if not cell:
        return 1.0 if column.allowed.parameter.is_factor else math.nan
    value = sheet.number(row, column.at)
    if cell.endswith("%") and not column.allowed.parameter.is_factor:
        sheet.report.error(row, f"{heading} must be a value in the file's units, not {cell}")
    elif len(column.allowed.applies) and column.allowed.is_wrong(column.element or 0, value):
        sheet.report.error(
            row, f"{heading} must be {column.allowed.wanted(column.element or 0, value)}, not {cell}"
        )
    return value
