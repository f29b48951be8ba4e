"""A wide or a long table of readings."""

from collections.abc import Iterator, Sequence

import numpy as np

from nshyd.network.model import Floats
from nshyd.profiles.observations.columns import Fields, long_fields, time_columns
from nshyd.profiles.observations.loggers import Label, Loggers, quantity_of, split_unit, unknown_quantity
from nshyd.profiles.observations.readings import Logger, Places, Series, TimeColumn
from nshyd.profiles.observations.times import has_time, read_times
from nshyd.profiles.observations.values import GAPS, cell_units, is_gap, read_values, series_of
from nshyd.profiles.table import without_totals
from nshyd.text.remarks import is_amount, is_remark_heading, words_of
from nshyd.text.report import Row
from nshyd.text.spreadsheet import Sheet
from nshyd.text.unit_names import UNSTATED, spelling, unit_of


def read_table(sheet: Sheet, loggers: Loggers, implied: str) -> list[Series]:
    """`implied` is the quantity of bare IDs, if known. Raise InputError if anything is wrong."""
    sheet.gaps = GAPS
    table = _Table(sheet, loggers, implied)
    fields = long_fields(sheet.header.words, loggers)
    series = list(table.long(fields) if fields else table.wide())
    sheet.report.raise_errors()
    return series


class _Table:
    def __init__(self, sheet: Sheet, loggers: Loggers, implied: str) -> None:
        self._sheet, self._report, self._loggers, self._implied = sheet, sheet.report, loggers, implied
        self._headings = sheet.header.words
        self._groups, self._spare = time_columns(sheet, loggers)
        self._timely = [at for group in self._groups for at in group]
        self._rows: list[Row] = []
        self._cells: dict[int, Sequence[str]] = {}
        self._values: dict[int, Floats] = {}

    def wide(self) -> Iterator[Series]:
        header = self._sheet.header
        named = [
            at for at, text in enumerate(self._headings) if text and at not in self._timely + self._spare
        ]
        remarks = self._remarks([at for at in named if not self._loggers.is_logger(self._headings[at])])
        columns = [at for at in named if at not in remarks]
        if not columns:
            self._report.error(header, "no column names a logger", "head each with an ID, like J5 or flow:P1")
        self._read(columns, remarks)
        labels = {at: self._loggers.label(self._headings[at]) for at in columns}
        found = {}
        for at, label in labels.items():
            units = (label.unit, self._sheet.units.words[at])
            label = label._replace(unit=self._one_unit(label.name, units, self._sheet.units))
            if logger := self._loggers.find(label, self._implied, header, self._report):
                found[at] = logger, self._factors(logger, label.unit, header, cell_units(self._cells[at]))
        alone, series = np.zeros(len(self._rows), np.intp), {}
        for group in self._groups:
            own = [at for at in columns if self._group_of(at, columns) == group]
            times, kept = self._times(group, own, alone)
            places = np.arange(len(kept))
            for at in filter(found.__contains__, own):
                logger, factors = found[at]
                factor = factors if isinstance(factors, float) else factors[kept]
                series[at] = series_of(logger, times, places, self._values[at][kept], factor)
        return (series[at] for at in sorted(series))

    def long(self, fields: Fields) -> Iterator[Series]:
        used = [fields.logger, fields.quantity, fields.unit, *fields.values, *self._timely, *self._spare]
        if sum(not quantity for quantity, _ in fields.values.values()) > 1:
            self._report.error(self._sheet.header, "there is more than one column of values", "keep one")
        self._sheet.ids = {*self._loggers.network.node_ids, *self._loggers.network.link_ids}
        self._read(
            list(fields.values), [at for at, text in enumerate(self._headings) if text and at not in used]
        )
        members = self._members(fields)
        number = np.zeros(len(self._rows), np.intp)
        numbers: dict[tuple[str, str], int] = {}
        found = []
        for (cell, said, unit), places in members.items():
            number[places] = numbers.setdefault((cell, said), len(numbers))
            for at in fields.values:
                is_empty = np.isnan(self._values[at][places]).all()
                if is_empty and (len(fields.values) > 1 or not cell):
                    continue
                if both := self._long_logger(fields, at, places, (cell, said, unit)):
                    found.append((at, places, *both))
        times, kept = self._times(self._groups[0], list(fields.values), number)
        place_of = np.full(len(self._rows), -1)
        place_of[kept] = np.arange(len(kept))
        for at, places, logger, factors in found:
            is_kept = place_of[places] >= 0
            factor = factors if isinstance(factors, float) else factors[is_kept]
            yield series_of(
                logger, times, place_of[places][is_kept], self._values[at][places][is_kept], factor
            )

    def _members(self, fields: Fields) -> dict[tuple[str, ...], Places]:
        """The rows of each logger, quantity and unit."""
        columns = [
            [""] * len(self._rows) if at is None else [row.words[at] for row in self._rows]
            for at in (fields.logger, fields.quantity, fields.unit)
        ]
        members: dict[tuple[str, ...], list[int]] = {}
        for place, key in enumerate(zip(*columns, strict=True)):
            members.setdefault(key, []).append(place)
        return {key: np.array(places) for key, places in members.items()}

    def _long_logger(
        self, fields: Fields, at: int, places: Places, key: tuple[str, ...]
    ) -> tuple[Logger, float | Floats] | None:
        cell, said, unit = key
        row, (headed, headed_unit) = self._rows[places[0]], fields.values[at]
        label: Label = self._loggers.label(cell)
        said, said_unit = (said, "") if quantity_of(said) else split_unit(said)
        if not is_gap(said) and not quantity_of(said) and not headed:
            self._report.error(row, *unknown_quantity(said))
            return None
        quantities = list(dict.fromkeys(filter(None, (label.quantity, quantity_of(said), headed))))
        if len(quantities) > 1:
            self._report.error(row, f"logger {cell} is given both as a {' and as a '.join(quantities[:2])}")
            return None
        units = (
            label.unit,
            "" if is_gap(unit) else unit,
            said_unit,
            headed_unit,
            self._sheet.units.words[at],
        )
        label = label._replace(unit=self._one_unit(cell, units, row))
        of_links = not {"link", "pipe"}.isdisjoint(words_of(self._headings[fields.logger]))
        implied = next(iter(quantities), self._implied or "flow" * of_links)
        if not (logger := self._loggers.find(label, implied, row, self._report)):
            return None
        cells = self._cells[at]
        own = cell_units([cells[place] for place in places.tolist()])
        return logger, self._factors(logger, label.unit, row, own, places)

    def _remarks(self, columns: list[int]) -> list[int]:
        """Of the columns that name no logger, those that cannot be a misspelt one."""
        marked = [at for at in columns if is_remark_heading(self._headings[at])]
        cells = self._sheet.cells([at for at in columns if at not in marked])
        return marked + [
            at
            for at, own in cells.items()
            if not any(map(is_amount, own)) and not any(map(str.isdigit, self._headings[at]))
        ]

    def _read(self, columns: list[int], unread: list[int]) -> None:
        sheet, first = self._sheet, self._sheet.first_row()
        if first and not any(first.words[at][:1].isdigit() for at in self._timely):
            sheet.find_units([*self._timely, *columns], label=self._timely[0])
        if unread or self._spare:
            before_remarks = [at - 1 for at in unread if is_remark_heading(self._headings[at])]
            sheet.ignore(sorted(unread + self._spare), [at for at in before_remarks if at in columns])
        self._rows = without_totals(sheet, list(sheet.rows()), self._timely)
        if not self._rows and not self._report.errors:
            self._report.error(sheet.header, "the table has no rows", "add one for each time")
        if not self._rows:
            self._report.raise_errors()
        self._cells = {at: [row.words[at] for row in self._rows] for at in columns}
        self._values = read_values(sheet, self._rows, self._cells)

    def _group_of(self, at: int, columns: list[int]) -> tuple[int, ...]:
        """A logger's own times are on its left, unless the table begins with a logger and ends with times."""
        groups = self._groups
        if columns[0] < min(groups[0]) and columns[-1] < min(groups[-1]):
            return next(group for group in groups if min(group) > at)
        return next((group for group in reversed(groups) if min(group) < at), groups[0])

    def _times(self, group: tuple[int, ...], columns: list[int], logger: Places) -> tuple[TimeColumn, Places]:
        """Read the rows that have a time, and say which they are."""
        is_timed = has_time(self._rows, group[-1])
        for place in np.flatnonzero(~is_timed):
            if any(not np.isnan(self._values[at][place]) for at in columns):
                self._report.error(self._rows[place], "the time is missing")
        kept = np.flatnonzero(is_timed)
        rows = self._rows if is_timed.all() else [self._rows[place] for place in kept]
        if not rows or not columns:
            return TimeColumn(self._report, [], [], {"": np.zeros(0, np.int64)}), kept[:0]
        return read_times(
            self._sheet, rows, group, logger[kept], self._loggers.network.times.start_clock_s
        ), kept

    def _one_unit(self, name: str, units: Sequence[str], row: Row) -> str:
        stated = {
            unit_of(unit) or spelling(unit): unit for unit in units if unit and unit_of(unit) != UNSTATED
        }
        if len(stated) > 1:
            cause = f"logger {name} has both the units {' and '.join(list(stated.values())[:2])}"
            self._report.error(row, cause, "correct one of them")
        return next(iter(stated.values()), "")

    def _factors(
        self, logger: Logger, unit: str, row: Row, own: list[str] | None, places: Places | None = None
    ) -> float | Floats:
        """One factor, or one for each cell if they have their `own` units."""
        factor = self._loggers.factor(logger, unit, row, self._report) if unit else 1.0
        if own is None:
            return factor
        factors = {"": factor}
        for each in filter(None, dict.fromkeys(own)):
            first = self._rows[own.index(each) if places is None else places[own.index(each)]]
            self._one_unit(logger.name, (unit, each), first)
            factors[each] = self._loggers.factor(logger, each, first, self._report)
        return np.array([factors[each] for each in own])
