"""Null bases: matrices Z of edges by loops, of full rank, with A12ᵀZ = 0."""

from nshyd.linalg.sparse import Sparse
from nshyd.topology.density import check_density
from nshyd.topology.graph import Graph
from nshyd.topology.tree import Tree, loops_of

BASES = ("short", "tree", "splu", "rctm", "spqr")


def null_basis(graph: Graph, tree: Tree, name: str) -> Sparse:
    """Build the basis with this name, unless its loop equations would not fit in memory."""
    basis = _build(graph, tree, name)
    if name != "short":
        check_density(basis.lengths, name)
    return basis


def _build(graph: Graph, tree: Tree, name: str) -> Sparse:
    if name in ("short", "tree") or not (graph.loop_count and graph.junction_count):
        return loops_of(tree, tree.chords, short=name == "short")
    from nshyd.topology import algebraic  # SciPy is slow to import

    if name == "spqr":
        return algebraic.orthonormal_basis(graph, tree)
    pivots = algebraic.lu_pivots(graph, tree) if name == "splu" else algebraic.reduction_pivots(graph)
    return algebraic.fundamental_basis(graph, tree, pivots)
