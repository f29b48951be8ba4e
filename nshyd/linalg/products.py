"""A fixed sparse matrix times a vector. Assembly, loop sums and flow corrections are all of this form."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values

ROWS_AT_ONCE = 4


class Product(Record):
    """Rows sorted by length and interleaved in fours, so that branches are predictable and sums overlap.

    Empty rows are left out: their results are never written.
    """

    row: Fixed[Ints]
    start: Fixed[Ints]  # of each four
    column: Fixed[Ints]
    weight: Fixed[Floats]


def product_of(matrix: Any) -> Product:
    """Arrange a SciPy matrix for `multiply`."""
    matrix = csr_array(matrix)
    lengths = np.diff(matrix.indptr)
    rows = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    rows = np.concatenate([rows, np.repeat(rows[-1:], -len(rows) % ROWS_AT_ONCE)])
    lengths = lengths[rows]
    start = np.concatenate([[0], np.cumsum(ROWS_AT_ONCE * lengths[::ROWS_AT_ONCE])])
    index = np.repeat(np.arange(len(rows)), lengths)
    rank = np.arange(len(index)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    place = start[index // ROWS_AT_ONCE] + ROWS_AT_ONCE * rank + index % ROWS_AT_ONCE
    entry = matrix.indptr[rows][index] + rank
    column, weight = np.zeros(start[-1], np.int32), np.zeros(start[-1])
    column[place], weight[place] = matrix.indices[entry], matrix.data[entry]
    return Product(row=rows, start=start, column=column, weight=weight)


def product_from(rows: Any, columns: Any, weights: Any) -> Product:
    """Build a product from its entries; repeats add up."""
    shape = (np.max(rows, initial=0) + 1, np.max(columns, initial=0) + 1)
    return product_of(csr_array((np.broadcast_to(weights, len(rows)), (rows, columns)), shape=shape))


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
