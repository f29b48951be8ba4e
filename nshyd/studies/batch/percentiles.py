"""Exact percentiles of each column of a table that is too large for memory."""

from typing import BinaryIO

import numpy as np

from nshyd.network.model import Floats

LEVELS = (0, 5, 25, 50, 75, 95, 100)
NAMES = ("min", "p5", "p25", "p50", "p75", "p95", "max")
ABSENT = np.inf  # for an element that a scenario's network lacks
_VALUES_AT_ONCE = 500_000
_BYTES = 8


class Percentiles:
    """Rows wait in `scratch`, grouped so that a few whole columns can be read at a time.

    NaN, the pressure of a junction that is cut off, ranks below every number. ABSENT has no rank.
    """

    def __init__(self, scratch: BinaryIO, most_rows: int, width: int) -> None:
        self._scratch, self._most_rows, self._width = scratch, most_rows, width
        step = max(_VALUES_AT_ONCE // most_rows, 1)
        self._groups = [range(first, min(first + step, width)) for first in range(0, width, step)]
        self._waiting: list[Floats] = []
        self._waiting_values = self._written = 0
        self.missing = np.zeros(width, np.int64)  # how many of each column are NaN
        self.absent = np.zeros(width, np.int64)

    def add(self, rows: Floats) -> None:
        self.missing += np.isnan(rows).sum(axis=0)
        self.absent += (rows == ABSENT).sum(axis=0)
        self._waiting.append(rows)
        self._waiting_values += rows.size
        if self._waiting_values >= _VALUES_AT_ONCE:
            self._write()

    def result(self) -> Floats:
        """Return [column, level], with NaN for a percentile that falls among NaNs."""
        self._write()
        found = np.full((self._width, len(LEVELS)), np.nan)
        for group in self._groups if self._written else ():
            values = np.empty((self._written, len(group)))
            self._scratch.seek(_BYTES * group.start * self._most_rows)
            self._scratch.readinto(values.data)  # type: ignore[attr-defined]
            values[np.isnan(values)] = -np.inf
            values.sort(axis=0)
            last = np.maximum(self._written - self.absent[group.start : group.stop] - 1, 0)
            place = np.outer(last, LEVELS) / 100
            below, above = (
                np.take_along_axis(values.T, end(place).astype(int), axis=1) for end in (np.floor, np.ceil)
            )
            with np.errstate(invalid="ignore"):
                found[group.start : group.stop] = below + (above - below) * (place % 1)
        return found

    def _write(self) -> None:
        if not self._waiting:
            return
        for group in self._groups:
            self._scratch.seek(_BYTES * (group.start * self._most_rows + self._written * len(group)))
            block = np.concatenate([rows[:, group.start : group.stop] for rows in self._waiting])
            self._scratch.write(block.tobytes())
        self._written += sum(map(len, self._waiting))
        self._waiting, self._waiting_values = [], 0
