"""Places for nodes that have no coordinates, so that every network has a map."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from nshyd.output.store.outline import Outline

_PIVOTS = 40
_ROUNDS = 60
_MOST_PAIRS = 1_000_000


def placed(outline: Outline) -> tuple[Outline, list[str]]:
    """Return an outline in which every node has a place, and what the page must say of it."""
    count, is_placed = len(outline.node_ids), outline.is_placed
    if not outline.has_map:
        note = "The model has no coordinates, so this layout is drawn from its connections. It is not a map."
        no_vertices = {"vertex_link": np.zeros(0, np.int32), "vertex_xy": np.zeros((0, 2))}
        return replace(outline, node_xy=_drawn(outline), **no_vertices), [note]  # type: ignore[arg-type]
    share = f"{np.count_nonzero(~is_placed):,} of {count:,} nodes"
    note = f"The model has no coordinates for {share}. They are drawn beside those that they join."
    is_kept = (is_placed[outline.start] & is_placed[outline.end])[outline.vertex_link]
    vertices = {"vertex_link": outline.vertex_link[is_kept], "vertex_xy": outline.vertex_xy[is_kept]}
    return replace(outline, node_xy=_filled(outline), **vertices), [note]  # type: ignore[arg-type]


def _drawn(outline: Outline) -> NDArray:
    """Distances on the page follow the number of links between nodes.

    Scaling by a few pivots (Brandes and Pich) gives the broad shape, and stress majorisation over near
    neighbours and those pivots then spreads the branches.
    """
    graph, count = _graph(outline), len(outline.node_ids)
    pivots, hops = [0], [dijkstra(graph, indices=0, unweighted=True)]
    nearest = hops[0]
    while len(pivots) < min(count, max(_PIVOTS, min(_MOST_PAIRS // count, 400))):
        pivots.append(int(nearest.argmax()))
        hops.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, hops[-1])
    distances = np.array(hops).T  # [node, pivot]
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :2]
    flat = np.zeros((count, 2))
    flat[:, : axes.shape[1]] = centred @ axes
    flat /= np.sqrt(np.maximum(np.linalg.norm(flat, axis=0), 1e-9))
    z = flat[:, 0] + 1j * flat[:, 1]
    z *= distances.sum() / (np.abs(z[:, None] - z[pivots]).sum() or 1)
    z += 0.2 * np.exp(2j * np.pi * np.random.default_rng(0).random(count))  # twins would never part
    z = _relaxed(z, graph, np.array(pivots), distances)
    return np.column_stack([z.real, z.imag])


def _relaxed(z: NDArray, graph: csr_array, pivots: NDArray, distances: NDArray) -> NDArray:
    """Move each node to where its neighbours and the pivots, weighted by 1/d², would have it."""
    count, first, second = len(z), graph.tocoo(), (graph @ graph).tocoo()
    is_other = second.row != second.col
    own, other = np.append(first.row, second.row[is_other]), np.append(first.col, second.col[is_other])
    wanted = np.append(np.ones(first.nnz), np.full(is_other.sum(), 2.0))
    # A pivot speaks for the nodes around it.
    of_pivots = np.where(distances > 2, count / len(pivots) / 2 / np.maximum(distances, 1) ** 2, 0)
    total = np.bincount(own, wanted**-2, count) + of_pivots.sum(axis=1)
    for _ in range(_ROUNDS):
        apart, from_pivots = z[own] - z[other], z[:, None] - z[pivots]
        pull = (z[other] + wanted * apart / (np.abs(apart) + 1e-9)) / wanted**2
        summed = np.bincount(own, pull.real, count) + 1j * np.bincount(own, pull.imag, count)
        summed += of_pivots @ z[pivots] + (
            of_pivots * distances / (np.abs(from_pivots) + 1e-9) * from_pivots
        ).sum(axis=1)
        z = 0.2 * z + 0.8 * summed / np.maximum(total, 1e-9)
    return z


def _filled(outline: Outline) -> NDArray:
    """Working outwards, each node lies from its placed neighbours as it does in a drawn layout."""
    graph, is_placed = _graph(outline), outline.is_placed
    z, drawn = (xy @ [1, 1j] for xy in (outline.node_xy, _drawn(outline)))
    lengths = np.abs(z[outline.start] - z[outline.end])
    lengths = lengths[lengths > 0]
    step = np.median(lengths) if lengths.size else np.abs(z[is_placed] - z[is_placed][0]).max() / 20 or 1.0
    # Turn the layout, or its mirror image, to fit the nodes that have places.
    fits = [np.vdot(each[is_placed], z[is_placed] - z[is_placed].mean()) for each in (drawn, drawn.conj())]
    best = int(np.argmax(np.abs(fits)))
    drawn = (drawn.conj() if best else drawn) * step * np.exp(1j * np.angle(fits[best]))
    while not is_placed.all():
        neighbours = graph @ is_placed.astype(float)
        new = ~is_placed & (neighbours > 0)
        z[new] = drawn[new] + (graph @ np.where(is_placed, z - drawn, 0))[new] / neighbours[new]
        is_placed = is_placed | new
    return np.column_stack([z.real, z.imag])


def _graph(outline: Outline) -> csr_array:
    """Symmetric, with an edge from each separate part to the next."""
    count = len(outline.node_ids)

    def of(start: NDArray, end: NDArray) -> csr_array:
        ends = np.append(start, end).astype(np.int32), np.append(end, start).astype(np.int32)
        return csr_array((np.ones(2 * len(start)), ends), shape=(count, count)).sign()

    firsts = np.unique(connected_components(of(outline.start, outline.end))[1], return_index=True)[1]
    return of(np.append(outline.start, firsts[:-1]), np.append(outline.end, firsts[1:]))
