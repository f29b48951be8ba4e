"""Write a table, at once or as its rows arrive. The path's suffix chooses CSV, JSON or Parquet."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np

from nshyd.errors import naming
from nshyd.output.tables.blocks import Block, Cells, Coded, as_block, grid
from nshyd.output.tables.text_files import CsvFile, JsonFile
from nshyd.text.escaping import escape_header


class _File(Protocol):
    batch_cells: int  # written at a time, which bounds memory and the wait after Ctrl-C

    def write(self, blocks: Sequence[Block]) -> None: ...
    def close(self) -> None: ...
    def abandon(self) -> None:
        """Let go of the file, if `close` has not."""


class TableWriter:
    """A context manager that takes rows with `append`. Its memory does not grow with their number."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._width, self._is_closed = path, len(columns), False
        with naming(path):
            self._file = _open(path, escape_header(columns, is_csv=path.suffix == ".csv"))

    def append(self, *cells: Cells) -> None:
        """Add rows, as columns or blocks from left to right. Do not change the arrays afterwards."""
        blocks = [as_block(column) for column in cells]
        heights, widths = zip(*(grid(block).shape for block in blocks), strict=True)
        if len(set(heights)) != 1 or sum(widths) != self._width:
            raise ValueError(f"expected {self._width} columns of one length")
        step = max(1, self._file.batch_cells // self._width)
        with naming(self._path):
            for first in range(0, heights[0], step):
                self._file.write([_rows(block, slice(first, first + step)) for block in blocks])

    def close(self) -> None:
        """Finish the file before the block ends, as another thread may."""
        if not self._is_closed:
            self._is_closed = True
            with naming(self._path):
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self.close()
        finally:
            with suppress(OSError):  # a full disk would be reported twice
                self._file.abandon()


def write_table(path: Path, columns: Mapping[str, Cells]) -> None:
    with TableWriter(path, list(columns)) as table:
        table.append(*columns.values())


def write_records(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write one or more rows that have the same keys."""
    write_table(path, {name: [row[name] for row in rows] for name in rows[0]})


def write_json(path: Path, document: Any) -> None:
    """Write a small document for people and scripts. NumPy values are allowed, and NaN becomes null."""
    with naming(path):
        path.write_text(json.dumps(_plain(document), indent=2, allow_nan=False) + "\n", newline="\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(block: Block, rows: slice) -> Block:
    return Coded(block.codes[rows], block.names) if isinstance(block, Coded) else block[rows]


def _open(path: Path, columns: Sequence[str]) -> _File:
    if path.suffix == ".parquet":
        from nshyd.output.tables.parquet.file import ParquetFile

        return ParquetFile(path, columns)
    return (CsvFile if path.suffix == ".csv" else JsonFile)(path, columns)
