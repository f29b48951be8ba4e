"""LDU for balance equations, solved for eight right-hand sides at once.

Each unknown sends weights to other rows, and loses some to no row. Its diagonal entry is the sum of all
those, and the weights stand off the diagonal with a minus sign. The pattern is symmetric, and the weights
need not be. Elimination keeps that form, so each pivot is found as such a sum. Nothing is subtracted, and so
a hairline pipe is not lost beside a stagnant main.
"""

from typing import Any

import numpy as np

from nshyd.compiled.kernels import inlined, kernel, part
from nshyd.compiled.packs import WIDTH, load, store
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import filled_pattern, places_in
from nshyd.linalg.vectors import zeros


class Balances(Record):
    """Unknowns are numbered in the order of elimination. One past the last stands for no row."""

    size: Fixed[int]
    first: Fixed[Ints]  # [column]: where its entries begin
    row: Fixed[Ints]  # [entry]
    weights: Scratch[Values]  # filled by the caller: see `_parts` and `lost_by`
    inverse: Scratch[Floats]  # 1/D, or 0 for an unknown that nothing decides
    x: Scratch[Values]  # [unknown, lane]: right-hand sides, then their solutions


def plan_balances(size: int, first: Any, second: Any) -> tuple[Balances, Ints, Ints]:
    """For pairs of unknowns, of which either may be `size`.

    Also return each unknown's position, and the places of the weights as [from first or second, pair].
    """
    is_inner = (first < size) & (second < size) & (first != second)
    position, pattern = filled_pattern(size, first[is_inner], second[is_inner])
    position, entries = np.append(position, size), len(pattern.row)
    ends, entry = position[np.array([first, second])], np.zeros(len(first), np.int32)
    entry[is_inner] = places_in(pattern, *np.ascontiguousarray(ends[:, is_inner], np.int32))
    to_no_row = np.where(ends[::-1] == size, ends, size)  # or, from no unknown, to nowhere
    places = np.where(is_inner, entry + entries * (ends > ends[::-1]), 2 * entries + to_no_row)
    balances = Balances(
        size=size,
        first=pattern.place,
        row=pattern.row,
        weights=zeros(2 * entries + size + 1),
        inverse=np.zeros(size),
        x=np.zeros(WIDTH * (size + 1)),
    )
    return balances, position, places


@inlined
def _parts(balances: Balances) -> tuple[Values, Values]:
    """By entry, the weights from its column to its row and those the other way; afterwards −L and −U."""
    entries = len(balances.row)
    return part(balances.weights, 0, entries), part(balances.weights, entries, entries)


@inlined
def lost_by(balances: Balances) -> Values:
    """[unknown]: the weight that it sends to no row."""
    return part(balances.weights, 2 * len(balances.row), balances.size + 1)


@kernel
def factorise(balances: Balances) -> bool:
    """Say whether the equations decide every unknown."""
    first, row, (below, above), lost = balances.first, balances.row, _parts(balances), lost_by(balances)
    is_regular = True
    for j in range(balances.size):
        pivot, end = lost[j], first[j + 1]
        for e in range(first[j], end):
            pivot += below[e]
        is_regular &= pivot > 0
        inverse = balances.inverse[j] = 1 / pivot if pivot > 0 else 0.0
        for e in range(first[j], end):
            sent, received = below[e] * inverse, above[e] * inverse
            lost[row[e]] += lost[j] * received if pivot > 0 else above[e]
            later = first[row[e]]
            for other in range(e + 1, end):  # each of these rows is in that column too
                while row[later] != row[other]:
                    later += 1
                below[later] += below[other] * received
                above[later] += above[other] * sent
            below[e], above[e] = sent, received
    return is_regular


@kernel
def solve(balances: Balances) -> None:
    below, above = _parts(balances)
    _substitute(balances, below, above)


@kernel
def solve_transposed(balances: Balances) -> None:
    below, above = _parts(balances)
    _substitute(balances, above, below)


@kernel
def _substitute(balances: Balances, forwards: Values, backwards: Values) -> None:
    first, row, x = balances.first, balances.row, balances.x
    for j in range(balances.size):
        value = load(x, WIDTH * j)
        for e in range(first[j], first[j + 1]):
            store(x, WIDTH * row[e], load(x, WIDTH * row[e]) + forwards[e] * value)
    store(x, WIDTH * balances.size, 0.0)
    for j in range(balances.size - 1, -1, -1):
        value = load(x, WIDTH * j) * balances.inverse[j]
        for e in range(first[j], first[j + 1]):
            value += backwards[e] * load(x, WIDTH * row[e])
        store(x, WIDTH * j, value)


@kernel
def mark_undecided(balances: Balances) -> None:
    """Leave a positive first lane in `x` for each unknown that could take any value."""
    first, row, x, above = balances.first, balances.row, balances.x, _parts(balances)[1]
    for j in range(balances.size - 1, -1, -1):
        x[WIDTH * j] = 1.0 * (balances.inverse[j] == 0)
        for e in range(first[j], first[j + 1]):
            x[WIDTH * j] += above[e] * x[WIDTH * row[e]]
