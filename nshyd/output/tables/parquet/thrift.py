"""Thrift's compact encoding, which Parquet uses for its metadata, for thousands of structs at once."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

I32, I64, BINARY, LIST, STRUCT = 5, 6, 8, 9, 12


class Ragged(NamedTuple):
    """A byte string for each struct: that of row i is data[i][kept[i]], or with no `kept` all of data[i]."""

    data: NDArray[np.uint8]
    kept: NDArray[np.bool_] | None = None


# Laid side by side. Plain bytes are the same in every struct.
Pieces: TypeAlias = list[Ragged | bytes]
Field: TypeAlias = tuple[int, int, Pieces]  # its number, its type, and its value encoded
Numbers: TypeAlias = int | NDArray[np.int64]


def sizes(pieces: Pieces) -> Numbers:
    total: Numbers = 0
    for piece in pieces:
        if isinstance(piece, bytes):
            total = total + len(piece)
        else:
            total = total + (piece.data.shape[1] if piece.kept is None else piece.kept.sum(axis=1))
    return total


def joined(pieces: Pieces, count: int = 1) -> Ragged:
    """Return one matrix, with a row for each struct and at least `count`."""
    shared, varied = bytearray(), []
    for piece in pieces:
        if isinstance(piece, bytes):
            shared += piece
        else:
            count, width = max(count, len(piece.data)), piece.data.shape[1]
            varied.append((slice(len(shared), len(shared) + width), piece))
            shared += bytes(width)
    whole = np.frombuffer(shared * count, np.uint8).reshape(count, -1)
    is_kept = None if all(piece.kept is None for _, piece in varied) else np.ones(whole.shape, bool)
    for columns, (data, kept) in varied:
        whole[:, columns] = data
        if is_kept is not None and kept is not None:
            is_kept[:, columns] = kept
    return Ragged(whole, is_kept)


def taken(pieces: Pieces, structs: slice) -> Pieces:
    return [
        piece
        if isinstance(piece, bytes)
        else Ragged(piece.data[structs], None if piece.kept is None else piece.kept[structs])
        for piece in pieces
    ]


def flat(ragged: Ragged) -> memoryview:
    return (ragged.data.reshape(-1) if ragged.kept is None else ragged.data[ragged.kept]).data


def encoded(pieces: Pieces) -> bytes:
    """One struct after another."""
    return bytes(flat(joined(pieces)))


def varint(numbers: Numbers) -> Ragged | bytes:
    """Seven bits in each byte, lowest first; the top bit says that more follow."""
    if isinstance(numbers, int):
        if numbers <= 0x7F:
            return bytes([numbers])
        rests = [numbers >> shift for shift in range(0, max(1, numbers.bit_length()), 7)]
        return bytes(rest & 0x7F | (rest > 0x7F) << 7 for rest in rests)
    rest = numbers >> np.arange(0, max(1, int(numbers.max()).bit_length()), 7)[:, np.newaxis]
    kept = rest > 0
    kept[0] = True
    data = rest.astype(np.uint8) | np.uint8(0x80)
    data[rest <= 0x7F] &= 0x7F
    return Ragged(data.T, None if kept.all() else kept.T)


def strings(texts: Sequence[str]) -> Pieces:
    whole = "".join(texts)
    coded = texts if whole.isascii() else [text.encode(errors="backslashreplace") for text in texts]
    lengths = np.fromiter(map(len, coded), np.int64, len(coded))
    kept = np.arange(lengths.max()) < lengths[:, np.newaxis]
    data = np.empty(kept.shape, np.uint8)
    data[kept] = np.frombuffer(whole.encode(errors="backslashreplace"), np.uint8)
    return [varint(lengths), Ragged(data, kept)]


def string(text: str) -> Pieces:
    return [varint(len(text.encode())), text.encode()]


def list_header(kind: int, length: int) -> Pieces:
    return [bytes([length << 4 | kind])] if length < 15 else [bytes([0xF0 | kind]), varint(length)]


def integer(numbers: Numbers) -> Pieces:
    """An I32 or I64 that is not negative."""
    return [varint(2 * numbers)]


def i32(number: int, values: Numbers) -> Field:
    return number, I32, integer(values)


def i64(number: int, values: Numbers) -> Field:
    return number, I64, integer(values)


def fields(*given: Field, after: int = 0) -> Pieces:
    """Part of a struct. Numbers rise, from `after`, in steps of at most 15."""
    pieces: Pieces = []
    for number, kind, value in given:
        pieces += [bytes([(number - after) << 4 | kind]), *value]
        after = number
    return pieces


def struct(*given: Field, after: int = 0) -> Pieces:
    return [*fields(*given, after=after), b"\0"]
