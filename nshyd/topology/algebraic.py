"""The three null bases of Abraham and Stoianov's paper, which come from factors of A12."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array, hstack
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu

from nshyd.compiled.records import Ints
from nshyd.linalg.sparse import Sparse, sparse_from
from nshyd.topology.density import check_density
from nshyd.topology.graph import Graph
from nshyd.topology.search import WILLING
from nshyd.topology.tree import Tree, loops_of

_COLUMNS_AT_ONCE = 64


def fundamental_basis(graph: Graph, tree: Tree, pivots: Ints) -> Sparse:
    """Return Z = P[−L₁⁻¹L₂; I], given the rows of A12 that make up L₁.

    Those rows are a spanning tree, and substitution only traces each other edge's loop through it.
    """
    return loops_of(tree, np.delete(np.arange(len(graph.start), dtype=np.int32), pivots), short=False)


def lu_pivots(graph: Graph, tree: Tree) -> Ints:
    """Return the pivot rows of PᵀA12Q = LU, with COLAMD's column order and partial pivoting."""
    junctions = graph.junction_count
    # Partial pivoting takes the largest entry, so scaled rows keep unwilling edges out of L₁.
    a12 = csc_array(diags_array(0.5**graph.rank) @ graph.incidence[:, :junctions])
    # SuperLU takes only square matrices. Further columns that come last do not sway A12's pivots.
    filler = eye_array(len(graph.start), format="csc")[:, tree.chords]
    order = np.argsort(splu(hstack([a12, filler], format="csc"), "COLAMD").perm_c[:junctions])
    factor = splu(hstack([a12[:, order], filler], format="csc"), "NATURAL", options={"Equil": False})
    return np.flatnonzero(factor.perm_r < junctions).astype(np.int32)


def reduction_pivots(graph: Graph) -> Ints:
    """Return the pivot rows of Elhay et al.'s reduction: each the first with one entry in the columns left.

    That is Prim's method with row numbers as weights, so any minimum spanning tree search finds them.
    """
    root = graph.junction_count
    rows = np.argsort(graph.rank, kind="stable")
    low, high = np.sort(np.minimum([graph.start[rows], graph.end[rows]], root), axis=0)
    first = np.unique(low.astype(np.int64) * (root + 1) + high, return_index=True)[1]  # of parallel edges
    weights = csc_array((first + 1.0, (low[first], high[first])), shape=(root + 1, root + 1))
    return rows[minimum_spanning_tree(weights).data.astype(int) - 1].astype(np.int32)


def orthonormal_basis(graph: Graph, tree: Tree) -> Sparse:
    """Return Q₂ of A12 = [Q₁ Q₂][R; 0], as the Q of a sparse QR factor of the short loops.

    Unlike Householder reflections of A12, this leaves the rows of links in no loop exactly zero.
    Unwilling chords stay in one loop each, since their slopes would swamp every loop that shared them.
    """
    loops = loops_of(tree, tree.chords, short=True).to_scipy()
    willing = np.count_nonzero(graph.rank[tree.chords] == WILLING)
    basis = hstack([*_orthonormal_columns(loops[:, :willing]), loops[:, willing:]], format="coo")
    return sparse_from(basis.row, basis.col, basis.data, basis.shape)


def _orthonormal_columns(matrix: csc_array) -> list[Any]:
    """Return matrix·R⁻¹ in blocks of columns, where R is the Cholesky factor of matrixᵀmatrix."""
    count, blocks, loops_at_edge = matrix.shape[1], [], np.zeros(matrix.shape[0])
    if not count:
        return []
    factor = splu(csc_array(matrix.T @ matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    triangle = splu(csc_array(diags_array(factor.U.diagonal() ** -0.5) @ factor.U), "NATURAL")
    ordered = matrix[:, np.argsort(factor.perm_c)]
    for first in range(0, count, _COLUMNS_AT_ONCE):
        units = np.eye(count, min(_COLUMNS_AT_ONCE, count - first), -first)
        blocks.append(ordered @ csc_array(triangle.solve(units)))
        loops_at_edge += np.bincount(blocks[-1].indices, minlength=len(loops_at_edge))
        check_density(loops_at_edge, "spqr")  # as it grows, since it might not fit either
    return blocks
