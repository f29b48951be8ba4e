"""Tables as spreadsheets save them or Markdown shows them, whatever the encoding and decimal mark."""

import math
import os
import re
from collections.abc import Collection, Container, Iterator
from dataclasses import replace
from functools import cached_property

from nshyd.errors import InputError, Problem
from nshyd.text.cells import ERROR_VALUE, Faulty, Stored
from nshyd.text.markdown import is_fence
from nshyd.text.numbers import as_number
from nshyd.text.pages import open_pages
from nshyd.text.records import Layout, Page, Recogniser
from nshyd.text.remarks import words_of
from nshyd.text.report import Report, Row
from nshyd.text.unit_names import FACTOR, PERCENT, UNSTATED, is_measure, is_unit, spelling, unit_of
from nshyd.text.wording import listed

_DIGIT_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 may be a thousand or about one
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_NUMERIC = re.compile(r"(?!1/[a-zA-Z])[-+−]?[.,]?\d")  # 1/day is a unit
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")


def column_key(heading: str) -> str:
    """A heading without its case, spacing and punctuation: " Time (s) " gives "time_s"."""
    return "_".join(words_of(heading))


def find_tables(pages: list[Page], recognise: Recogniser) -> list[tuple[Page, Layout]]:
    """Return the pages that have a row of headings, first those with the most known ones."""
    found = [(page, layout) for page in pages if (layout := page.find_layout(recognise))]
    return sorted(found, key=lambda each: -recognise(each[1].header.words))


class Sheet:
    """One table. Read `rows()`, put what is wrong in `report`, and end with `report.raise_errors()`.

    `recognise` tells the row of headings from any title above it, and `expected` describes that row.
    With `heading`, the table is one column that lacks it, and `recognise` tells one of its rows.
    A row's `words` are its cells, stripped and unescaped, one for each of `header.words`.
    What is passed over is named in `report.warnings`, which the caller must show.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | list[Page],
        recognise: Recogniser,
        expected: str,
        heading: str = "",
    ) -> None:
        pages = source if isinstance(source, list) else open_pages(source)
        found = find_tables(pages, recognise)
        if not found:
            where = "no sheet has a" if len(pages) > 1 else "the table has no"
            raise InputError(Problem(f"{where} row of headings", pages[0].file, fix=expected))
        self._page, layout = found[0]
        self.report = Report(self._page.name)
        if others := [page.title for page, _ in found[1:]]:
            cause = f"this sheet is read, but the headings are also in {listed(others)}"
            self.report.warn(None, "several_sheets", cause, "hide or remove any that is not meant")
        if heading:
            layout = replace(layout, header=Row("", None, "", [heading]))
        self._layout = self._page.settle(layout)
        self.header = self._layout.header
        self.gaps: Container[str] = ()  # error values of a workbook, in lower case, that the caller takes
        self._check_cells(self.header, ())
        self.report.raise_errors()
        self.ids: Container[str] = ()  # that are no comments, though they begin with #
        self.units = Row("", None, "", [""] * len(self.header.words))  # empty, until `find_units`
        self.in_percent: set[int] = set()  # columns
        self._ignored: Collection[int] = ()
        self._after_numbers: list[int] = []
        self._end: int | None = None  # the line at which Markdown ends the table

    def first_row(self) -> Row | None:
        return next(self._body(), None)

    def find_units(self, columns: Collection[int], label: int | None = None) -> None:
        """Set the first row aside if these columns have units in it. Column `label` names the rows."""
        row = self.first_row()
        if row is None or len(row.words) > len(self.header.words):
            return
        cells = [row.words[at] for at in columns if row.words[at]]
        name = row.words[0 if label is None else label]
        if any(map(_NUMERIC.match, cells)):
            return
        if not any(map(is_measure, cells)) and spelling(name) not in ("unit", "units"):
            # Dashes alone may also be a row that leaves everything as it is.
            if not cells or not all(map(is_unit, cells)) or (label is not None and unit_of(name) != UNSTATED):
                return
            self.report.warn(row, "units_row", "this row has no values, and is taken for a row of units")
        self.units = row

    def check_unit(self, at: int, wanted: str, *, takes_percent: bool = False) -> None:
        """Refuse a column whose stated unit is not the one in which it will be read."""
        cell, heading = self.units.words[at], self.header.words[at]
        if unit_of(cell) == PERCENT and takes_percent:
            self.in_percent.add(at)
        elif unit_of(cell) not in (UNSTATED, wanted):
            must = "a plain factor" if wanted == FACTOR else f"in {wanted}, as in the network"
            cause = f"the unit of column {heading} is given as {cell}, but it must be {must}"
            self.report.error(self.units, cause, "convert its values, or correct the unit")

    def cells(self, columns: Collection[int]) -> dict[int, dict[str, list[int]]]:
        """For each of these columns, the different things that it holds, and the lines of each."""
        found: dict[int, dict[str, list[int]]] = {at: {} for at in columns}
        for row in self._body() if columns else ():
            for at, lines in found.items():
                if row.words[at]:
                    lines.setdefault(row.words[at], []).append(row.line or 0)
        return found

    def ignore(self, columns: Collection[int], numeric: Collection[int]) -> None:
        """Name the columns that are not read. `numeric` are those that are read as numbers."""
        headings = self.header.words
        self._ignored = columns
        self._after_numbers = [at for at in columns if at - 1 in numeric and self._layout.delimiter == ","]
        names = [headings[at] for at in columns if headings[at]]
        if not headings[0] and not all(map(str.isdigit, self.cells([0])[0])):  # it may number the rows
            names.insert(0, f"{self._page.column_name(0)} (no heading)")
        if len(names) == 1:
            self.report.warn(self.header, "column_ignored", f"column {names[0]} is ignored, as a remark")
        elif names:
            self.report.warn(
                self.header, "column_ignored", f"columns {', '.join(names)} are ignored, as remarks"
            )

    def rows(self) -> Iterator[Row]:
        """Yield the rows under the header, one at a time, without empty rows and # comments."""
        headings = self.header.words
        # The first column may number the rows.
        unnamed = [at for at, heading in enumerate(headings) if at and not heading]
        fix = "if these are decimal commas, use points or save with semicolons"
        for row in self._body():
            cells = row.words
            if not self._layout.delimiter and not self._check_cells(row, self._ignored):
                continue
            if len(cells) == len(headings) and not unnamed and not self._after_numbers:  # as is usual
                yield row
            elif len(cells) > len(headings) and self._layout.delimiter:
                cause = f"the row has {len(cells)} cells for {len(headings)} headings"
                self.report.error(row, cause, fix if self._layout.delimiter == "," else "")
            elif stray := [at for at in (*unnamed, *range(len(headings), len(cells))) if cells[at]]:
                self.report.error(
                    row, f"column {self._page.column_name(stray[0])} has a value but no heading"
                )
            elif split := [at for at in self._after_numbers if self._may_be_split(*cells[at - 1 : at + 1])]:
                at = split[0]
                cause = f"{cells[at - 1]},{cells[at]} may be one number, or a number and {headings[at]}"
                self.report.error(row, cause, f"{fix}; if not, write {cells[at - 1]}.0")
            else:
                yield row
        self._check_rest()

    def number(self, row: Row, at: int, prefix: str = "", *, part: str = "") -> float:
        """Return a cell's finite number, or NaN after an error that begins with `prefix`. 85% is 0.85.

        `part` is the one to read, if the cell has several.
        """
        cell, heading = part or row.words[at], prefix + self.header.words[at]
        spelt = _DIGIT_GROUPING.sub("", cell).replace("−", "-").removesuffix("%").rstrip()
        if isinstance(row.words[at], Stored):
            pass
        elif (doubtful := _EITHER_WAY.fullmatch(spelt)) and not self._is_decimal(doubtful[1]):
            if doubtful[1] not in self._marks[1]:
                cause = f"{heading} {cell} is ambiguous: the mark may separate decimals or thousands"
                self.report.error(row, cause, "use decimal points and no thousands separators")
                return math.nan
            spelt = spelt.replace(doubtful[1], "")
        elif not doubtful and (grouped := _GROUPED.fullmatch(spelt)):
            spelt = spelt.replace(grouped[1], "")
        value = as_number(spelt.replace(",", "."))
        if value is None:
            self.report.error(row, f"{heading} must be a finite number, not {cell or 'empty'}")
            return math.nan
        return value / 100 if cell.endswith("%") or at in self.in_percent else value

    def _check_cells(self, row: Row, ignored: Collection[int]) -> bool:
        """Return whether every cell that will be read has a value or is empty."""
        for at, cell in enumerate(row.words):
            if isinstance(cell, Faulty) and at not in ignored and cell.casefold() not in self.gaps:
                self.report.error(row, f"cell {self._page.column_name(at)}{row.line} {cell.cause}", cell.fix)
                return False
        return True

    def _may_be_split(self, number: str, remark: str) -> bool:
        """An unquoted comma in a number pushes its end into the next column, where it would be lost."""
        if not number.lstrip("-+−").isdigit():
            return False
        has_decimals = remark.rstrip("% ").isdigit() and self._marks[0] != {"."}
        return has_decimals or _GROUPED.fullmatch(f"{number},{remark}") is not None

    def _is_decimal(self, mark: str) -> bool:
        decimals = self._marks[0]
        return decimals == {mark} or (mark == "." and not decimals and mark not in self._marks[1])

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that some cell shows beyond doubt to separate decimals, and to separate thousands."""
        decimals, thousands = set(), set()
        for row in self._body():
            for at, cell in enumerate(row.words):
                if at in self._ignored or isinstance(cell, Stored) or _EITHER_WAY.fullmatch(cell):
                    continue
                if grouped := _GROUPED.fullmatch(cell):
                    thousands.add(grouped[1])
                    decimals.add("," if grouped[1] == "." else ".")
                elif decimal := _DECIMAL.fullmatch(cell):
                    decimals.add(decimal[1])
        return decimals, thousands

    def _body(self) -> Iterator[Row]:
        headings = self.header.words
        for row in self._page.records(self._layout):
            cells = row.words
            is_comment = len(cells) == 1 and cells[0].startswith("#") and not self._is_value(cells[0])
            if cells == headings or is_comment or row.line == self.units.line:
                continue
            if (len(cells) == 1 and is_fence(row.text)) or (self._layout.is_markdown and "|" not in row.text):
                self._end = row.line
                return
            cells += [""] * (len(headings) - len(cells))
            yield row

    def _is_value(self, cell: str) -> bool:
        return cell in self.ids or ERROR_VALUE.fullmatch(cell) is not None

    def _check_rest(self) -> None:
        """Prose may follow a table in Markdown, but no more rows."""
        if self._end is None:
            return
        rest = self._page.records(self._layout)
        rows = [row for row in rest if (row.line or 0) >= self._end and not is_fence(row.text)]
        for row in rows:
            if self._layout.is_markdown:
                is_row = "|" in row.text
            else:
                is_row = len(row.words) == len(self.header.words) or any(map(_NUMERIC.match, row.words[1:]))
            if is_row:
                cause = f"this looks like a row, but the table ends at line {self._end}"
                self.report.error(row, cause, "keep one table in the file, and nothing after it")
                return
        if rows:
            self.report.warn(
                rows[0], "text_ignored", "the table has ended, and the text from here on is ignored"
            )
