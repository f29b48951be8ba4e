"""The few operations on sparse matrices that planning needs.

SciPy has them all, but is slow to import, and its checks take longer than the analysis of a small network.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.compiled.kernels import entry, kernel
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Floats, Ints
from nshyd.network.codes import NONE

if TYPE_CHECKING:
    from scipy.sparse import csc_array


@dataclass(eq=False)
class Sparse:
    """A matrix by rows. The entries of row i are those from start[i] up to start[i + 1]."""

    start: Ints
    column: Ints
    value: Floats
    width: int

    @property
    def height(self) -> int:
        return len(self.start) - 1

    @property
    def lengths(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    @property
    def row(self) -> Ints:
        """Each entry's."""
        return np.arange(self.height, dtype=np.int32).repeat(self.lengths)

    def take(self, rows: Any, factors: Any) -> "Sparse":
        """Return these rows, each times its factor. NONE gives an empty row."""
        lengths = self.lengths[rows] * (rows != NONE)
        start = starts(lengths)
        entries = np.arange(start[-1]) + (self.start[rows] - start[:-1]).repeat(lengths)
        return Sparse(start, self.column[entries], self.value[entries] * factors.repeat(lengths), self.width)

    def to_scipy(self) -> "csc_array":
        from scipy.sparse import csr_array

        return csr_array((self.value, self.column, self.start), shape=(self.height, self.width)).tocsc()


def sparse_from(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Sparse:
    """Build a matrix from entries within its shape. Repeats add up, zeros are left out, and columns rise."""
    rows, columns = np.ascontiguousarray(rows, np.int32), np.ascontiguousarray(columns, np.int32)
    start, order = np.empty(shape[0] + 2, np.int32), np.empty(len(rows), np.int32)
    column, value = np.empty(len(rows), np.int32), np.empty(len(rows))
    by_column, values = np.empty(shape[1] + 2, np.int32), np.ascontiguousarray(values, float)
    count = compress(rows, columns, values, by_column, order, start, column, value)
    return Sparse(start[:-1], column[:count], value[:count], shape[1])


def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Return where each key below `count` begins once the keys are sorted, and their stable order."""
    start, order = np.empty(count + 2, np.int32), np.empty(len(keys), np.int32)
    sort_by_key(keys, start, order)
    return start[:-1], order


def ranks(order: Any) -> Ints:
    """Return the place of each of 0, 1, 2… in this order of them."""
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    return place


def starts(lengths: Any, dtype: Any = np.int32) -> Any:
    """Return where lists of these lengths begin when laid end to end, and then where the last one ends."""
    start = np.zeros(len(lengths) + 1, dtype)
    np.add.accumulate(lengths, out=start[1:])
    return start


def spread(lengths: Any) -> tuple[Any, Any]:
    """For each item of lists with these lengths: its list, and its place in it."""
    owner = np.arange(len(lengths)).repeat(lengths)
    return owner, np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner]


@entry
def sort_by_key(keys: Ints, start: Ints, order: Ints) -> None:
    _count_keys(keys, start)
    for item in range(len(keys)):
        _deal(keys, item, start, order)


@kernel
def _count_keys(keys: Ints, start: Ints) -> None:
    """Begin a counting sort. start[key + 1] is a key's free place, and ends as the next key's first."""
    _clear(start)
    for item in range(len(keys)):
        start[keys[item] + 2] += 1
    _accumulate(start)


@kernel
def _deal(keys: Ints, item: int, start: Ints, order: Ints) -> None:
    order[start[keys[item] + 1]] = item
    start[keys[item] + 1] += 1


@entry
def compress(
    rows: Ints,
    columns: Ints,
    values: Floats,
    by_column: Ints,
    order: Ints,
    start: Ints,
    column: Ints,
    value: Floats,
) -> int:
    """Fill the last three arrays from the first three, and return the count of entries."""
    # Sort the entries by column, with `column` as scratch, and then by row.
    _count_keys(columns, by_column)
    for e in range(len(order)):
        _deal(columns, e, by_column, column)
    _count_keys(rows, start)
    for i in range(len(order)):
        _deal(rows, column[i], start, order)
    _clear(start)
    count, total = 0, 0.0
    for i in range(len(order)):
        e = order[i]
        total += values[e]
        if i + 1 == len(order) or rows[order[i + 1]] != rows[e] or columns[order[i + 1]] != columns[e]:
            if total != 0.0:
                column[count], value[count] = columns[e], total
                start[rows[e] + 1] += 1
                count += 1
            total = 0.0
    _accumulate(start)
    return count


@entry
def interleave(
    start: Ints, column: Ints, value: Floats, rows: Ints, first: Ints, to_column: Ints, to_value: Floats
) -> None:
    """Copy rows in blocks of WIDTH, an entry of each in turn, from each block's `first` place on."""
    for i in range(len(rows)):
        place = first[i // WIDTH] + i % WIDTH
        for e in range(start[rows[i]], start[rows[i] + 1]):
            to_column[place], to_value[place] = column[e], value[e]
            place += WIDTH


@kernel
def _clear(counts: Ints) -> None:
    for i in range(len(counts)):
        counts[i] = 0


@kernel
def _accumulate(counts: Ints) -> None:
    for i in range(1, len(counts)):
        counts[i] += counts[i - 1]
