"""A table that has rows of all of a batch's files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nshyd.network.model import Network
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.output.tables.writing import TableWriter


class SharedTable(TableWriter):
    """With several files, `columns` stand between the file and its units of some `quantities`.

    Those that `later` releases added come last.
    """

    def __init__(
        self,
        path: Path,
        has_several_files: bool,
        columns: Sequence[str],
        quantities: Sequence[str],
        later: Sequence[str] = (),
    ) -> None:
        self._has_several_files, self._quantities = has_several_files, quantities
        if has_several_files:
            columns = ["file", *columns, *(f"{quantity}_unit" for quantity in quantities)]
        super().__init__(path, [*columns, *later])

    def add(self, network: Network, count: int, cells: Sequence[Cells], later: Sequence[Cells] = ()) -> None:
        if self._has_several_files:
            units = (repeated(network.units.labels[quantity], count) for quantity in self._quantities)
            cells = [repeated(network.name, count), *cells, *units]
        self.append(*cells, *later)


def repeated(text: str, count: int) -> Coded:
    return Coded(np.zeros(count, np.int32), [text])
