"""Parquet with a few long columns, by PyArrow, whose dictionaries, compression and statistics then pay.

Arrays are made straight from buffers, since `pyarrow.array` imports pandas, which is slower than most runs.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from nshyd.output.tables.blocks import Block, Coded, grid


class NarrowParquet:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._columns = path, columns
        self._writer: Any = None
        self._encoded: dict[int, tuple[Sequence[str], pa.Array]] = {}  # each block's last names

    def write_group(self, blocks: Sequence[Block]) -> None:
        arrays: list[pa.Array] = []
        for place, block in enumerate(blocks):
            columns = [_numbers(column) for column in grid(block).T]
            arrays += map(self._texts(place, block).take, columns) if isinstance(block, Coded) else columns
        table = pa.Table.from_arrays(arrays, names=self._columns)
        if self._writer is None:
            self._writer = pq.ParquetWriter(self._path, table.schema)
        self._writer.write_table(table)

    def _texts(self, place: int, block: Coded) -> pa.Array:
        """A large network has many groups, and each has all its IDs."""
        if place not in self._encoded or self._encoded[place][0] is not block.names:
            self._encoded[place] = block.names, _strings(block.names)
        return self._encoded[place][1]

    def close(self) -> None:
        if self._writer is None:
            self.write_group([np.empty((0, len(self._columns)))])
        self._writer.close()

    def abandon(self) -> None:
        if self._writer is not None:
            try:
                self._writer.close()
            finally:
                self._writer.is_open = False  # or its destructor tries again, and prints a traceback


def _numbers(values: NDArray) -> pa.Array:
    """Of numbers or flags. What is not finite becomes null."""
    flat = np.ascontiguousarray(values)
    if flat.dtype.kind == "b":
        return pa.Array.from_buffers(pa.bool_(), len(flat), [None, _bits(flat)])
    valid = None
    if flat.dtype.kind == "f" and not (finite := np.isfinite(flat)).all():
        valid = _bits(finite)
    return pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [valid, pa.py_buffer(flat)])


def _strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="backslashreplace") for text in texts]  # a file name may not be Unicode
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
