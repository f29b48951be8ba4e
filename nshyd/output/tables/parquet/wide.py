"""Parquet with thousands of columns.

PyArrow spends about 15 µs, and holds about 1 kB, for each column of each row group. On a large network that
is longer than the simulation, and memory that grows with the duration. This writer encodes all columns at
once and keeps the footer on disk. It uses only uncompressed pages of the format's first version.
The numbers of the fields are those of parquet.thrift.
"""

import errno
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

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
    Numbers,
    Pieces,
    Ragged,
    encoded,
    i32,
    i64,
    list_header,
    struct,
)

MAGIC = b"PAR1"
BOOLEAN, INT64, DOUBLE, BYTE_ARRAY = 0, 2, 5, 6
PLAIN, PLAIN_DICTIONARY, RLE = 0, 2, 3
DATA_PAGE, DICTIONARY_PAGE = 0, 2
OPTIONAL, UTF8, UNCOMPRESSED = 1, 0, 0
SLAB_BYTES = 1 << 18


class WideParquet:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._columns, self._names = path, columns, thrift.strings(columns)
        self._file = path.open("wb")
        self._file.write(MAGIC)
        with naming(path, always=True):
            self._groups = TemporaryFile(dir=path.parent)  # noqa: SIM115
        self._group_count = self._row_count = 0
        self._runs: list[tuple[int, Pieces]] = []  # for each block, its type and the names of its columns

    def write_group(self, blocks: Sequence[Block]) -> None:
        if not self._runs:
            ends = np.cumsum([grid(block).shape[1] for block in blocks])
            for block, end in zip(blocks, ends, strict=True):
                self._runs.append(
                    (_type(block), thrift.taken(self._names, slice(end - grid(block).shape[1], end)))
                )
        if [kind for kind, _ in self._runs] != list(map(_type, blocks)):
            raise TypeError("a column must keep the type of its first rows")
        rows, began = len(grid(blocks[0])), self._file.tell()
        chunks = b"".join(
            self._write_chunks(block, *run) for block, run in zip(blocks, self._runs, strict=True)
        )
        columns = (1, LIST, [*list_header(STRUCT, len(self._columns)), chunks])
        self._groups.write(encoded(struct(columns, i64(2, self._file.tell() - began), i64(3, rows))))
        self._group_count += 1
        self._row_count += rows

    def close(self) -> None:
        with self._file as file, self._groups as groups:
            began = file.tell()
            group_list = (4, LIST, list_header(STRUCT, self._group_count))
            file.write(encoded(thrift.fields(i32(1, 1), self._schema(), i64(3, self._row_count), group_list)))
            groups.seek(0)
            shutil.copyfileobj(groups, file)
            file.write(
                encoded(struct((6, BINARY, thrift.string(f"nshyd version {nshyd.__version__}")), after=4))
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

    def _write_chunks(self, block: Block, kind: int, names: Pieces) -> bytes:
        """Write a column chunk for each column of the block, and return their metadata."""
        dictionary = _dictionary_page(block.names) if isinstance(block, Coded) else b""
        chunks, sizes = _chunks(block, dictionary)
        each = np.broadcast_to(sizes, grid(block).shape[1])
        starts = self._file.tell() + np.cumsum(each) - each
        self._file.writelines(chunks)
        encodings = [*thrift.integer(RLE), *thrift.integer(PLAIN_DICTIONARY if dictionary else PLAIN)]
        metadata = struct(
            i32(1, kind),
            (2, LIST, list_header(I32, 2) + encodings),
            (3, LIST, list_header(BINARY, 1) + names),
            i32(4, UNCOMPRESSED),
            i64(5, len(grid(block))),
            i64(6, sizes),
            i64(7, sizes),
            i64(9, starts + len(dictionary)),
            *([i64(11, starts)] if dictionary else []),
        )
        return encoded(struct(i64(2, 0), (3, STRUCT, metadata)))

    def _schema(self) -> Field:
        elements = [struct((4, BINARY, thrift.string("schema")), i32(5, len(self._columns)))]
        for kind, names in self._runs or [(DOUBLE, self._names)]:
            is_text = [i32(6, UTF8)] if kind == BYTE_ARRAY else []
            elements.append(struct(i32(1, kind), i32(3, OPTIONAL), (4, BINARY, names), *is_text))
        return 2, LIST, [*list_header(STRUCT, 1 + len(self._columns)), *map(encoded, elements)]


def _type(block: Block) -> int:
    return (
        BYTE_ARRAY if isinstance(block, Coded) else {"b": BOOLEAN, "f": DOUBLE}.get(block.dtype.kind, INT64)
    )


def _dictionary_page(names: Sequence[str]) -> bytes:
    coded = [name.encode(errors="backslashreplace") for name in names]
    body = b"".join(len(name).to_bytes(4, "little") + name for name in coded)
    details = struct(i32(1, len(names)), i32(2, PLAIN_DICTIONARY))
    return encoded(_page_header(DICTIONARY_PAGE, len(body), (7, STRUCT, details))) + body


def _chunks(block: Block, dictionary: bytes) -> tuple[Iterator[memoryview], Numbers]:
    """Return each column's chunk, and its size. Its page says which cells are defined, and has those."""
    cells, count = grid(block).T, len(grid(block))
    defined = np.isfinite(cells)
    has_gaps = not defined.all()
    levels = [_packed_run(count), Ragged(_bits(defined))] if has_gaps else [thrift.varint(count << 1), b"\1"]
    opening, values, dtype = _values(block)
    body = [int(thrift.sizes(levels)).to_bytes(4, "little"), *levels, *opening]
    width = values.shape[1] * dtype.itemsize
    size = thrift.sizes(body) + (defined.sum(axis=1) * dtype.itemsize if has_gaps else width)
    details = struct(
        i32(1, count), i32(2, PLAIN_DICTIONARY if dictionary else PLAIN), i32(3, RLE), i32(4, RLE)
    )
    header = [dictionary, *_page_header(DATA_PAGE, size, (5, STRUCT, details))]
    heads = thrift.joined(header + body, len(cells))
    return _slabs(heads, values, dtype, defined if has_gaps else None), thrift.sizes(header) + size


def _slabs(heads: Ragged, values: NDArray, dtype: np.dtype, defined: Any) -> Iterator[memoryview]:
    """Put each column's values after its head, a few columns at a time so that they stay in the cache."""
    split = heads.data.shape[1]
    width = split + values.shape[1] * dtype.itemsize
    space = np.empty((max(SLAB_BYTES // width, 1), width), np.uint8)
    for first in range(0, len(values), len(space)):
        columns = slice(first, first + len(space))
        data, kept = space[: len(values[columns])], None
        data[:, :split] = heads.data[columns]
        data[:, split:].view(dtype)[...] = values[columns]
        if defined is not None:  # only floats have gaps
            kept = np.ones(data.shape, bool)
            kept[:, :split] = True if heads.kept is None else heads.kept[columns]
            kept[:, split:].view(np.uint64)[~defined[columns]] = 0
        yield thrift.flat(Ragged(data, kept))


def _values(block: Block) -> tuple[Pieces, NDArray, np.dtype]:
    """Return what a page's values open with, the values as [column, value], and their type in the file."""
    cells, kind = grid(block).T, _type(block)
    if isinstance(block, Coded):
        dtype, count = np.min_scalar_type(len(block.names)).newbyteorder("<"), cells.shape[1]
        padded = np.zeros((len(cells), count + -count % 8), dtype)
        padded[:, :count] = cells
        return [bytes([8 * dtype.itemsize]), _packed_run(count)], padded, dtype
    if kind == BOOLEAN:
        return [], _bits(cells), np.dtype(np.uint8)
    return [], cells, np.dtype("<f8" if kind == DOUBLE else "<i8")


def _page_header(kind: int, size: Numbers, details: Field) -> Pieces:
    return struct(i32(1, kind), i32(2, size), i32(3, size), details)


def _packed_run(count: int) -> Ragged | bytes:
    """The header of a bit-packed run, which holds values in eights."""
    return thrift.varint(-(-count // 8) << 1 | 1)


def _bits(flags: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return np.packbits(flags, axis=1, bitorder="little")
