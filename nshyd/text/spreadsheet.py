"""CSV files as spreadsheets save them, whatever the encoding, delimiter and decimal mark."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

from nshyd.errors import InputError, Problem
from nshyd.text.escaping import unescape_cell
from nshyd.text.files import decode, read_bytes
from nshyd.text.numbers import as_number
from nshyd.text.report import Report, Row

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # lines
_DIGIT_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 may be a thousand or about one
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_NUMERIC = re.compile(r"[-+−]?[.,]?\d")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")


def column_key(heading: str) -> str:
    """A heading without its case, spacing and punctuation: " Time (s) " gives "time_s"."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


class Sheet:
    """One table. Read `rows()`, put what is wrong in `report`, and end with `report.raise_errors()`.

    `is_header` tells the row of headings from any title above it, and `expected` describes that row.
    A row's `words` are its cells, stripped and unescaped, one for each of `header.words`.
    """

    def __init__(
        self, path: str | os.PathLike[str], is_header: Callable[[list[str]], bool], expected: str
    ) -> None:
        name = os.fspath(path)
        self.report = Report(name)
        self._text = decode(read_bytes(name), name)
        self._delimiter, self.header = self._find_header(is_header, expected)

    def rows(self) -> Iterator[Row]:
        """Yield the rows under the header, one at a time, without empty rows and # comments."""
        headings = self.header.words
        unnamed = [at for at, heading in enumerate(headings) if not heading]
        for row in self._rows_after(self.header.line or 0):
            cells = row.words
            if cells == headings or (len(cells) == 1 and cells[0].startswith("#")):
                continue
            cells += [""] * (len(headings) - len(cells))
            if len(cells) > len(headings):
                is_comma = self._delimiter == ","
                fix = "if these are decimal commas, use points or save with semicolons" if is_comma else ""
                self.report.error(row, f"the row has {len(cells)} cells for {len(headings)} headings", fix)
            elif stray := [at for at in unnamed if at and cells[at]]:  # the first may number the rows
                self.report.error(row, f"column {stray[0] + 1} has a value but no heading")
            else:
                yield row

    def number(self, row: Row, at: int) -> float:
        """Return a cell's finite number, or NaN after reporting it. 85% is 0.85."""
        cell, heading = row.words[at], self.header.words[at]
        spelt = _DIGIT_GROUPING.sub("", cell).replace("−", "-").removesuffix("%").rstrip()
        if (doubtful := _EITHER_WAY.fullmatch(spelt)) and not self._is_decimal(doubtful[1]):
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
        return value / 100 if cell.endswith("%") else value

    @cached_property
    def numeric_columns(self) -> set[int]:
        """The columns in which some cell begins like a number. The others can only be remarks."""
        rows = (row.words for row in self._rows_after(self.header.line or 0))
        return {
            at
            for cells in rows
            if cells != self.header.words
            for at, cell in enumerate(cells)
            if _NUMERIC.match(cell)
        }

    def _is_decimal(self, mark: str) -> bool:
        decimals = self._marks[0]
        return decimals == {mark} or (mark == "." and not decimals and mark not in self._marks[1])

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that some cell shows beyond doubt to separate decimals, and to separate thousands."""
        decimals, thousands = set(), set()
        for row in self._rows_after(self.header.line or 0):
            for cell in row.words:
                if _EITHER_WAY.fullmatch(cell):
                    continue
                if grouped := _GROUPED.fullmatch(cell):
                    thousands.add(grouped[1])
                    decimals.add("," if grouped[1] == "." else ".")
                elif decimal := _DECIMAL.fullmatch(cell):
                    decimals.add(decimal[1])
        return decimals, thousands

    def _find_header(self, is_header: Callable[[list[str]], bool], expected: str) -> tuple[str, Row]:
        found = None
        for number, line in enumerate(islice(io.StringIO(self._text), _HEADER_WITHIN), start=1):
            readings = [(mark, cells) for mark in _DELIMITERS if is_header(cells := _split(line, mark))]
            if readings:  # of two in a row, the first was a title that looks like a header
                mark, cells = max(readings, key=lambda reading: len(reading[1]))
                if found is None or len(cells) >= len(found[1].words):
                    found = mark, Row("", number, line.strip(), cells)
            elif found and any(_split(line, found[0])):
                break
        if found is None:
            raise InputError(Problem("the table has no row of headings", self.report.file, fix=expected))
        return found

    def _rows_after(self, line: int) -> Iterator[Row]:
        lines = islice(io.StringIO(self._text), line, None)
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        first = line + 1
        try:
            for record in reader:
                if cells := _cleaned(record):
                    yield Row("", first, self._delimiter.join(record), cells)
                first = line + reader.line_num + 1
        except csv.Error as error:
            fix = "look for a quote that is never closed"
            raise InputError(Problem(f"this is not CSV: {error}", self.report.file, first, fix=fix)) from None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return _cleaned(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        return []


def _cleaned(record: list[str]) -> list[str]:
    cells = [cell.strip() for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return [unescape_cell(cell) for cell in cells]
