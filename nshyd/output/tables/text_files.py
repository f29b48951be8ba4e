"""Tables as CSV and JSON."""

import json
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from nshyd.output.tables.blocks import Block
from nshyd.output.tables.text_rows import RowFormatter
from nshyd.text.escaping import escape_cells

BATCH_CELLS = 1 << 14  # so that their text stays in the processor's cache
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')  # a spreadsheet may split at semicolons and tabs as well


class CsvFile:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.batch_cells = BATCH_CELLS
        self._rows = RowFormatter(_cells, undefined=b"", between=b"\n")
        self._file = path.open("wb")
        self._file.write(",".join(_all_quoted(columns)).encode(errors="backslashreplace") + b"\n")

    def write(self, blocks: Sequence[Block]) -> None:
        self._file.writelines([self._rows(blocks), b"\n"])

    def close(self) -> None:
        self._file.close()

    abandon = close


class JsonFile:
    """{"columns": [...], "data": [[...], ...]}, with a row on each line so that it can be read in pieces."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.batch_cells = BATCH_CELLS
        self._rows = RowFormatter(partial(map, json.dumps), undefined=b"null", between=b"],\n[")
        self._file = path.open("wb")
        self._file.write(b'{"columns":%b,"data":[' % json.dumps(columns, separators=(",", ":")).encode())
        self._opening = b"\n["

    def write(self, blocks: Sequence[Block]) -> None:
        self._file.writelines([self._opening, self._rows(blocks), b"]"])
        self._opening = b",\n["

    def close(self) -> None:
        with self._file:
            self._file.write(b"\n]}\n")

    def abandon(self) -> None:
        self._file.close()


def _cells(texts: Sequence[str]) -> Sequence[str]:
    return _all_quoted(escape_cells(texts))


def _all_quoted(cells: Sequence[str]) -> Sequence[str]:
    return list(map(_quoted, cells)) if _NEEDS_QUOTES.search("".join(cells)) else cells


def _quoted(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if _NEEDS_QUOTES.search(cell) else cell
