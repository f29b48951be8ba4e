"""The numeric LDLᵀ factor and its solves, on a schedule that `analysis` fixes once."""

from nshyd.compiled.kernels import call_back, entry, inlined, kernel
from nshyd.compiled.packs import Pack, load, store, stride, where
from nshyd.compiled.records import Callback, Fixed, Ints, Record, Values
from nshyd.linalg.vectors import copy

FACTORISE, SOLVE = 0, 1
_LEAST_PIVOT = 1e-15  # as a share of the diagonal entry; anything smaller is round-off


class Factor(Record):
    """Unknowns are numbered in the order of elimination.

    Entries are stored diagonal first, then column by column below it. A flat list of targets eliminates
    the first columns, usually all. The rest are left to `external`: dense panels, or CHOLMOD.
    """

    size: Fixed[int]
    matrix: Values  # filled by the caller
    x: Values  # a right-hand side, then its solution; x[size] stays 0
    lower: Values  # L, and on the diagonal 1/D
    flat_columns: Fixed[int]
    row: Fixed[Ints]  # [entry], to the end of the flat columns
    column: Fixed[Ints]
    column_entry: Fixed[Ints]  # where each flat column starts among the entries, and where the last ends
    target: Fixed[Ints]  # the entry that each multiply-add of `_eliminate` changes, in its order
    is_external: Fixed[bool]  # such a factor cannot be widened
    external: Callback  # called with FACTORISE or SOLVE


@inlined
def inverse_pivot(factor: Factor, j: int, pivot: Pack) -> Pack:
    """Return 1/pivot, but keep the sign of the matrix's diagonal where cancellation has lost it."""
    least = _LEAST_PIVOT * factor.matrix[j]
    return 1.0 / where((pivot - least) * least > 0.0, pivot, least)


@kernel
def factorise(factor: Factor) -> None:
    """Find L and D for `factor.matrix`. Each column in turn is subtracted from those after it."""
    if len(factor.lower):
        copy(factor.matrix, factor.lower)
    used = 0
    for j in range(factor.flat_columns):
        used = _eliminate(factor, j, used)
    if factor.is_external:
        call_back(factor.external, FACTORISE)


@inlined
def _eliminate(factor: Factor, j: int, used: int) -> int:
    """A[a, b] −= A[a, j]·A[b, j] / A[j, j], for each pair of rows a ≥ b. Return how many targets are used.

    Taking two b at a time halves the number of short loops, whose ends a processor often mispredicts.
    """
    lower, target = factor.lower, factor.target
    lower[j] = inverse = inverse_pivot(factor, j, lower[j])
    b, end = factor.column_entry[j], factor.column_entry[j + 1]
    while b + 1 < end:
        first, second = lower[b] * inverse, lower[b + 1] * inverse
        lower[target[used]] -= first * lower[b]
        a, used = b + 1, used + 1
        while a < end:
            value = lower[a]
            lower[target[used]] -= first * value
            lower[target[used + 1]] -= second * value
            a, used = a + 1, used + 2
        lower[b], lower[b + 1], b = first, second, b + 2
    if b < end:
        value = lower[b]
        lower[b] = last = value * inverse
        lower[target[used]] -= last * value
        used += 1
    return used


@kernel
def solve(factor: Factor) -> None:
    """Replace `factor.x` by the solution of L·D·Lᵀ·y = x."""
    x, lower, row, column = factor.x, factor.lower, factor.row, factor.column
    for e in range(factor.size, len(row)):
        x[row[e]] -= lower[e] * x[column[e]]
    whole_packs = factor.flat_columns - factor.flat_columns % stride(x)
    for j in range(0, whole_packs, stride(x)):
        store(x, j, load(x, j) * load(lower, j))
    for j in range(whole_packs, factor.flat_columns):
        x[j] *= lower[j]
    if factor.is_external:
        call_back(factor.external, SOLVE)
    e = len(row)
    for j in range(factor.flat_columns - 1, -1, -1):  # a column's sum stays in a register
        value, first = x[j], factor.column_entry[j]
        while e > first:
            e -= 1
            value -= lower[e] * x[row[e]]
        x[j] = value


@entry
def factorise_now(factor: Factor) -> None:
    factorise(factor)


@entry
def solve_now(factor: Factor) -> None:
    solve(factor)
