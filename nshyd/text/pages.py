"""What may hold a table: a text file, a workbook's sheet, or rows in memory."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from nshyd.text.cells import as_cell, trimmed
from nshyd.text.files import decode, read_bytes
from nshyd.text.records import Layout, Page, Recogniser, find_layout, grid_row, records
from nshyd.text.report import Row

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how they begin, whatever the file is called


def open_pages(path: str | os.PathLike[str]) -> list[Page]:
    name = os.fspath(path)
    data = read_bytes(name)
    if data.startswith(_WORKBOOKS):
        from nshyd.text.workbook import open_sheets

        return open_sheets(data, name)
    return [TextPage(name, decode(data, name))]


class TextPage(Page):
    def __init__(self, name: str, text: str) -> None:
        self.file, self.text = name, text

    def find_layout(self, recognise: Recogniser) -> Layout | None:
        return find_layout(self.text, recognise)

    def records(self, layout: Layout) -> Iterator[Row]:
        return records(self.text, layout, self.name)


class MemoryPage(Page):
    """Its rows are numbered from 1."""

    def __init__(self, name: str, headings: Iterable[Any], rows: Iterable[Iterable[Any]]) -> None:
        self.file = name
        self._header = grid_row(None, list(map(as_cell, headings)))
        self._rows = [trimmed(list(map(as_cell, row))) for row in rows]

    def find_layout(self, recognise: Recogniser) -> Layout | None:
        return Layout(self._header) if recognise(self._header.words) else None

    def records(self, layout: Layout) -> Iterator[Row]:
        return (grid_row(number, cells) for number, cells in enumerate(self._rows, 1) if cells)


def is_frame(source: Any) -> bool:
    """Whether this is a DataFrame, which can be told without importing pandas."""
    return hasattr(source, "columns") and hasattr(source, "notna")


def frame_page(name: str, frame: Any) -> Page:
    """A pandas DataFrame's columns, after those of its index that have names."""
    if named := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(named)
    # pandas has this name for the index of a file that it wrote and read again.
    headings = ["" if heading == "Unnamed: 0" else heading for heading in frame.columns]
    return MemoryPage(name, headings, frame.astype(object).where(frame.notna(), None).to_numpy().tolist())
