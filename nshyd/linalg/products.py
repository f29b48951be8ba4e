"""A fixed sparse matrix times a vector. Assembly, loop sums and flow corrections are all of this form."""

from functools import cache
from typing import Any

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.linalg.sparse import Sparse, interleave, sparse_from, starts

ROWS_AT_ONCE = 4


class Product(Record):
    """Rows sorted by length and interleaved in fours, so that branches are predictable and sums overlap.

    Empty rows are left out: their results are never written.
    """

    row: Fixed[Ints]
    start: Fixed[Ints]  # of each four
    column: Fixed[Ints]
    weight: Fixed[Floats]


def product_of(matrix: Sparse) -> Product:
    """Arrange a matrix for `multiply`."""
    lengths = matrix.lengths
    used = (-lengths).argsort(kind="stable")[: np.count_nonzero(lengths)]
    rows = np.concatenate([used, used[-1:].repeat(-len(used) % ROWS_AT_ONCE)], dtype=np.int32)
    start = starts(ROWS_AT_ONCE * lengths[rows[::ROWS_AT_ONCE]])
    column, weight = np.zeros(start[-1], np.int32), np.zeros(start[-1])
    interleave(matrix.start, matrix.column, matrix.value, rows, ROWS_AT_ONCE, column, weight)
    return Product(row=rows, start=start, column=column, weight=weight)


@cache
def no_product() -> Product:
    """The product of a matrix with no entries. It has no state, so all plans can share it."""
    return Product(row=(), start=(0,), column=(), weight=())


def product_from(rows: Any, columns: Any, weights: Any) -> Product:
    """Build a product from arrays of its entries; repeats add up."""
    if not len(rows):
        return no_product()
    return product_of(sparse_from(rows, columns, weights, (int(rows.max()) + 1, int(columns.max()) + 1)))


@kernel
def multiply(product: Product, x: Values, result: Values) -> None:
    """result = A·x"""
    row, column, weight = product.row, product.column, product.weight
    k = 0
    for four in range(len(product.start) - 1):
        a = b = c = d = 0.0
        end = product.start[four + 1]
        while k < end:
            a += weight[k] * x[column[k]]
            b += weight[k + 1] * x[column[k + 1]]
            c += weight[k + 2] * x[column[k + 2]]
            d += weight[k + 3] * x[column[k + 3]]
            k += ROWS_AT_ONCE
        first = ROWS_AT_ONCE * four
        result[row[first]] = a
        result[row[first + 1]] = b
        result[row[first + 2]] = c
        result[row[first + 3]] = d
