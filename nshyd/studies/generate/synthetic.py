"""Seeded gravity networks of any size, laid out and sized roughly as an engineer would.

Junctions lie on a bent street grid, and each district has a reservoir. The cheapest routes from the
reservoirs, which favour main streets, form a tree that is sized to carry the peak demand alone. Further
streets then close the loops.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from nshyd.errors import InputError

BLOCK_M = 100.0
MAIN_EVERY = 7  # streets
DISTRICT_JUNCTIONS = 2500
FEED_M = 70.0  # from a reservoir to its junction
MEAN_DEMAND_M3S = 1.5e-4
DIAMETERS_M = np.array([100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200]) / 1000
DESIGN_GRADIENT = 0.004  # head loss for each metre of pipe at peak demand
DESIGN_PRESSURE_M = 30.0
# fmt: off
PATTERNS = {
    "homes": (0.45, 0.36, 0.32, 0.32, 0.40, 0.68, 1.25, 1.70, 1.52, 1.22, 1.08, 1.04,
              1.08, 1.02, 0.96, 1.00, 1.14, 1.38, 1.60, 1.52, 1.30, 1.12, 0.90, 0.64),
    "works": (0.30, 0.30, 0.30, 0.30, 0.30, 0.40, 0.70, 1.20, 1.65, 1.70, 1.70, 1.70,
              1.60, 1.70, 1.70, 1.65, 1.55, 1.30, 1.00, 0.80, 0.70, 0.60, 0.50, 0.35),
}
# fmt: on
PEAK_FACTOR = max(map(max, PATTERNS.values()))


@dataclass(frozen=True)
class Synthetic:
    text: str  # the .inp file
    junctions: int
    reservoirs: int
    loops: int  # pipes less junctions, which counts a path between two reservoirs as a loop


@dataclass(frozen=True)
class _Streets:
    """Where pipes may go."""

    xy: NDArray  # [junction, 2]
    ends: NDArray  # [street, 2]
    is_main: NDArray
    is_diagonal: NDArray
    fed: NDArray  # the junction that each reservoir feeds


@dataclass(frozen=True)
class _Tree:
    """For each junction, the way back to its reservoir."""

    parent: NDArray  # negative where a reservoir feeds it directly
    outward: list[int]  # junctions, each after its parent


def synthetic_network(pipes: int, loop_density: float = 0.15, seed: int = 0) -> Synthetic:
    """Make a network of exactly `pipes` pipes, with `loop_density` loops for each."""
    if pipes < 1 or not 0 <= loop_density < 1:
        raise InputError("a network needs at least one pipe, and a loop density from 0 to below 1")
    rng = np.random.default_rng(seed)
    loops = min(round(loop_density * pipes), pipes - 1)
    junctions = pipes - loops
    streets = _lay_streets(junctions, rng)
    tree = _cheapest_routes(streets, rng)
    chords = _close_loops(streets, tree, loops, rng)

    elevation_m = _terrain(streets.xy, rng)
    demand_m3s = MEAN_DEMAND_M3S * rng.gamma(2.0, 0.5, junctions)
    ends = np.concatenate([np.column_stack([tree.parent, np.arange(junctions)]), chords])
    ends[streets.fed, 0] = junctions + np.arange(len(streets.fed))
    xy = np.concatenate([streets.xy, streets.xy[streets.fed] + FEED_M * np.array([-0.6, 0.8])])
    length_m = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    roughness = rng.integers(100, 141, pipes)

    diameter_m, loss_m = _size_tree(tree, demand_m3s, length_m[:junctions], roughness[:junctions])
    diameter_m = np.concatenate([diameter_m, diameter_m[chords].min(axis=1)])
    # One head for all reservoirs, or water would pour from one into another.
    head_m = math.ceil((elevation_m + loss_m).max() + DESIGN_PRESSURE_M)

    names = [f"J{n + 1}" for n in range(junctions)] + [f"R{n + 1}" for n in range(len(streets.fed))]
    pattern = np.where(rng.random(junctions) < 0.85, "homes", "works")
    sections = {
        "TITLE": [f"Synthetic network: {pipes} pipes, loop density {loop_density:g}, seed {seed}"],
        "JUNCTIONS": _rows("{} {:.2f} {:.4f} {}", names[:junctions], elevation_m, demand_m3s * 1000, pattern),
        "RESERVOIRS": [f"{name} {head_m}" for name in names[junctions:]],
        "PIPES": _rows(
            "P{} {} {} {:.1f} {:.0f} {} 0 Open",
            np.arange(pipes) + 1,
            *np.array(names)[ends.T],
            length_m,
            diameter_m * 1000,
            roughness,
        ),
        "PATTERNS": [f"{name} {' '.join(map(str, factors))}" for name, factors in PATTERNS.items()],
        "TIMES": [
            "Duration 24:00",
            "Hydraulic Timestep 1:00",
            "Pattern Timestep 1:00",
            "Report Timestep 1:00",
        ],
        "OPTIONS": ["Units LPS", "Headloss H-W"],
        "COORDINATES": _rows("{} {:.1f} {:.1f}", names, *xy.T),
    }
    text = "".join(f"[{name}]\n" + "\n".join(rows) + "\n\n" for name, rows in sections.items()) + "[END]\n"
    return Synthetic(text, junctions, len(streets.fed), loops)


def _lay_streets(count: int, rng: np.random.Generator) -> _Streets:
    side = math.ceil(math.sqrt(count))
    junction = np.arange(count)
    row, column = np.divmod(junction, side)
    inside = column < side - 1
    starts = [junction[inside & (junction + 1 < count)], junction[junction + side < count]]
    starts.append(junction[inside & (junction + side + 1 < count)])
    ends = [
        np.column_stack([start, start + stride])
        for start, stride in zip(starts, (1, side, side + 1), strict=True)
    ]
    middle = MAIN_EVERY // 2
    is_main = [row[starts[0]] % MAIN_EVERY == middle, column[starts[1]] % MAIN_EVERY == middle]
    is_diagonal = np.repeat([False, False, True], [len(start) for start in starts])

    districts = max(1, round(math.sqrt(count / DISTRICT_JUNCTIONS)))  # along each side
    centres = (np.arange(districts) + 0.5) * side / districts
    crossings = (centres // MAIN_EVERY * MAIN_EVERY + middle).astype(int)
    fed = (crossings[:, np.newaxis] * side + crossings).ravel() if side > MAIN_EVERY else np.array([0])

    bend = np.sin(np.column_stack([row, column]) / 6 + rng.uniform(0, 2 * np.pi, 2))
    xy = BLOCK_M * (np.column_stack([column, row]) + bend + rng.uniform(-0.25, 0.25, (count, 2)))
    return _Streets(
        xy, np.concatenate(ends), np.concatenate([*is_main, np.zeros(len(starts[2]), bool)]), is_diagonal, fed
    )


def _cheapest_routes(streets: _Streets, rng: np.random.Generator) -> _Tree:
    ends, is_main = streets.ends[~streets.is_diagonal].astype(np.int32), streets.is_main[~streets.is_diagonal]
    cost = rng.uniform(1, 3, len(ends)) * np.where(is_main, 0.2, 1)
    graph = coo_array((cost, tuple(ends.T)), shape=(len(streets.xy),) * 2).tocsr()
    distance, parent, _ = dijkstra(graph, False, streets.fed, return_predecessors=True, min_only=True)
    return _Tree(parent, np.argsort(distance).tolist())


def _close_loops(streets: _Streets, tree: _Tree, loops: int, rng: np.random.Generator) -> NDArray:
    """Choose streets outside the tree: main streets first, and diagonals only once the grid is full."""
    start, end = streets.ends.T
    spare = np.flatnonzero((tree.parent[start] != end) & (tree.parent[end] != start))
    if loops > len(spare):
        raise InputError("so many loops do not fit in so small a network; lower the loop density")
    rank = rng.random(len(spare)) - streets.is_main[spare] + streets.is_diagonal[spare]
    return streets.ends[np.sort(spare[np.argsort(rank)[:loops]])]


def _terrain(xy: NDArray, rng: np.random.Generator) -> NDArray:
    """Rolling ground, from 10 to 40 m."""
    angle, phase = rng.uniform(0, 2 * np.pi, (2, 5))
    waves = np.array([np.cos(angle), np.sin(angle)]) * 2 * np.pi / rng.uniform(1500, 8000, 5)
    return 25 + 15 * np.sin(xy @ waves + phase).mean(axis=1)


def _size_tree(
    tree: _Tree, demand_m3s: NDArray, length_m: NDArray, roughness: NDArray
) -> tuple[NDArray, NDArray]:
    """Return the diameter of the pipe into each junction, and the head lost on the way there at the peak."""
    parent = tree.parent.tolist()
    flow_m3s = (PEAK_FACTOR * demand_m3s).tolist()
    for junction in reversed(tree.outward):
        if parent[junction] >= 0:
            flow_m3s[parent[junction]] += flow_m3s[junction]
    # Hazen-Williams: gradient = 10.67·(q/C)^1.852 / d^4.871. One C for sizing keeps pipes tapering outward.
    needed_m = (10.67 * (np.array(flow_m3s) / 120) ** 1.852 / DESIGN_GRADIENT) ** (1 / 4.871)
    diameter_m = DIAMETERS_M[np.searchsorted(DIAMETERS_M[:-1], needed_m)]
    loss_m = (length_m * 10.67 * (np.array(flow_m3s) / roughness) ** 1.852 / diameter_m**4.871).tolist()
    for junction in tree.outward:
        if parent[junction] >= 0:
            loss_m[junction] += loss_m[parent[junction]]
    return diameter_m, np.array(loss_m)


def _rows(form: str, *columns: NDArray | list[str]) -> list[str]:
    return list(map(form.format, *(np.asarray(column).tolist() for column in columns)))
