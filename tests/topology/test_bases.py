from pathlib import Path

import numpy as np
import pytest

import nshyd
from nshyd.laws.outflows import outflow_laws
from nshyd.topology import algebraic
from nshyd.topology.bases import BASES, null_basis
from nshyd.topology.graph import build_graph
from nshyd.topology.search import WILLING
from nshyd.topology.tree import spanning_tree

NODES = "[JUNCTIONS]\nA 0 5\nB 0 3\nC 0 2\nD 0 4\n[RESERVOIRS]\nR 60\nS 55\n"
SHAPES = {  # each link's ends, and a pipe's diameter and status
    "no loops": ["R A", "A B", "B C", "S D"],
    "parallel pipes": ["R A", "A R", "A B", "A B", "B A", "B C", "C D", "R S"],
    "two parts": ["R A", "A B", "B R", "S C", "C D", "D S"],
    "a part with no source": ["R A", "A S", "B C", "C D", "D B"],
    "a shut bridge": ["R A", "A S", "A B 200 Closed", "B C", "C D", "D B"],
    "hairline pipes": ["R A 0.5", "R A", "A B", "B C 0.5", "C D", "D A", "A C", "B D", "S D"],
    "check valves": ["R A", "A B 200 CV", "C B 200 CV", "C D", "D A", "S C 200 CV", "A C"],
}
DEVICES = """[JUNCTIONS]
A 0 5\nB 0 3\nC 0 2\nD 0 4\nE 0 6\nF 0 1
[RESERVOIRS]\nR 20
[TANKS]\nT 50 3 0 9 12 0
[PIPES]
1 A B 400 200 120\n2 B T 400 150 120\n3 C D 400 150 120\n4 D E 400 150 120\n5 E C 400 100 120
6 A F 400 150 120\n7 F B 400 100 120
[PUMPS]\nP R A HEAD H
[VALVES]\nV B C 150 PRV 35\nW F E 100 FCV 2
[CURVES]\nH 30 40
[EMITTERS]\nD 0.3\nF 0.2
[TIMES]\nDuration 3
"""


def pipe(number, start, end, diameter=200, status="Open"):
    return f"{number} {start} {end} {300 + 50 * number} {diameter} 120 0 {status}\n"


@pytest.fixture(scope="module", params=[*SHAPES, "devices", "town"])
def network(request, tmp_path_factory):
    if request.param == "town":
        return nshyd.read(Path(__file__).parents[2] / "data" / "town.inp")
    text = DEVICES
    if request.param in SHAPES:
        text = (
            NODES
            + "[PIPES]\n"
            + "".join(pipe(i, *row.split()) for i, row in enumerate(SHAPES[request.param]))
        )
    path = tmp_path_factory.mktemp("bases") / "net.inp"
    path.write_text(text + "[OPTIONS]\nUnits LPS\n")
    return nshyd.read(path)


def graph_of(network):
    return build_graph(network, outflow_laws(network).outlets)


def dense_basis(graph, name):
    return null_basis(graph, spanning_tree(graph), name).to_scipy().toarray()


@pytest.mark.parametrize("name", BASES)
def test_basis_spans_the_null_space(network, name):
    graph = graph_of(network)
    basis = dense_basis(graph, name)
    assert basis.shape == (len(graph.start), graph.loop_count)
    np.testing.assert_allclose(graph.incidence[:, : graph.junction_count].T @ basis, 0, atol=1e-13)
    assert not graph.loop_count or np.linalg.matrix_rank(basis) == graph.loop_count
    assert (basis.any(axis=1) == dense_basis(graph, "tree").any(axis=1)).all()


@pytest.mark.parametrize("name", ["tree", "splu", "rctm"])
def test_fundamental_basis_gives_each_loop_an_edge_of_its_own(network, name):
    basis = dense_basis(graph_of(network), name)
    assert np.isin(basis, (-1, 0, 1)).all()
    assert basis[np.count_nonzero(basis, axis=1) == 1].any(axis=0).all()


def test_spqr_is_orthonormal_among_willing_edges(network):
    graph = graph_of(network)
    basis = dense_basis(graph, "spqr")
    basis = basis[:, ~basis[graph.rank != WILLING].any(axis=0)]
    np.testing.assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-12)


def test_rctm_takes_the_first_row_with_one_entry_left(network):
    graph = graph_of(network)
    rows = np.argsort(graph.rank, kind="stable")
    left, pivots = graph.incidence[rows][:, : graph.junction_count].toarray() != 0, []
    while left.any():
        pivots.append(np.flatnonzero(left.sum(axis=1) == 1)[0])
        left[:, left[pivots[-1]].copy()] = False
    assert sorted(algebraic.reduction_pivots(graph)) == sorted(rows[pivots])


@pytest.mark.parametrize("solver", ["nsm1", "nsm2", "nsm3"])
@pytest.mark.parametrize("name", BASES)
def test_every_basis_gives_the_heads_of_schur(network, name, solver):
    results = nshyd.Simulator(network, solver, basis=name).run()
    assert results.converged
    np.testing.assert_allclose(results.heads, nshyd.Simulator(network, "schur").run().heads, atol=1e-3)
