"""The numeric LDLᵀ factor and its solves, on a schedule that `analysis` fixes once."""

from nshyd.compiled.kernels import call_back, entry, inlined, kernel
from nshyd.compiled.packs import Pack, load, store, stride, where
from nshyd.compiled.records import Callback, Fixed, Ints, Record, Scratch, Values
from nshyd.linalg.vectors import copy

FACTORISE, SOLVE = 0, 1
_LEAST_PIVOT = 1e-15  # as a share of the diagonal entry; anything smaller is round-off


class Factor(Record):
    """Unknowns are numbered in the order of elimination. Columns of one level do not depend on each other.

    Entries are stored diagonal first, then column by column below it. A flat list of updates eliminates
    the first columns, usually all. The rest are left to `external`: dense panels, or CHOLMOD.
    """

    size: Fixed[int]
    matrix: Values  # filled by the caller
    x: Values  # a right-hand side, then its solution; x[size] stays 0
    reduced: Scratch[Values]  # L·D
    lower: Values  # L, and on the diagonal 1/D
    flat_columns: Fixed[int]
    row: Fixed[Ints]  # [entry], to the end of the flat columns
    column: Fixed[Ints]
    column_entry: Fixed[Ints]  # where each starts among the entries
    level_column: Fixed[Ints]  # where each level starts among the columns, entries and updates
    level_entry: Fixed[Ints]
    level_update: Fixed[Ints]
    update: Fixed[Ints]  # triples (target, a, b): reduced[target] -= lower[a] * reduced[b]
    is_external: Fixed[bool]  # such a factor cannot be widened
    external: Callback  # called with FACTORISE or SOLVE


@inlined
def inverse_pivot(factor: Factor, j: int, pivot: Pack) -> Pack:
    """Return 1/pivot, but keep the sign of the matrix's diagonal where cancellation has lost it."""
    least = _LEAST_PIVOT * factor.matrix[j]
    return 1.0 / where((pivot - least) * least > 0.0, pivot, least)


@kernel
def factorise(factor: Factor) -> None:
    """Find L and D for `factor.matrix`."""
    reduced, lower, update = factor.reduced, factor.lower, factor.update
    if len(reduced):
        copy(factor.matrix, reduced)
    for level in range(len(factor.level_column) - 1):
        for j in range(factor.level_column[level], factor.level_column[level + 1]):
            lower[j] = inverse_pivot(factor, j, reduced[j])
        for e in range(factor.level_entry[level], factor.level_entry[level + 1]):
            lower[e] = reduced[e] * lower[factor.column[e]]
        for u in range(factor.level_update[level], factor.level_update[level + 1]):
            reduced[update[3 * u]] -= lower[update[3 * u + 1]] * reduced[update[3 * u + 2]]
    if factor.is_external:
        call_back(factor.external, FACTORISE)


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
