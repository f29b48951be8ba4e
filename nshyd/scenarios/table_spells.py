"""The columns of a scenario table that close links, or give leaks and outages.

A size or a time is for all the IDs that its row lists. With an ID in its heading, it is for that one alone.
"""

import math
import re
from functools import cached_property

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import Kind
from nshyd.network.model import Floats, Network
from nshyd.scenarios.incidents import Leak
from nshyd.scenarios.spells import Spell, closures, spells_of
from nshyd.scenarios.table_columns import LEAK_SIZES, Column, elements_in, find
from nshyd.text.durations import SUFFIXES_S, parse_duration
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import UNSTATED, spelling, unit_of
from nshyd.text.wording import clock

_BARE_NUMBER = re.compile(r"[\d.,]+")
_LARGEST_SIZE = 1e9
_MOST_HOURS = 168  # a bare number up to this was hardly meant as seconds


class SpellReader:
    """It warns of each matter only in the first row that has it."""

    def __init__(self, sheet: Sheet, columns: list[Column], network: Network, duration_s: int) -> None:
        self._sheet, self._columns, self._network, self._duration_s = sheet, columns, network, duration_s
        self._warned: set[tuple[Column, str]] = set()
        self._filled: dict[tuple[str, int | None], Column] = {}  # in the row in hand
        self._values: dict[Column, float] = {}  # those of its cells that have been used

    def read(self, row: Row) -> list[Spell]:
        self._filled = {(each.kind, each.element): each for each in self._columns if row.words[each.at]}
        if not self._filled:
            return []
        self._values, errors = {}, self._sheet.report.error_count
        spells = closures(self._listed(row, "closed"))
        for link in self._elements(row, "outage", ("outage_start", "outage_end")):
            if times := self._times(row, "outage", link):
                spells += closures([link], *times)
        for junction in self._elements(row, "leak", LEAK_SIZES):
            spells += self._leak(row, junction)
        for column in self._filled.values() if self._sheet.report.error_count == errors else ():
            incident, _, part = column.kind.partition("_")
            if part and column not in self._values:
                self._value(row, column)  # which may be wrong as well
                self._warn(row, column, "no_effect", f"is for no {incident} in this row, and changes nothing")
        return spells

    def _listed(self, row: Row, kind: str) -> list[int]:
        if (kind, None) not in self._filled:
            return []
        cell, elements = row.words[self._filled[kind, None].at], elements_in(kind, self._network)
        names = [cell] if cell in elements.index else re.findall(r"[^\s,;|]+", cell)
        return [found for name in names if (found := find(self._sheet, row, name, elements)) is not None]

    def _elements(self, row: Row, kind: str, implied_by: tuple[str, ...]) -> list[int]:
        own = [element for part, element in self._filled if part in implied_by and element is not None]
        return list(dict.fromkeys([*self._listed(row, kind), *own]))

    def _given(self, kinds: tuple[str, ...], element: int) -> list[Column]:
        """An element's own columns of these kinds, or else those for all."""
        own, shared = (
            [self._filled[kind, target] for kind in kinds if (kind, target) in self._filled]
            for target in (element, None)
        )
        return own or shared

    def _leak(self, row: Row, junction: int) -> list[Spell]:
        name, sizes = self._network.junction_ids[junction], self._given(LEAK_SIZES, junction)
        times = self._times(row, "leak", junction)
        if len(sizes) != 1:
            cause = f"the leak at {name} has {'two sizes' if sizes else 'no size'}"
            self._sheet.report.error(row, cause, "give it either a leak_coefficient or a leak_area")
            return []
        size = self._value(row, sizes[0])
        if not times or not size > 0:  # zero is how a column of sizes says that there is no leak
            return []
        if sizes[0].kind == "leak_coefficient":
            return spells_of([Leak(name, size, *times)], self._network, "leak")
        if size > self._bores[junction]:
            cause = (
                f"is in {self._network.units.labels['head']}², so this hole is wider than the pipes at {name}"
            )
            self._warn(row, sizes[0], "doubtful_unit", cause)
        return spells_of([Leak(name, None, *times, area=size)], self._network, "leak")

    def _times(self, row: Row, kind: str, element: int) -> tuple[int, int | None] | None:
        """Return the start and the end, unless they are wrong."""
        starts, ends = (self._given((f"{kind}_{part}",), element) for part in ("start", "end"))
        start = self._value(row, starts[0]) if starts else 0
        end = self._value(row, ends[0]) if ends else math.inf
        if end < start:
            cause = f"{ends[0].heading} {clock(int(end))} is before {starts[0].heading} {clock(int(start))}"
            self._sheet.report.error(row, cause, "both count from the start of the run")
        elif end == start:
            self._warn(row, ends[0], "no_effect", f"is also the start, so the {kind} changes nothing")
        elif start > self._duration_s:
            cause = f"is after the run ends at {clock(self._duration_s)}, so the {kind} changes nothing"
            self._warn(row, starts[0], "no_effect", cause)
        return (int(start), int(end) if ends else None) if start <= end else None

    def _value(self, row: Row, column: Column) -> float:
        """A size in the file's units, or a time in seconds. NaN has been reported."""
        if column not in self._values:
            self._values[column] = (self._size if column.kind in LEAK_SIZES else self._seconds)(row, column)
        return self._values[column]

    def _size(self, row: Row, column: Column) -> float:
        cell, size = row.words[column.at], self._sheet.number(row, column.at)
        if size < 0 or size > _LARGEST_SIZE or cell.endswith("%"):
            wanted = f"from 0 to {_LARGEST_SIZE:g}, in the file's units"
            self._sheet.report.error(row, f"{column.heading} must be {wanted}, not {cell}")
            return math.nan
        return size

    def _seconds(self, row: Row, column: Column) -> float:
        cell, unit = row.words[column.at], self._sheet.units.words[column.at]
        if _BARE_NUMBER.fullmatch(cell):
            if math.isnan(number := self._sheet.number(row, column.at)):
                return number
            if number and unit_of(unit) != UNSTATED and spelling(unit) not in SUFFIXES_S:
                self._sheet.report.error(row, f"{column.heading} must be written as {unit}, not as {cell}")
            elif 0 < number <= _MOST_HOURS and unit_of(unit) == UNSTATED:
                self._warn(row, column, "doubtful_unit", f"{cell} is in seconds; for hours, write {cell}h")
            cell = f"{number * SUFFIXES_S.get(spelling(unit), 1):.15g}"
        try:
            return parse_duration(cell)
        except InputError as error:
            self._sheet.report.error(row, f"{column.heading}: {error}")
            return math.nan

    def _warn(self, row: Row, column: Column, code: str, cause: str) -> None:
        if (matter := (column, cause if code == "no_effect" else code)) not in self._warned:
            self._warned.add(matter)
            self._sheet.report.warn(row, code, f"{column.heading} {cause}")

    @cached_property
    def _bores(self) -> Floats:
        """[node]: the cross-sections of its links together, in m² or ft². A pump has none to compare with."""
        links, bores = self._network.links, np.zeros(len(self._network.node_ids))
        areas = np.pi / 4 * (links.diameter_m / self._network.units.length_m) ** 2
        areas[links.kind == Kind.PUMP] = np.inf
        np.add.at(bores, np.concatenate([links.start, links.end]), np.tile(areas, 2))
        return bores
