"""Tables as Parquet, gathered into row groups of bounded size."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.output.tables.blocks import Block, grid, stacked

NARROW = 16  # columns
# Each column of a row group has a fixed cost for readers, so wide tables need larger groups.
GROUP_ROWS = 256
GROUP_CELLS = (1 << 18, 1 << 21)  # at least, at most
# By default PyArrow reads no Thrift list of over a million items, and the schema has one more than columns.
MOST_COLUMNS = 999_999


def check_width(name: str, columns: int, fix: str) -> None:
    """Refuse a table that, if its name makes it Parquet, could be written but not read."""
    if name.endswith(".parquet") and columns > MOST_COLUMNS:
        cause = f"would have {columns:,} columns, and PyArrow reads at most {MOST_COLUMNS:,}"
        raise InputError(Problem(cause, name, fix=fix))


class ParquetFile:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        check_width(path.name, len(columns), "choose another --format")
        self._writer = _writer(path, columns)
        self._group_rows = np.clip(GROUP_ROWS * len(columns), *GROUP_CELLS) / len(columns)
        self.batch_cells = GROUP_CELLS[len(columns) > NARROW]
        self._waiting: list[Sequence[Block]] = []
        self._waiting_rows = 0

    def write(self, blocks: Sequence[Block]) -> None:
        self._waiting.append(blocks)
        self._waiting_rows += len(grid(blocks[0]))
        if self._waiting_rows >= self._group_rows:
            self._write_group()

    def close(self) -> None:
        if self._waiting:
            self._write_group()
        self._writer.close()

    def abandon(self) -> None:
        self._writer.abandon()

    def _write_group(self) -> None:
        blocks = [stacked(pieces) for pieces in zip(*self._waiting, strict=True)]
        self._waiting, self._waiting_rows = [], 0
        self._writer.write_group(blocks)


def _writer(path: Path, columns: Sequence[str]) -> Any:
    if len(columns) <= NARROW:
        from nshyd.output.tables.parquet.narrow import NarrowParquet

        return NarrowParquet(path, columns)
    from nshyd.output.tables.parquet.wide import WideParquet

    return WideParquet(path, columns)
