"""Parquet with thousands of columns.

PyArrow spends about 15 µs, and holds about 1 kB, for each column of each row group. On a large network that
is longer than the simulation, and memory that grows with the duration. This writer encodes all columns at
once and keeps the footer on disk. It uses only uncompressed pages of the format's first version.
The numbers of the fields are those of parquet.thrift.
"""

import errno
import shutil
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from numpy.typing import NDArray

import nshyd
from nshyd.errors import naming
from nshyd.output.tables.blocks import Block, Coded, grid
from nshyd.output.tables.parquet import thrift
from nshyd.output.tables.parquet.thrift import (
    BINARY,
    I32,
    LIST,
    STRUCT,
    Field,
    Ragged,
    i32,
    i64,
    join,
    raw,
    struct,
)

MAGIC = b"PAR1"
BOOLEAN, INT64, DOUBLE, BYTE_ARRAY = 0, 2, 5, 6
PLAIN, PLAIN_DICTIONARY, RLE = 0, 2, 3
DATA_PAGE, DICTIONARY_PAGE = 0, 2
OPTIONAL, UTF8, UNCOMPRESSED = 1, 0, 0


class WideParquet:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._columns = path, columns
        self._file = path.open("wb")
        self._file.write(MAGIC)
        with naming(path, always=True):
            self._groups = TemporaryFile(dir=path.parent)  # noqa: SIM115
        self._group_count = self._row_count = 0
        self._runs: list[tuple[int, Ragged]] = []  # for each block, its type and the names of its columns

    def write_group(self, blocks: Sequence[Block]) -> None:
        if not self._runs:
            ends = np.cumsum([grid(block).shape[1] for block in blocks])
            for block, end in zip(blocks, ends, strict=True):
                self._runs.append(
                    (_type(block), thrift.strings(self._columns[end - grid(block).shape[1] : end]))
                )
        if [kind for kind, _ in self._runs] != list(map(_type, blocks)):
            raise TypeError("a column must keep the type of its first rows")
        rows, began = len(grid(blocks[0])), self._file.tell()
        chunks = b"".join(
            self._write_chunks(block, *run) for block, run in zip(blocks, self._runs, strict=True)
        )
        columns = (1, LIST, thrift.list_header(STRUCT, len(self._columns)) + chunks)
        self._groups.write(bytes(struct(columns, i64(2, self._file.tell() - began), i64(3, rows))))
        self._group_count += 1
        self._row_count += rows

    def close(self) -> None:
        with self._file as file, self._groups as groups:
            began = file.tell()
            group_list = (4, LIST, thrift.list_header(STRUCT, self._group_count))
            file.write(bytes(thrift.fields(i32(1, 1), self._schema(), i64(3, self._row_count), group_list)))
            groups.seek(0)
            shutil.copyfileobj(groups, file)
            file.write(
                bytes(struct((6, BINARY, thrift.strings([f"nshyd version {nshyd.__version__}"])), after=4))
            )
            size = file.tell() - began
            if size >= 1 << 31:
                raise OSError(
                    errno.EFBIG, "too large for Parquet's wide layout; use --layout long", str(self._path)
                )
            file.write(size.to_bytes(4, "little") + MAGIC)

    def abandon(self) -> None:
        with closing(self._groups):
            self._file.close()

    def _write_chunks(self, block: Block, kind: int, names: Ragged) -> bytes:
        """Write a column chunk for each column of the block, and return their metadata."""
        dictionary = _dictionary_page(block.names) if isinstance(block, Coded) else b""
        chunks = join(dictionary, _data_pages(block))
        sizes = chunks.sizes
        starts = self._file.tell() + np.cumsum(sizes) - sizes
        self._file.write(bytes(chunks))
        encodings = thrift.integer([RLE, PLAIN_DICTIONARY if dictionary else PLAIN])
        metadata = struct(
            i32(1, kind),
            (2, LIST, thrift.list_header(I32, 2) + bytes(encodings)),
            (3, LIST, join(thrift.list_header(BINARY, 1), names)),
            i32(4, UNCOMPRESSED),
            i64(5, len(grid(block))),
            i64(6, sizes),
            i64(7, sizes),
            i64(9, starts + len(dictionary)),
            *([i64(11, starts)] if dictionary else []),
        )
        return bytes(struct(i64(2, 0), (3, STRUCT, metadata)))

    def _schema(self) -> Field:
        elements = [struct((4, BINARY, thrift.strings(["schema"])), i32(5, len(self._columns)))]
        for kind, names in self._runs or [(DOUBLE, thrift.strings(self._columns))]:
            is_text = [i32(6, UTF8)] if kind == BYTE_ARRAY else []
            elements.append(struct(i32(1, kind), i32(3, OPTIONAL), (4, BINARY, names), *is_text))
        return 2, LIST, thrift.list_header(STRUCT, 1 + len(self._columns)) + b"".join(map(bytes, elements))


def _type(block: Block) -> int:
    return (
        BYTE_ARRAY if isinstance(block, Coded) else {"b": BOOLEAN, "f": DOUBLE}.get(block.dtype.kind, INT64)
    )


def _dictionary_page(names: Sequence[str]) -> bytes:
    encoded = [name.encode(errors="backslashreplace") for name in names]
    body = raw(b"".join(len(name).to_bytes(4, "little") + name for name in encoded))
    return bytes(
        _page(DICTIONARY_PAGE, (7, STRUCT, struct(i32(1, len(names)), i32(2, PLAIN_DICTIONARY))), body)
    )


def _data_pages(block: Block) -> Ragged:
    """One page for each column: which cells are defined, then the values of those."""
    cells, kind = grid(block).T, _type(block)
    count = cells.shape[1]
    defined = np.isfinite(cells)
    if isinstance(block, Coded):
        codes = cells.astype(np.min_scalar_type(len(block.names)).newbyteorder("<"))
        padded = np.pad(codes, [(0, 0), (0, -count % 8)])
        values = join(bytes([8 * codes.itemsize]), _packed_run(count), raw(padded))
    elif kind == BOOLEAN:
        values = _bits(cells)
    else:
        data = raw(cells.astype("<f8" if kind == DOUBLE else "<i8", order="C")).data
        values = Ragged(data, np.repeat(defined, 8, axis=1))
    levels = join(_packed_run(count), _bits(defined))
    body = join(int(levels.sizes[0]).to_bytes(4, "little"), levels, values)
    encoding = PLAIN_DICTIONARY if kind == BYTE_ARRAY else PLAIN
    return _page(
        DATA_PAGE, (5, STRUCT, struct(i32(1, count), i32(2, encoding), i32(3, RLE), i32(4, RLE))), body
    )


def _page(kind: int, details: Field, body: Ragged) -> Ragged:
    sizes = body.sizes
    return join(struct(i32(1, kind), i32(2, sizes), i32(3, sizes), details), body)


def _packed_run(count: int) -> Ragged:
    """The header of a bit-packed run, which holds values in eights."""
    return thrift.varint(-(-count // 8) << 1 | 1)


def _bits(flags: NDArray[np.bool_]) -> Ragged:
    return raw(np.packbits(flags, axis=1, bitorder="little"))
