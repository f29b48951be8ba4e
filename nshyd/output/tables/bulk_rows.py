"""The rows of `text_rows`, made by Arrow: five times as fast, for tables with millions of cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nshyd.output.tables import arrow
from nshyd.output.tables.blocks import Block, Coded, grid
from nshyd.output.tables.text_rows import RowFormatter


@dataclass
class BulkFormatter(RowFormatter):
    # A long table brings the same thousands of IDs with every batch of rows.
    _spelt: dict[int, tuple[Sequence[str], pa.Array]] = field(default_factory=dict)

    def __call__(self, blocks: Sequence[Block]) -> bytes:
        comma = arrow.string(",")
        parts = []
        for place, block in enumerate(blocks):
            cells, width = self._cells(place, block), grid(block).shape[1]
            parts.append(cells if width == 1 else _join(cells, width, comma))
        rows = pc.binary_join_element_wise(*parts, comma)
        return _join(rows, len(rows), arrow.string(self.between))[0].as_buffer().to_pybytes()

    def _cells(self, place: int, block: Block) -> pa.Array:
        if not isinstance(block, Coded):
            cells = arrow.numbers(block).cast(pa.string())
            return pc.coalesce(cells, arrow.string(self.undefined)) if cells.null_count else cells
        if place not in self._spelt or self._spelt[place][0] is not block.names:
            self._spelt[place] = block.names, arrow.strings([self.spell(name) for name in block.names])
        return self._spelt[place][1].take(arrow.numbers(block.codes))


def _join(cells: pa.Array, count: int, between: pa.Scalar) -> pa.Array:
    """Join each `count` neighbouring cells into one."""
    offsets = arrow.numbers(np.arange(0, len(cells) + 1, count, dtype=np.int32))
    return pc.binary_join(pa.ListArray.from_arrays(offsets, cells), between)
