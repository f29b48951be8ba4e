"""Turn blocks into rows of comma-separated text, with the fewest digits that read back exactly."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nshyd.output.tables.blocks import Block, Coded, grid


@dataclass
class RowFormatter:
    """In plain Python, which for a small table is done before Arrow would have been imported."""

    spell: Callable[[str], str]  # text as a cell
    undefined: str
    between: str  # rows

    def __call__(self, blocks: Sequence[Block]) -> bytes:
        columns = [self._column(block, cells) for block in blocks for cells in grid(block).T.tolist()]
        return self.between.join(map(",".join, zip(*columns, strict=True))).encode(errors="backslashreplace")

    def _column(self, block: Block, cells: list) -> list[str]:
        if isinstance(block, Coded):
            spelt = {code: self.spell(block.names[code]) for code in set(cells)}
            return [spelt[code] for code in cells]
        if block.dtype.kind == "b":
            return list(map(json.dumps, cells))
        return [repr(cell) if math.isfinite(cell) else self.undefined for cell in cells]
