import importlib.util

import numpy as np
import pytest
from scipy.sparse import block_array, coo_array, diags_array, eye_array, kron, random_array, tril

from nshyd.compiled.workspace import Workspace, lay_out_block
from nshyd.linalg.analysis import LINEAR_SOLVERS, analyse, constant_factor
from nshyd.linalg.factor import factorise_now, solve_now


@pytest.fixture(params=LINEAR_SOLVERS)
def linear_solver(request):
    if request.param != "builtin" and not importlib.util.find_spec("sksparse"):
        pytest.skip("needs scikit-sparse")
    return request.param


def mesh(side):
    line = diags_array([-1.0, 2.01, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return kron(line, eye_array(side), "csr") + kron(eye_array(side), line, "csr")


def bordered(matrix, rows):
    return block_array([[matrix, rows.T], [rows, -1e-30 * eye_array(rows.shape[0])]])


def factorised(matrix, linear_solver, constraints=0):
    entries = coo_array(tril(matrix))
    analysis = analyse(matrix.shape[0], entries.row, entries.col, linear_solver, constraints)
    analysis.factor.matrix[analysis.places(entries.row, entries.col)] = entries.data
    factorise_now(analysis.factor)
    return analysis


def solution(factor, position, right):
    factor.x[position] = right
    solve_now(factor)
    assert not factor.x[factor.size :].any()
    return factor.x[position]


def assert_solves(factor, position, matrix):
    wanted = np.random.default_rng(0).normal(size=matrix.shape[0])
    np.testing.assert_allclose(solution(factor, position, matrix @ wanted), wanted, atol=1e-8)


@pytest.mark.parametrize("side", [2, 9, 70])
def test_constant_factor_solves_and_so_does_its_copy(linear_solver, side):
    analysis = constant_factor(mesh(side), linear_solver)
    assert_solves(analysis.factor, analysis.position, mesh(side))
    twin = Workspace(*lay_out_block(analysis.factor))
    assert_solves(twin.root, analysis.position, mesh(side))


def test_new_values_need_no_new_analysis(linear_solver):
    analysis = constant_factor(mesh(70), linear_solver)
    analysis.factor.matrix[: 70**2] += 3
    factorise_now(analysis.factor)
    assert_solves(analysis.factor, analysis.position, mesh(70) + 3 * eye_array(70**2))


@pytest.mark.parametrize("side", [8, 70])
def test_multipliers_take_negative_pivots(linear_solver, side):
    rows = eye_array(side, side**2) + random_array((side, side**2), density=3 / side**2, random_state=1)
    matrix = bordered(mesh(side), rows)
    analysis = factorised(matrix, linear_solver, constraints=side)
    assert_solves(analysis.factor, analysis.position, matrix)


@pytest.mark.parametrize("side", [4, 70])
def test_a_repeated_constraint_is_still_met(linear_solver, side):
    matrix = bordered(mesh(side), coo_array(np.ones((2, side**2))))
    analysis = factorised(matrix, linear_solver, constraints=2)
    right = np.append(np.zeros(side**2), [1.0, 1.0])
    found = solution(analysis.factor, analysis.position, right)
    np.testing.assert_allclose(matrix @ found, right, atol=1e-8)
