"""The columns of a scenario table that give a parameter a number, or a series of them."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nshyd.network.model import Floats, Network
from nshyd.scenarios.changes import Edit
from nshyd.scenarios.checks import accepted
from nshyd.scenarios.no_effect import no_demand_cause
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.scenarios.stated_units import RATIOS
from nshyd.scenarios.table_columns import Column
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet

_SERIES = ("demands", "patterns", "speeds")
_OVERRULED_BY = {"demand_factors": "demands", "settings": "speeds", "control_levels": "speeds"}
_BETWEEN = re.compile(r"(?:,?[ \t\r\n;|])+")  # not the unbreakable spaces that group digits
_GROUPED_OR_TWO = re.compile(r"-?[1-9]\d{0,2} \d{3}([.,]\d+)?")
_SEVERAL = re.compile(r"[\d.,]+(?:[ ;]+(?!\d{3}\b)[\d.,]+)+")


class ValueReader:
    """Give it each row, and then take the edits."""

    def __init__(self, sheet: Sheet, columns: list[Column], network: Network) -> None:
        self._sheet, self._columns, self._network, self._count = sheet, columns, network, 0
        self._allowed = {column.kind: accepted(PARAMETERS[column.kind], network) for column in columns}
        self._numbers = array("d")  # [scenario, column]: those that hold from the start
        # By column and length: the scenarios that have such a series, and its values in each.
        self._series: dict[tuple[Column, int], tuple[list[int], array]] = defaultdict(
            lambda: ([], array("d"))
        )
        by_target = {(column.kind, column.element): column for column in columns}
        self._stronger = {
            column: by_target[target]
            for column in columns
            if (target := (_OVERRULED_BY.get(column.kind, ""), _acted_on(column, network))) in by_target
        }
        self._overruled: set[Column] = set()

    def read(self, row: Row) -> None:
        for column in self._columns:
            parameter = PARAMETERS[column.kind]
            usual = 1.0 if parameter.is_factor else math.nan
            numbers = [self._number(row, column, part) for part in self._parts(row, column)]
            if len(numbers) > 1 or (numbers and parameter.kernel is None):
                scenarios, values = self._series[column, len(numbers)]
                scenarios.append(self._count)
                values.extend(numbers)
                numbers = []
            is_used = numbers and numbers != [usual] and not self._is_overruled(row, column)
            self._numbers.append(numbers[0] if is_used else usual)
        self._count += 1

    def edits(self) -> list[Edit]:
        values = np.array(self._numbers).reshape(self._count, len(self._columns))
        self._warn_of_idle(values)
        return [*self._at_start(values), *self._over_time()]

    def _parts(self, row: Row, column: Column) -> list[str]:
        cell, report = row.words[column.at], self._sheet.report
        if column.kind == "settings" and _SEVERAL.fullmatch(cell):
            fix = "for a pump's speed in each pattern step, call the column schedule:ID"
            report.error(row, f"{column.heading} must be one number, not {cell}", fix)
            return []
        if column.kind == "demands" and _GROUPED_OR_TWO.fullmatch(cell):
            fix = f"write {cell.replace(' ', '')} or {cell.replace(' ', '; ')}"
            report.error(row, f"{column.heading} {cell} is ambiguous: it may be one number or two", fix)
        if column.kind in _SERIES and (parts := [part for part in _BETWEEN.split(cell) if part]):
            return parts
        return [cell] if cell else []

    def _number(self, row: Row, column: Column, part: str) -> float:
        allowed, element, report = self._allowed[column.kind], column.element or 0, self._sheet.report
        value = self._sheet.number(row, column.at, part=part)
        if part.endswith("%") and column.kind not in RATIOS:
            report.error(row, f"{column.heading} must be a value in the file's units, not {part}")
        elif len(allowed.applies) and allowed.is_wrong(element, value):
            report.error(row, f"{column.heading} must be {allowed.wanted(element, value)}, not {part}")
        return value

    def _is_overruled(self, row: Row, column: Column) -> bool:
        stronger = self._stronger.get(column)
        if stronger is None or not row.words[stronger.at]:
            return False
        if column not in self._overruled:
            self._overruled.add(column)
            self._sheet.report.warn(row, "no_effect", f"{stronger.heading} overrules {column.heading}")
        return True

    def _warn_of_idle(self, values: Floats) -> None:
        header, report, junctions = self._sheet.header, self._sheet.report, []
        for column, is_used in zip(self._columns, (values != 1).any(axis=0), strict=True):
            is_idle, ids = self._allowed[column.kind].is_idle, self._allowed[column.kind].elements.ids
            if (
                column.element is None
                and not self._allowed[column.kind].applies.any()
                and PARAMETERS[column.kind].is_global
            ):
                cause = f"there are no {PARAMETERS[column.kind].scope}, so {column.heading} changes nothing"
                report.warn(header, "no_effect", cause)
            elif is_used and column.element is None and len(is_idle) and is_idle.all():
                cause = f"no junction has a demand, so {column.heading} changes nothing"
                report.warn(header, "factor_without_demand", cause)
            elif not is_used or column.element is None or not is_idle[column.element]:
                continue
            elif column.kind == "patterns":
                cause = f"nothing follows pattern {ids[column.element]}, so {column.heading} changes nothing"
                report.warn(header, "no_effect", cause)
            else:
                junctions.append(ids[column.element])
        if junctions:
            report.warn(header, "factor_without_demand", no_demand_cause(junctions))

    def _at_start(self, values: Floats) -> Iterator[Edit]:
        for at, column in enumerate(self._columns):
            if (column.kind, column.element) == ("bulk_rates", None):  # as Global Bulk does
                yield Edit.of_all(accepted(PARAMETERS["tank_rates"], self._network), values[:, [at]])
        for kind, allowed in self._allowed.items():
            place = {column.element: at for at, column in enumerate(self._columns) if column.kind == kind}
            overall = values[:, [place.pop(None)]] if None in place else None
            if overall is not None:
                yield Edit.of_all(allowed, overall)
            if place and allowed.parameter.kernel:
                own = values[:, list(place.values())]
                own = overall * own if overall is not None and allowed.parameter.is_factor else own
                yield Edit.of_some(allowed, np.array(list(place), np.int32), own)

    def _over_time(self) -> Iterator[Edit]:
        """An edit's series are of one length, so a column may need several, each with gaps."""
        for (column, length), (scenarios, numbers) in self._series.items():
            values = np.full((self._count, length, 1), np.nan)
            values[scenarios] = np.reshape(numbers, (-1, length, 1))
            yield Edit.of_some(self._allowed[column.kind], np.array([column.element], np.int32), values)


def _acted_on(column: Column, network: Network) -> int | None:
    """The column's element or, for a control, its link."""
    is_control = PARAMETERS[column.kind].noun == "control"
    return int(network.controls.link[column.element]) if is_control else column.element
