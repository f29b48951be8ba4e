"""Find a table's header in a text, and split the lines under it into cells."""

import csv
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from nshyd.errors import InputError, Problem
from nshyd.text import markdown
from nshyd.text.cells import trimmed
from nshyd.text.escaping import unescape_cell
from nshyd.text.report import Row
from nshyd.text.unit_names import is_measure, is_unit

_DELIMITERS = ",;\t|"
HEADER_WITHIN = 50  # lines
_UNCLOSED = "look for a quote that is never closed"

# How many of some cells are headings that the caller knows; 0 if they are no header.
Recogniser = Callable[[list[str]], int]


@dataclass(frozen=True)
class Layout:
    header: Row
    delimiter: str = ""  # none where the cells come apart
    is_markdown: bool = False


class Page(ABC):
    """Rows of cells, among which a table may be."""

    file: str
    title = ""  # of a sheet, if its workbook has several

    @property
    def name(self) -> str:
        return f"{self.file}[{self.title}]" if self.title else self.file

    @abstractmethod
    def find_layout(self, recognise: Recogniser) -> Layout | None: ...

    def settle(self, layout: Layout) -> Layout:
        """Make ready to read the table that has this header."""
        return layout

    @abstractmethod
    def records(self, layout: Layout) -> Iterator[Row]:
        """Yield all that is not empty under the header."""

    def column_name(self, at: int) -> str:
        return str(at + 1)


def grid_row(number: int | None, cells: list[str]) -> Row:
    return Row("", number, ", ".join(cells), cells.copy())


def find_layout(text: str, recognise: Recogniser) -> Layout | None:
    lines = list(islice(io.StringIO(text), HEADER_WITHIN + 1))
    layout = _first_header(lines, 0, recognise)
    start = markdown.table_start(lines)
    if start and layout and len(layout.header.words) == 1:  # a heading of the page, such as "# Scenarios"
        return _first_header(lines, start, recognise) or layout
    return layout


def _first_header(lines: list[str], start: int, recognise: Recogniser) -> Layout | None:
    numbered = enumerate(lines[start:HEADER_WITHIN], start + 1)
    return choose_header(
        (_readings(lines, number) for number, line in numbered if not markdown.is_fence(line)), recognise
    )


def _readings(lines: list[str], number: int) -> list[Layout]:
    line = lines[number - 1]
    if number < len(lines) and markdown.is_ruler(lines[number]) and "|" in line:
        cells = _cleaned(markdown.split_row(line, line.strip()))
        return [Layout(Row("", number, line.strip(), cells), "|", is_markdown=True)]
    return [Layout(Row("", number, line.strip(), _split(line, mark)), mark) for mark in _DELIMITERS]


def choose_header(lines: Iterable[list[Layout]], recognise: Recogniser) -> Layout | None:
    """Pick the row of headings from the first lines, each given in every way that it can be read."""
    found = None
    for readings in lines:
        if known := [reading for reading in readings if recognise(reading.header.words)]:
            best = max(known, key=lambda reading: len(reading.header.words))
            if found is None or _is_title(found.header.words, best.header.words, recognise):
                found = best
        elif found and all(reading.header.words for reading in readings):
            break
    return found


def _is_title(first: list[str], second: list[str], recognise: Recogniser) -> bool:
    """Of two rows that look like headers, either the first is a title or the second has its units."""
    has_units = all(map(is_unit, second)) or any(is_measure(cell) or cell == "-" for cell in second)
    return len(second) >= len(first) and not (has_units and recognise(second) <= recognise(first))


def records(text: str, layout: Layout, file: str) -> Iterator[Row]:
    """Yield all that is not empty under the header. Cells are stripped and unescaped."""
    header = layout.header
    first = (header.line or 0) + 1
    lines = islice(io.StringIO(text), first - 1, None)
    if layout.is_markdown:
        for number, line in enumerate(lines, first):
            is_ruler = markdown.is_ruler(line) and (number == first or "---" in line)
            if not is_ruler and (cells := _cleaned(markdown.split_row(line, header.text))):
                yield Row("", number, line.strip(), cells)
        return

    # A quote that is never closed takes in the rest of the file, and so the NUL that no text holds.
    reader = csv.reader(chain(lines, ["\0"]), delimiter=layout.delimiter, skipinitialspace=True)
    number = first
    try:
        for record in reader:
            if record and record[-1].endswith("\0"):
                record[-1] = record[-1][:-1]
                if "\n" in record[-1]:
                    raise csv.Error("a cell runs on to the end of the file")
            if cells := _cleaned(record):
                yield Row("", number, layout.delimiter.join(record), cells)
            number = first + reader.line_num
    except csv.Error as error:
        raise InputError(Problem(f"this is not CSV: {error}", file, number, fix=_UNCLOSED)) from None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return _cleaned(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
    except csv.Error:
        return []


def _cleaned(record: list[str]) -> list[str]:
    cells = trimmed(list(map(str.strip, record)))
    return list(map(unescape_cell, cells)) if "'" in "".join(cells) else cells
