import numpy as np
import pytest
from scipy.sparse import csc_array, csr_array, eye_array, random_array
from scipy.sparse.linalg import splu
from test_factor import assert_solves, mesh

import nshyd
from nshyd.linalg import panels
from nshyd.linalg.analysis import constant_factor, factor_entries
from nshyd.linalg.ordering import minimum_degree
from nshyd.studies.generate.synthetic import synthetic_network


def random_matrix(seed):
    size = np.random.default_rng(seed).integers(1, 260)
    half = random_array((size, size), density=min((1 + seed % 7) / size, 1), random_state=seed)
    return csr_array(half @ half.T + eye_array(size))


def order_of(is_joined):
    pattern = csr_array(is_joined & ~np.eye(len(is_joined), dtype=bool))
    return minimum_degree(pattern.indptr, pattern.indices)


@pytest.mark.parametrize("seed", range(20))
def test_order_names_each_unknown_once(seed):
    matrix = random_matrix(seed)
    assert sorted(order_of(matrix.toarray() != 0)) == list(range(matrix.shape[0]))


def test_a_hub_comes_last():
    star = np.zeros((400, 400), bool)
    star[7] = star[:, 7] = True
    assert order_of(star)[-1] == 7


def test_a_tree_has_no_fill():
    child = np.arange(1, 500)
    parent = np.random.default_rng(0).integers(child)
    assert factor_entries(csr_array((np.ones(499), (child, parent)), shape=(500, 500))) == 500 + 499


def test_fill_is_near_that_of_superlu():
    theirs = splu(csc_array(mesh(60)), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).L.nnz
    assert factor_entries(mesh(60)) < 1.15 * theirs


def test_only_a_dense_factor_has_panels():
    assert not constant_factor(mesh(12), "builtin").factor.is_external
    factor = constant_factor(mesh(70), "builtin").factor
    assert factor.is_external and 0 < factor.flat_columns < factor.size


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("long_column", [0, 3, 16])
def test_panels_of_any_shape_solve(monkeypatch, seed, long_column):
    monkeypatch.setattr(panels, "MANY_UPDATES", 0)
    monkeypatch.setattr(panels, "LONG_COLUMN", long_column)
    analysis = constant_factor(random_matrix(seed), "builtin")
    assert_solves(analysis.factor, analysis.position, random_matrix(seed))


@pytest.mark.parametrize("solver", ["schur", "nsm3"])
def test_panels_give_the_heads_of_the_flat_schedule(monkeypatch, tmp_path, solver):
    lines = synthetic_network(600, 0.5).text.splitlines()
    closures = "".join(f"LINK P{number} CLOSED AT TIME 1\n" for number in range(320, 600, 20))
    (tmp_path / "mesh.inp").write_text("\n".join([*lines[:-1], "[CONTROLS]", closures]))
    network = nshyd.read(tmp_path / "mesh.inp")
    flat = nshyd.Simulator(network, solver).run(7200)
    monkeypatch.setattr(panels, "MANY_UPDATES", 0)
    monkeypatch.setattr(panels, "LONG_COLUMN", 6)
    dense = nshyd.Simulator(network, solver).run(7200)
    assert flat.converged and dense.converged
    np.testing.assert_allclose(dense.heads, flat.heads, atol=1e-5)
