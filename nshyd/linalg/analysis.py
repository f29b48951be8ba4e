"""Order a symmetric pattern to limit fill, and plan its factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, tril

from nshyd.compiled.records import Ints
from nshyd.linalg import panels, symbolic
from nshyd.linalg.cholmod import plan_cholmod
from nshyd.linalg.factor import Factor, factorise_now
from nshyd.linalg.ordering import minimum_degree
from nshyd.linalg.symbolic import Pattern
from nshyd.linalg.vectors import zeros
from nshyd.network.codes import NONE

LINEAR_SOLVERS = ("builtin", "cholmod", "cholmod-reanalyse")
_MOST_ENTRIES = 2**30  # places are 32-bit, and panels need some room for padding


@dataclass(frozen=True)
class Analysis:
    factor: Factor
    position: Ints  # of each of the caller's unknowns in `factor.x`
    pattern: Pattern

    def places(self, first: Any, second: Any) -> Ints:
        """Return where `factor.matrix` keeps the entries that join these unknowns."""
        places = np.empty(len(first), np.int32)
        symbolic.find_places(self.pattern, self.position[first], self.position[second], places)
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
    start, row = _triangle(joins, position, np.minimum, np.maximum)
    pattern = Pattern(first=start[:-1], end=start[1:], place=size + start[:-1], row=row)
    factor = plan_cholmod(pattern, constraints > 0, reanalyses=linear_solver == "cholmod-reanalyse")
    return Analysis(factor, position, pattern)


def constant_factor(matrix: Any, linear_solver: str) -> Analysis:
    """Factorise a sparse positive definite matrix now, for kernels that only `solve` with it."""
    entries = coo_array(tril(matrix))
    analysis = analyse(entries.shape[0], entries.row, entries.col, linear_solver)
    np.add.at(analysis.factor.matrix, analysis.places(entries.row, entries.col), entries.data)
    factorise_now(analysis.factor)
    return analysis


def factor_entries(matrix: Any) -> int:
    """Return the non-zeros of L, with its diagonal, under the built-in order."""
    entries = coo_array(matrix)
    joins = _joins(entries.shape[0], entries.row, entries.col)
    return entries.shape[0] + int(_elimination_tree(joins, _fill_reducing(joins, 0))[2].sum())


def _joins(size: int, first: Any, second: Any) -> coo_array:
    """Each pair once, below the diagonal."""
    is_off = first != second
    pairs = np.maximum(first, second)[is_off], np.minimum(first, second)[is_off]
    return csr_array((np.ones(len(pairs[0]), bool), pairs), shape=(size, size)).tocoo()


def _fill_reducing(joins: coo_array, constraints: int) -> Ints:
    both = (joins + joins.T).tocsr()
    position = _ranks(minimum_degree(both.indptr, both.indices))
    if not constraints:
        return position
    # Put each multiplier just after the unknowns that it binds; before them, its pivot would be zero.
    is_binding = joins.row >= len(position) - constraints
    key = position.astype(float)
    key[-constraints:] = -1
    np.maximum.at(key, joins.row[is_binding], position[joins.col[is_binding]] + 0.5)
    return _ranks(np.argsort(key, kind="stable"))


def _elimination_tree(joins: coo_array, position: Ints) -> tuple[Ints, Ints, Any]:
    """Return each column's parent, its level, and its count of entries below the diagonal."""
    parent, level, count, mark = np.empty((4, len(position)), np.int32)
    symbolic.count_entries(*_triangle(joins, position, np.maximum, np.minimum), parent, level, count, mark)
    return parent, level, count.astype(np.int64)


def _plan_builtin(joins: coo_array, position: Ints) -> Analysis:
    """List every multiply-add of the factorisation, level by level, and leave the dense top to panels."""
    size = len(position)
    parent, level, count = _elimination_tree(joins, position)
    if count.sum() > _MOST_ENTRIES:
        raise MemoryError(f"the factor would have {count.sum():,} entries")

    # Any order that keeps children before parents has the same fill.
    is_dense = panels.dense_columns(parent, count)
    flat = size - int(is_dense.sum())
    key = np.where(is_dense, size + panels.subtrees_together(parent), level) if flat < size else level
    order = np.argsort(key, kind="stable")
    moved = _ranks(order)
    position, level, count = moved[position], level[order[:flat]], count[order]
    parent = np.where(parent == NONE, NONE, moved[parent])[order]

    start = (size + np.concatenate([[0], np.cumsum(count)])).astype(np.int32)
    row, mark = np.arange(start[-1], dtype=np.int32), np.empty(size, np.int32)
    symbolic.list_rows(*_triangle(joins, position, np.maximum, np.minimum), parent, start.copy(), row, mark)
    factor = Factor()
    pattern = Pattern(first=start[:-1], end=start[1:], place=start, row=row)
    length = len(row)
    if flat < size:
        factor, pattern, length = panels.plan_panels(pattern, parent, flat)

    factor.size, factor.flat_columns, factor.x = size, flat, zeros(size + 1)
    factor.matrix, factor.reduced, factor.lower = zeros(length), zeros(length), zeros(start[flat])
    factor.row = pattern.row[: start[flat]]
    factor.column = np.concatenate([np.arange(size), np.repeat(np.arange(flat), count[:flat])])
    updates = np.concatenate([[0], np.cumsum(count * (count + 1) // 2)])
    levels = np.searchsorted(level, np.arange(level.max(initial=-1) + 2)).astype(np.int32)
    factor.level_column, factor.level_entry, factor.level_update = levels, start[levels], updates[levels]
    triples = np.empty(3 * updates[flat], np.int32)
    symbolic.list_updates(pattern, flat, triples)
    factor.update = triples
    return Analysis(factor, position, pattern)


def _ranks(order: Any) -> Ints:
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return ranks


def _triangle(joins: coo_array, position: Ints, outer: Any, inner: Any) -> tuple[Ints, Ints]:
    """Return the reordered pattern, compressed along whichever end of each pair `outer` picks."""
    i, j = position[joins.row], position[joins.col]
    pattern = csr_array((joins.data, (outer(i, j), inner(i, j))), shape=joins.shape)
    return pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)
