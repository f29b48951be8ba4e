"""The LDU of balance equations, run as plain Python, against NumPy."""

import numpy as np
import pytest
from pytest import approx

from nshyd.compiled.packs import WIDTH
from nshyd.linalg import balances


def factorised(size, first, second, forth, back):
    """Return the factor, the positions, whether it is regular, and the same equations as a matrix."""
    first, second = np.array(first, np.int32), np.array(second, np.int32)
    equations, position, places = balances.plan_balances(size, first, second)
    matrix = np.zeros((size + 1, size + 1))
    for way in zip((first, second), (second, first), places, (forth, back), strict=True):
        for unknown, row, place, weight in zip(*way, strict=True):
            equations.weights[place] += weight
            matrix[unknown, unknown] += weight
            matrix[row, unknown] -= weight
    return equations, position[:size], balances.factorise(equations), matrix[:size, :size]


def lanes(equations):
    return equations.x.reshape(-1, WIDTH)


def solved(solve, equations, position, right):
    lanes(equations)[position] = right
    solve(equations)
    assert not lanes(equations)[equations.size].any()
    return lanes(equations)[position]


@pytest.mark.parametrize("size", [0, 1, 2, 9, 60])
@pytest.mark.parametrize("seed", range(3))
def test_solutions_are_numpys(size, seed):
    rng = np.random.default_rng(seed)
    # A tree leads from each unknown to no row. Other pairs repeat, and some send only one way.
    parents = [rng.integers(unknown + 1, size + 1) for unknown in range(size)]
    others = rng.integers(size + 1, size=(2, 2 * size))
    first, second = np.append(np.arange(size), others[0]), np.append(parents, others[1])
    forth, back = rng.uniform(0.1, 10, (2, 3 * size))
    equations, position, is_regular, matrix = factorised(size, first, second, forth, back * (back > 3))
    right = rng.normal(size=(size, WIDTH))
    assert is_regular
    assert solved(balances.solve, equations, position, right) == approx(np.linalg.solve(matrix, right))
    assert solved(balances.solve_transposed, equations, position, right) == approx(
        np.linalg.solve(matrix.T, right)
    )


def test_a_tiny_weight_is_not_lost_beside_huge_ones():
    weights = [1e7, 1e7, 1e7, 1e-25]
    equations, position, is_regular, _ = factorised(3, [0, 1, 2, 2], [1, 2, 0, 3], weights, weights)
    assert is_regular
    assert solved(balances.solve, equations, position, 1.0) == approx(3e25, rel=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_the_undecided_unknowns_are_those_of_the_null_space(seed):
    rng, size = np.random.default_rng(seed), 12
    weights = rng.integers(0, 4, (2, 14)).astype(float)
    equations, position, is_regular, matrix = factorised(
        size, *rng.integers(size + 1, size=(2, 14)), *weights
    )
    _, values, vectors = np.linalg.svd(matrix)
    is_undecided = abs(vectors[values < 1e-10]).sum(axis=0) > 1e-8
    assert is_regular != is_undecided.any()
    balances.mark_undecided(equations)
    assert ((lanes(equations)[position, 0] > 0) == is_undecided).all()

    expected = rng.normal(size=(size, WIDTH))
    found = solved(balances.solve, equations, position, matrix @ expected)
    assert np.isfinite(found).all()
    assert found[~is_undecided] == approx(expected[~is_undecided])
