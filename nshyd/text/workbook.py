"""The sheets of an .xlsx workbook, with each cell as its user sees it but at full precision."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import to_excel

from nshyd.errors import InputError, Problem
from nshyd.text import limits
from nshyd.text.cells import Stored, as_cell, faulty, trimmed
from nshyd.text.escaping import unescape_cell
from nshyd.text.records import HEADER_WITHIN, Layout, Page, Recogniser, choose_header, grid_row
from nshyd.text.report import Row

_SAVE_AS = "save it as .xlsx or CSV"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # in a number format
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_LAST_ROW = 2**20
_FIRST_YEAR = 1906  # a workbook counts days from 1900 or 1904, so an earlier date is a span of time


def open_sheets(data: bytes, name: str) -> list[Page]:
    """Return the sheets that are not hidden."""
    with _reading(name):
        book = _Book(data, name)
        shown = [sheet for sheet in book.values.worksheets if sheet.sheet_state == "visible"]
    if not shown:
        raise InputError(Problem("the workbook shows no sheet of cells", name))
    return [_Worksheet(book, sheet) for sheet in shown]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that would be lost in saving
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have several of their own
        fix = "open it in a spreadsheet program, and save it again"
        raise InputError(Problem("the workbook is damaged or cut short", name, fix=fix)) from error


class _Book:
    def __init__(self, data: bytes, name: str) -> None:
        self.name, self._data = name, data
        if not data.startswith(b"PK"):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise InputError(Problem("the workbook has a password", name, fix="save a copy without it"))
            raise InputError(Problem("this is an old .xls workbook or Office document", name, fix=_SAVE_AS))
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        self._check_parts()
        # A program that cannot work out formulas may store 0 for each, and leave the work to the next one.
        self.is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', self.archive.read("xl/workbook.xml")))
        self.values = self._load(data_only=True)

    @cached_property
    def formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, *, data_only: bool) -> Any:
        file = io.BytesIO(self._data)
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return book

    def _check_parts(self) -> None:
        parts, cause, fix = self.archive.namelist(), "", _SAVE_AS
        if "xl/workbook.bin" in parts:
            cause = "this is a binary .xlsb workbook"
        elif "content.xml" in parts:
            cause = "this is an OpenDocument file"
        elif "xl/workbook.xml" not in parts:
            cause, fix = "this is a zip archive or a document, not a workbook", "unpack it, or use CSV"
        elif sum(part.file_size for part in self.archive.infolist()) > limits.MAX_FILE_BYTES:
            cause, fix = f"the workbook unpacks to more than the limit of {limits.MAX_FILE_BYTES:,} bytes", ""
        if cause:
            raise InputError(Problem(cause, self.name, fix=fix))


class _Worksheet(Page):
    def __init__(self, book: _Book, sheet: Any) -> None:
        self._book, self._sheet, self.file = book, sheet, book.name
        self.title = sheet.title if len(book.values.sheetnames) > 1 else ""
        self._margin = 0  # empty columns on the left

    def find_layout(self, recognise: Recogniser) -> Layout | None:
        top = self._read(HEADER_WITHIN, with_formulas=False)
        return choose_header(([Layout(grid_row(*row))] for row in top.items()), recognise)

    def settle(self, layout: Layout) -> Layout:
        first = layout.header.line or 0
        rows = [cells for number, cells in self._rows.items() if number >= first]
        self._margin = min(next(at for at, cell in enumerate(cells) if cell) for cells in rows)
        self._fill_merged(first)
        return Layout(grid_row(first, self._rows[first][self._margin :])) if first else layout

    def records(self, layout: Layout) -> Iterator[Row]:
        first = layout.header.line or 0
        return (grid_row(line, cells[self._margin :]) for line, cells in self._rows.items() if line > first)

    def column_name(self, at: int) -> str:
        return str(get_column_letter(self._margin + at + 1))

    @cached_property
    def _xml(self) -> bytes:
        """openpyxl's quick reader tells neither of merged cells nor whether there are formulas."""
        with _reading(self.name):
            return self._book.archive.read(self._sheet._worksheet_path)

    @cached_property
    def _rows(self) -> dict[int, list[str]]:
        return self._read(_LAST_ROW, with_formulas=_FORMULA.search(self._xml) is not None)

    def _read(self, most: int, *, with_formulas: bool) -> dict[int, list[str]]:
        """Return so many of the rows that are not empty, by their numbers."""
        rows: dict[int, list[str]] = {}
        with _reading(self.name):
            formulas = self._book.formulas[self._sheet.title].iter_rows() if with_formulas else iter(())
            for number, row in zip(range(1, _LAST_ROW + 1), self._sheet.iter_rows(), strict=False):
                cells = [_spelt(cell, self._book.values.epoch) for cell in row]
                for at, written in enumerate(next(formulas, ())):
                    if written.data_type == "f" and self._lacks_value(row[at]):
                        fix = "open the workbook in a spreadsheet program, and save it"
                        text = written.value if isinstance(written.value, str) else "="
                        cells[at] = faulty(text, "has a formula that was never worked out", fix)
                if trimmed(cells):
                    rows[number] = cells
                if len(rows) == most:
                    break
        return rows

    def _lacks_value(self, cell: Any) -> bool:
        """A formula that gave empty text has the type of text."""
        return cell.data_type == "n" and (cell.value is None or (self._book.is_stale and cell.value == 0))

    def _fill_merged(self, header: int) -> None:
        """A cell that is merged down over several rows speaks for each of them."""
        for place in _MERGED.findall(self._xml):
            column, top, _, bottom = range_boundaries(place.decode())
            if top > header and (value := self._rows.get(top, [])[column - 1 : column]):
                for cells in filter(None, map(self._rows.get, range(top + 1, min(bottom, _LAST_ROW) + 1))):
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = value[0]


def _spelt(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return faulty(value, f"holds the error {value}")
    if isinstance(value, str):
        return unescape_cell(value.strip())
    if isinstance(value, datetime) and value.year < _FIRST_YEAR:
        return as_cell(timedelta(days=to_excel(value, epoch)))
    if cell.data_type != "n":
        return as_cell(value)
    digits, suffix = _format_parts(cell.number_format)
    if "%" in digits:
        return Stored(f"{100 * value:.15g}%")
    text = as_cell(value)
    if not digits.strip("0") and text.isdigit():  # 007
        text = text.zfill(len(digits))
    number = Stored(text + "%" * (suffix == "%"))
    number.unit = suffix
    return number


@lru_cache
def _format_parts(number_format: str) -> tuple[str, str]:
    """Split a format such as `0.0 "L/s"` into its digits and its text."""
    positive = number_format.partition(";")[0]
    return _LITERAL.sub("", positive), "".join(map("".join, _LITERAL.findall(positive))).strip()
