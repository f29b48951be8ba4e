"""Order a symmetric pattern to limit fill, and plan its factor."""

from typing import Any

import numpy as np

from nshyd.compiled.records import Ints
from nshyd.linalg import panels, symbolic
from nshyd.linalg.cholmod import plan_cholmod
from nshyd.linalg.factor import Factor, factorise_now
from nshyd.linalg.ordering import minimum_degree
from nshyd.linalg.sparse import Sparse, grouped, ranks, sparse_from, starts
from nshyd.linalg.symbolic import Pattern
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE
from nshyd.network.frozen import Frozen, frozen

LINEAR_SOLVERS = ("builtin", "cholmod", "cholmod-reanalyse")
_MOST_ENTRIES = 2**30  # places are 32-bit, and panels need some room for padding
_NEARBY_COLUMNS = 256


@frozen
class Analysis(Frozen):
    """Where the entries of a matrix go in its factor."""

    factor: Factor
    position: Ints  # of each of the caller's unknowns in `factor.x`
    pattern: Pattern

    def places(self, first: Any, second: Any) -> Ints:
        """Return where `factor.matrix` keeps the entries that join these unknowns."""
        return places_in(self.pattern, self.position[first], self.position[second])


def places_in(pattern: Pattern, rows: Ints, columns: Ints) -> Ints:
    places = np.empty(len(rows), np.int32)
    symbolic.find_places(pattern, rows, columns, places)
    return places


def analyse(size: int, first: Any, second: Any, linear_solver: str, constraints: int = 0) -> Analysis:
    """Plan for a matrix with a diagonal, and entries that join unknowns `first` and `second`.

    It is positive definite, but for the last `constraints` unknowns: multipliers, with negative pivots.
    """
    joins = _joins(size, first, second)
    position = np.arange(size, dtype=np.int32)
    if linear_solver == "builtin" or constraints:  # otherwise CHOLMOD chooses the order
        position = _fill_reducing(joins, constraints)
    if linear_solver == "builtin":
        return _plan_builtin(joins, position)
    column, row = position[joins.row], position[joins.column]
    below = sparse_from(column, row, row > column, (size, size))
    start = below.start
    pattern = Pattern(first=start[:-1], end=start[1:], place=size + start[:-1], row=below.column)
    factor = plan_cholmod(pattern, constraints > 0, reanalyses=linear_solver == "cholmod-reanalyse")
    return Analysis(factor, position, pattern)


def constant_factor(matrix: Any, linear_solver: str) -> Analysis:
    """Factorise a positive definite SciPy matrix now, for kernels that only `solve` with it."""
    entries = matrix.tocoo()
    row, column, value = (
        each[entries.row >= entries.col] for each in (entries.row, entries.col, entries.data)
    )
    analysis = analyse(matrix.shape[0], row, column, linear_solver)
    np.add.at(analysis.factor.matrix, analysis.places(row, column), value)
    factorise_now(analysis.factor)
    return analysis


def factor_entries(matrix: Any) -> int:
    """Return the non-zeros of a SciPy matrix's L, with its diagonal, under the built-in order."""
    entries = matrix.tocoo()
    joins = _joins(entries.shape[0], entries.row, entries.col)
    return entries.shape[0] + int(_elimination_tree(joins, _fill_reducing(joins, 0))[2].sum())


def filled_pattern(size: int, first: Any, second: Any) -> tuple[Ints, Pattern]:
    """Return each unknown's position and the pattern of L, for a factor with no schedule of updates."""
    joins = _joins(size, first, second)
    position = _fill_reducing(joins, 0)
    parent, level, count = _elimination_tree(joins, position)
    order = np.lexsort((count, level))  # neighbours are then independent, and alike for the branch predictor
    moved = ranks(order)
    parent = np.where(parent == NONE, NONE, moved[parent])[order]
    return moved[position], _pattern(joins, moved[position], parent, count[order])


def _joins(size: int, first: Any, second: Any) -> Sparse:
    """The pattern on both sides of the diagonal."""
    lower = sparse_from(np.maximum(first, second), np.minimum(first, second), first != second, (size, size))
    row = lower.row
    start, order = grouped(np.concatenate([row, lower.column]), size)
    return Sparse(start, np.concatenate([lower.column, row])[order], np.ones(len(order)), size)


def _fill_reducing(joins: Sparse, constraints: int) -> Ints:
    position = ranks(minimum_degree(joins.start, joins.column))
    if not constraints:
        return position
    # Put each multiplier just after the unknowns that it binds; before them, its pivot would be zero.
    row = joins.row
    is_binding = (row >= len(position) - constraints) & (joins.column < row)
    key = position.astype(float)
    key[-constraints:] = -1
    np.maximum.at(key, row[is_binding], position[joins.column[is_binding]] + 0.5)
    return ranks(key.argsort(kind="stable"))


def _elimination_tree(joins: Sparse, position: Ints) -> tuple[Ints, Ints, Any]:
    """Return each column's parent, its level, and its count of entries below the diagonal."""
    parent, level, count, mark = np.empty((4, len(position)), np.int32)
    symbolic.count_entries(*_reordered(joins, position), parent, level, count, mark)
    return parent, level, count.astype(np.int64)


def _plan_builtin(joins: Sparse, position: Ints) -> Analysis:
    """List where every multiply-add of the factorisation goes, and leave the dense top to panels."""
    size = len(position)
    parent, level, count = _elimination_tree(joins, position)

    # Any order that keeps children before parents has the same fill.
    is_dense = panels.dense_columns(parent, count)
    flat = size - int(np.count_nonzero(is_dense))
    place = symbolic.subtrees_together(parent)
    # Nearby columns go together for the cache, and then as in `filled_pattern`. Panels need whole chains.
    order = np.lexsort((count, level, np.where(is_dense, size + place, place // _NEARBY_COLUMNS)))
    moved = ranks(order)
    position, count = moved[position], count[order]
    parent = np.where(parent == NONE, NONE, moved[parent])[order]

    factor, pattern = Factor(), _pattern(joins, position, parent, count)
    start, length = pattern.place, len(pattern.row)
    if flat < size:
        factor, pattern, length = panels.plan_panels(pattern, parent, flat)

    factor.size, factor.flat_columns, factor.x = size, flat, zeros(size + 1)
    factor.matrix = factor.lower = zeros(length)
    factor.row, factor.column_entry = pattern.row[: start[flat]], start[: flat + 1]
    factor.column = np.concatenate([np.arange(size), np.arange(flat).repeat(count[:flat])])
    target = np.empty(count[:flat].dot(count[:flat] + 1) // 2, np.int32)
    symbolic.list_targets(pattern, flat, target)
    factor.target = target
    return Analysis(factor, position, pattern)


def _pattern(joins: Sparse, position: Ints, parent: Ints, count: Any) -> Pattern:
    """The diagonal comes first, and then the columns below it."""
    if count.sum() > _MOST_ENTRIES:
        raise MemoryError(f"the factor would have {count.sum():,} entries")
    start = len(position) + starts(count)
    row, mark = np.arange(start[-1], dtype=np.int32), np.empty(len(position), np.int32)
    symbolic.list_rows(*_reordered(joins, position), parent, start.copy(), row, mark)
    return Pattern(first=start[:-1], end=start[1:], place=start, row=row)


def _reordered(joins: Sparse, position: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the pattern as `symbolic` takes it, with each unknown moved to its position."""
    return ranks(position), joins.start, position[joins.column]
