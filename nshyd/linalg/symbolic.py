"""Where the factor has entries, and which updates reach them.

Row i of a symmetric matrix is column[start[order[i]]:start[order[i] + 1]], on both sides of the diagonal.
"""

import numpy as np

from nshyd.compiled.kernels import entry, kernel
from nshyd.compiled.records import Fixed, Ints, Record
from nshyd.network.codes import NONE


class Pattern(Record):
    """Column j has the rising rows row[first[j]:end[j]] below its diagonal, with values from place[j]."""

    first: Fixed[Ints]
    end: Fixed[Ints]
    place: Fixed[Ints]
    row: Fixed[Ints]


@entry
def count_entries(
    order: Ints, start: Ints, column: Ints, parent: Ints, level: Ints, count: Ints, mark: Ints
) -> None:
    """Find the elimination tree, each column's height in it, and its count of entries below the diagonal."""
    for i in range(len(parent)):
        parent[i], level[i], count[i], mark[i] = NONE, 0, 0, i
        for e in range(start[order[i]], start[order[i] + 1]):
            j = column[e]
            while j < i and mark[j] != i:
                if parent[j] == NONE:
                    parent[j] = i
                    level[i] = max(level[i], level[j] + 1)
                count[j] += 1
                mark[j] = i
                j = parent[j]


def subtrees_together(parent: Ints) -> Ints:
    """Number a forest whose parents come after their children, so that each subtree is contiguous."""
    free, place = np.zeros((2, len(parent)), np.int32)
    postorder(parent, free, place)
    return place


@entry
def postorder(parent: Ints, free: Ints, place: Ints) -> None:
    for j in range(len(parent)):
        place[j] = 1
    for j in range(len(parent)):
        if parent[j] != NONE:
            place[parent[j]] += place[j]
    unused = len(parent)
    for j in range(len(parent) - 1, -1, -1):
        subtree = place[j]
        if parent[j] == NONE:
            place[j], unused = unused - 1, unused - subtree
        else:
            place[j] = free[parent[j]] - 1
            free[parent[j]] -= subtree
        free[j] = place[j]


@entry
def list_rows(
    order: Ints, start: Ints, column: Ints, parent: Ints, free: Ints, row: Ints, mark: Ints
) -> None:
    """Write each column's rows in rising order, from its place `free[column]` on."""
    for i in range(len(parent)):
        mark[i] = i
        for e in range(start[order[i]], start[order[i] + 1]):
            j = column[e]
            while j < i and mark[j] != i:
                row[free[j]] = i
                free[j] += 1
                mark[j] = i
                j = parent[j]


@entry
def list_targets(pattern: Pattern, columns: int, target: Ints) -> None:
    """Eliminating one of the first `columns` changes one later entry for each pair of its own."""
    used, row = 0, pattern.row
    for j in range(columns):
        for first in range(pattern.first[j], pattern.end[j], 2):
            for a in range(first, pattern.end[j]):
                for b in range(first, min(first + 1, a) + 1):
                    target[used] = _place(pattern, row[a], row[b])
                    used += 1


@entry
def find_places(pattern: Pattern, first: Ints, second: Ints, places: Ints) -> None:
    for e in range(len(places)):
        places[e] = _place(pattern, max(first[e], second[e]), min(first[e], second[e]))


@kernel
def _place(pattern: Pattern, row: int, column: int) -> int:
    if row == column:
        return row
    low, length = pattern.first[column], pattern.end[column] - pattern.first[column]
    while length > 1:
        half = length >> 1
        low += half if pattern.row[low + half] <= row else 0
        length -= half
    return pattern.place[column] + low - pattern.first[column]
