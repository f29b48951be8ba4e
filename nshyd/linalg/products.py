"""A fixed sparse matrix times a vector. Assembly, loop sums and flow corrections are all of this form."""

from functools import cache
from typing import Any

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load_shared, scatter, stride
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.linalg.sparse import Sparse, interleave, sparse_from, starts

_NEARBY_ROWS = 1024  # are sorted among themselves, so that what they read stays in the cache


class Product(Record):
    """Rows in blocks of eight, one for each vector lane, padded to the longest of the block."""

    row: Fixed[Ints]
    start: Fixed[Ints]  # of each block
    column: Fixed[Ints]
    weight: Fixed[Floats]


def product_of(matrix: Sparse) -> Product:
    """Sort the rows by length, for little padding. Empty rows are left out, and never written."""
    lengths = matrix.lengths
    rows = lengths.nonzero()[0]
    return _in_blocks(matrix, rows[np.lexsort((-lengths[rows], rows // _NEARBY_ROWS))])


def product_in_order(matrix: Sparse) -> Product:
    """Keep all rows where they are, for a kernel that takes their `sums` a pack at a time."""
    return _in_blocks(matrix, np.arange(matrix.height))


def _in_blocks(matrix: Sparse, rows: Any) -> Product:
    rows = np.concatenate([rows, rows[-1:].repeat(-len(rows) % WIDTH)], dtype=np.int32)
    start = starts(WIDTH * matrix.lengths[rows].reshape(-1, WIDTH).max(axis=1, initial=1))
    column, weight = np.zeros(start[-1], np.int32), np.zeros(start[-1])
    interleave(matrix.start, matrix.column, matrix.value, rows, start, column, weight)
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
    """result = A·x, except in empty rows, which keep their values."""
    for block in range(len(product.start) - 1):
        for lane in range(0, WIDTH, stride(x)):
            scatter(result, product.row, WIDTH * block + lane, sums(product, x, block, lane))


@inlined
def sums(product: Product, x: Values, block: int, lane: int) -> Pack:
    """A·x for a block of rows; in lanes, for one of them."""
    k, end = product.start[block] + lane, product.start[block + 1]
    result = load_shared(x, product.weight, k) * gather(x, product.column, k)
    while k + WIDTH < end:
        k += WIDTH
        result += load_shared(x, product.weight, k) * gather(x, product.column, k)
    return result
