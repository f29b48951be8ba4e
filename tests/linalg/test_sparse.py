import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nshyd
from nshyd.linalg.products import multiply, product_from
from nshyd.linalg.sparse import grouped, sparse_from
from nshyd.network.codes import NONE

SHAPE = (13, 9)


@pytest.fixture(params=[0, 1, 20, 400])
def entries(request):
    """Small whole numbers, so that sums are exact and some cancel."""
    random, count = np.random.default_rng(request.param), request.param
    return *(random.integers(size, size=count) for size in SHAPE), random.integers(-2, 3, count)


def dense(rows, columns, values):
    matrix = np.zeros(SHAPE)
    np.add.at(matrix, (rows, columns), values)
    return matrix


def test_repeats_add_up_zeros_go_and_columns_rise(entries):
    matrix, expected = sparse_from(*entries, SHAPE), dense(*entries)
    np.testing.assert_array_equal([matrix.row, matrix.column], expected.nonzero())
    np.testing.assert_array_equal(matrix.to_scipy().toarray(), expected)


def test_taken_rows_are_scaled_and_none_is_empty(entries):
    rows, factors = np.array([12, NONE, 0, 5, 5]), np.array([1, 7, -1, 2, 3.0])
    taken = sparse_from(*entries, SHAPE).take(rows, factors)
    expected = dense(*entries)[rows] * (factors * (rows != NONE))[:, None]
    np.testing.assert_array_equal(taken.to_scipy().toarray(), expected)


def test_grouping_is_a_stable_sort(entries):
    keys = entries[0].astype(np.int32)
    start, order = grouped(keys, SHAPE[0])
    np.testing.assert_array_equal(order, np.argsort(keys, kind="stable"))
    np.testing.assert_array_equal(start, np.searchsorted(np.sort(keys), range(SHAPE[0] + 1)))


def test_a_product_multiplies_as_its_dense_matrix(entries):
    x, result, product = np.arange(1.0, SHAPE[1] + 1), np.zeros(SHAPE[0]), product_from(*entries)
    multiply(product, x, result)
    np.testing.assert_array_equal(result, dense(*entries) @ x)


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
def test_a_run_with_the_default_options_does_not_import_scipy(solver):
    code = (
        "import pickle, sys, nshyd\n"
        f"assert nshyd.Simulator(pickle.load(sys.stdin.buffer), {solver!r}).run(0).converged\n"
        "assert 'scipy' not in sys.modules"
    )
    network = nshyd.read(Path(__file__).parents[2] / "data" / "town.inp")
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps(network), check=True)
