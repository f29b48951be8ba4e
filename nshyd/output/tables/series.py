"""Tables of one quantity by time and element, in the wide or the long layout."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from nshyd.output.tables.blocks import Coded
from nshyd.output.tables.reading import Rows, read_rows
from nshyd.output.tables.writing import TableWriter
from nshyd.text.escaping import TIME

LONG_COLUMNS = (TIME, "id", "value")


class SeriesWriter(TableWriter):
    def __init__(self, path: Path, ids: Sequence[str], layout: str) -> None:
        self._ids, self._layout = ids, layout
        super().__init__(path, LONG_COLUMNS if layout == "long" else [TIME, *ids])

    def add(self, times: NDArray, values: NDArray, names: Sequence[str] | None = None) -> None:
        """Add values[time, element], or the `names` that they are codes for."""
        if self._layout == "wide":
            self.append(times, values if names is None else Coded(values, names))
            return
        count, flat = len(self._ids), values.reshape(-1)
        ids = Coded(np.tile(np.arange(count, dtype=np.int32), len(times)), self._ids)
        self.append(np.repeat(times, count), ids, flat if names is None else Coded(flat, names))


def read_series(path: Path, layout: str) -> Iterator[tuple[int, Sequence[str], Sequence[Any]]]:
    """Yield each time with the elements' IDs and their cells."""
    rows = read_rows(path)
    columns = next(rows, ())
    if not columns or columns[0] != TIME:
        raise ValueError(f"the first column is not {TIME}")
    if layout == "long":
        for time, group in groupby(rows, key=itemgetter(0)):
            _, ids, cells = zip(*group, strict=True)
            yield int(time), ids, cells
    else:
        ids = tuple(columns[1:])
        if path.suffix == ".csv":
            rows.close()
            rows = _plain_rows(path)
        for row in rows:
            yield int(row[0]), ids, row[1:]


def _plain_rows(path: Path) -> Rows:
    """Below its header, wide CSV has only numbers and statuses. As JSON, numbers read ten times as fast."""
    with path.open("rb") as file:
        file.readline()
        for line in file:
            try:
                yield orjson.loads(b"[%b]" % line)
            except orjson.JSONDecodeError:
                yield [cell or None for cell in line.decode().rstrip("\r\n").split(",")]
