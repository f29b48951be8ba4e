"""LDU for balance equations, solved for eight right-hand sides at once.

Each unknown sends weights to other rows, and loses some to no row. Its diagonal entry is the sum of all
those, and the weights stand off the diagonal with a minus sign. The pattern is symmetric, and the weights
need not be. Elimination keeps that form, so each pivot is found as such a sum. Nothing is subtracted, and so
a hairline pipe is not lost beside a stagnant main.
"""

from typing import Any

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.analysis import filled_pattern, places_in
from nshyd.linalg.vectors import fill, zeros


class Balances(Record):
    """Unknowns are numbered in the order of elimination. One past the last stands for no row."""

    size: Fixed[int]
    first: Fixed[Ints]  # [column]: where its entries begin
    row: Fixed[Ints]  # [entry]
    below: Scratch[Values]  # [entry]: weights from its column to its row; then −L
    above: Scratch[Values]  # the other way; then −U
    lost: Scratch[Values]  # [unknown]
    inverse: Scratch[Floats]  # 1/D, or 0 for an unknown that nothing decides
    x: Scratch[Values]  # [unknown, lane]: right-hand sides, then their solutions


def plan_balances(size: int, first: Any, second: Any) -> tuple[Balances, Ints, Ints]:
    """For pairs of unknowns, of which either may be `size`. Also return positions, and each pair's entry."""
    is_inner = (first < size) & (second < size)
    position, pattern = filled_pattern(size, first[is_inner], second[is_inner])
    entry = np.zeros(len(first), np.int32)
    entry[is_inner] = places_in(pattern, position[first[is_inner]], position[second[is_inner]])
    balances = Balances(
        size=size,
        first=pattern.place,
        row=pattern.row,
        below=zeros(len(pattern.row)),
        above=zeros(len(pattern.row)),
        lost=zeros(size + 1),
        inverse=np.zeros(size),
        x=np.zeros(WIDTH * (size + 1)),
    )
    return balances, np.append(position, size), entry


@kernel
def clear(balances: Balances) -> None:
    fill(balances.below, 0.0)
    fill(balances.above, 0.0)
    fill(balances.lost, 0.0)


@kernel
def send(balances: Balances, unknown: int, row: int, entry: int, weight: float) -> None:
    if row == balances.size or unknown == balances.size:
        balances.lost[unknown] += weight
    elif unknown < row:
        balances.below[entry] += weight
    elif unknown > row:
        balances.above[entry] += weight


@kernel
def factorise(balances: Balances) -> bool:
    """Say whether the equations decide every unknown."""
    first, row, below, above, lost = (
        balances.first,
        balances.row,
        balances.below,
        balances.above,
        balances.lost,
    )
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
    _substitute(balances, balances.below, balances.above)


@kernel
def solve_transposed(balances: Balances) -> None:
    _substitute(balances, balances.above, balances.below)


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
    first, row, x = balances.first, balances.row, balances.x
    for j in range(balances.size - 1, -1, -1):
        x[WIDTH * j] = 1.0 * (balances.inverse[j] == 0)
        for e in range(first[j], first[j + 1]):
            x[WIDTH * j] += balances.above[e] * x[WIDTH * row[e]]
