"""Turn blocks into rows of comma-separated text, with the fewest digits that read back exactly."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
import orjson
from numpy.typing import NDArray

from nshyd.output.tables.blocks import Block, Coded, grid

_as_json = partial(orjson.dumps, option=orjson.OPT_SERIALIZE_NUMPY)  # twenty times as fast as `repr`


class RowFormatter:
    def __init__(
        self, spell: Callable[[Sequence[str]], Iterable[str]], undefined: bytes, between: bytes
    ) -> None:
        """`spell` makes cells of any texts, and `between` goes between rows."""
        self._spell, self._undefined, self._between = spell, undefined, between
        # A long table brings the same thousands of IDs with every batch of rows.
        self._spelt: dict[int, tuple[Sequence[str], NDArray[np.object_]]] = {}

    def __call__(self, blocks: Sequence[Block]) -> bytes:
        height, count = len(grid(blocks[0])), len(blocks)
        parts = [b""] * (height * count)
        for place, block in enumerate(blocks):
            parts[place::count] = (
                self._words(place, block) if isinstance(block, Coded) else self._numbers(grid(block))
            )
        row = b",".join([b"%b"] * count)
        return (row + (self._between + row) * (height - 1)) % tuple(parts)  # quicker than joining each row

    def _numbers(self, values: NDArray) -> list[bytes]:
        values = np.ascontiguousarray(values)
        is_column = values.shape[1] == 1
        texts = [_as_json(row)[1:-1] for row in (values.T if is_column else values)]
        if not np.isfinite(values).all():
            texts = [text.replace(b"null", self._undefined) for text in texts]
        return texts[0].split(b",") if is_column else texts

    def _words(self, place: int, block: Coded) -> list[bytes]:
        if place not in self._spelt or self._spelt[place][0] is not block.names:
            spelt = [cell.encode(errors="backslashreplace") for cell in self._spell(block.names)]
            self._spelt[place] = block.names, np.array(spelt, object)
        words, codes = self._spelt[place][1], grid(block)
        if codes.shape[1] == 1:
            return words[codes[:, 0]].tolist()
        # Statuses seldom change, so most rows repeat the one before.
        is_new = np.append(True, (codes[1:] != codes[:-1]).any(axis=1))
        rows = list(map(b",".join, words[codes[is_new]].tolist()))
        return [rows[count - 1] for count in is_new.cumsum().tolist()]
