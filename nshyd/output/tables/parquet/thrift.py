"""Thrift's compact encoding, which Parquet uses for its metadata, for thousands of structs at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

I32, I64, BINARY, LIST, STRUCT = 5, 6, 8, 9, 12


class Ragged(NamedTuple):
    """Byte strings of unequal length: row i is data[i][kept[i]]. A single row stands for all rows."""

    data: NDArray[np.uint8]
    kept: NDArray[np.bool_]

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.kept, axis=1)

    def __bytes__(self) -> bytes:
        return self.data[self.kept].tobytes()


def raw(values: bytes | NDArray) -> Ragged:
    """Fixed bytes, or the memory of each row of a matrix."""
    matrix = np.frombuffer(values, np.uint8)[np.newaxis] if isinstance(values, bytes) else values
    data = np.ascontiguousarray(matrix).view(np.uint8)
    return Ragged(data, np.broadcast_to(True, data.shape))


def join(*parts: Ragged | bytes) -> Ragged:
    """Join row by row."""
    pieces = [raw(part) if isinstance(part, bytes) else part for part in parts]
    rows = max(len(piece.data) for piece in pieces)
    data, kept = (
        np.hstack([np.broadcast_to(matrix, (rows, matrix.shape[1])) for matrix in matrices])
        for matrices in zip(*pieces, strict=True)
    )
    return Ragged(data, kept)


def varint(numbers: ArrayLike) -> Ragged:
    """Seven bits in each byte, lowest first; the top bit says that more follow."""
    column = np.asarray(numbers, dtype=np.int64).reshape(-1, 1)
    rest = column >> np.arange(0, max(1, int(column.max()).bit_length()), 7)
    kept = rest > 0
    kept[:, 0] = True
    return Ragged((rest & 0x7F | (rest > 0x7F) << 7).astype(np.uint8), kept)


def integer(numbers: ArrayLike) -> Ragged:
    """An I32 or I64 that is not negative."""
    return varint(2 * np.asarray(numbers, dtype=np.int64))


def strings(texts: Sequence[str]) -> Ragged:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    sizes = np.array([len(text) for text in encoded])
    data = raw(np.array(encoded)[:, np.newaxis]).data
    return join(varint(sizes), Ragged(data, np.arange(data.shape[1]) < sizes[:, np.newaxis]))


def list_header(kind: int, length: int) -> bytes:
    return bytes([length << 4 | kind]) if length < 15 else bytes([0xF0 | kind]) + bytes(varint(length))


Field = tuple[int, int, Ragged | bytes]  # its number, its type, and its value encoded


def i32(number: int, values: ArrayLike) -> Field:
    return number, I32, integer(values)


def i64(number: int, values: ArrayLike) -> Field:
    return number, I64, integer(values)


def fields(*given: Field, after: int = 0) -> Ragged:
    """Part of a struct. Numbers rise, from `after`, in steps of at most 15."""
    parts: list[Ragged | bytes] = []
    for number, kind, value in given:
        parts += [bytes([(number - after) << 4 | kind]), value]
        after = number
    return join(*parts)


def struct(*given: Field, after: int = 0) -> Ragged:
    return join(fields(*given, after=after), b"\0")
