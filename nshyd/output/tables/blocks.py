"""What table writers take: blocks of one or more neighbouring columns.

A block is an array [row] or [row, column] of numbers or flags, or a `Coded` for text. Treating thousands
of columns as one block is what keeps wide tables quick to write.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.frozen import Frozen, frozen


@frozen
class Coded(Frozen):
    """The text names[codes]."""

    codes: NDArray[np.integer]
    names: Sequence[str]


Block = NDArray | Coded
Cells = Block | Sequence[Any]


def as_block(cells: Cells) -> Block:
    """Accept also a list of text, or of numbers with None for those that are undefined."""
    if isinstance(cells, Coded) or (isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"):
        return cells
    values = list(cells)
    if any(isinstance(value, str) for value in values):
        code_of: dict[str, int] = {}
        codes = [code_of.setdefault("" if value is None else str(value), len(code_of)) for value in values]
        return Coded(np.array(codes, dtype=np.int32), list(code_of))
    return np.array([np.nan if value is None else value for value in values])


def grid(block: Block) -> NDArray:
    """The block's numbers or codes as [row, column]."""
    values = block.codes if isinstance(block, Coded) else block
    return values[:, np.newaxis] if values.ndim == 1 else values


def stacked(pieces: Sequence[Block]) -> Block:
    """Put the successive pieces of one block under one another."""
    if len(pieces) == 1:
        return pieces[0]
    if not isinstance(pieces[0], Coded):
        return np.concatenate([grid(piece) for piece in pieces])
    names = pieces[0].names  # pieces mostly share one list, which is then passed on as it is
    offsets = {id(names): 0}
    codes = []
    more: list[str] = []
    for piece in pieces:
        assert isinstance(piece, Coded)
        if id(piece.names) not in offsets:
            offsets[id(piece.names)] = len(names) + len(more)
            more += piece.names
        codes.append(grid(piece).astype(np.int32) + offsets[id(piece.names)])
    return Coded(np.concatenate(codes), [*names, *more] if more else names)
