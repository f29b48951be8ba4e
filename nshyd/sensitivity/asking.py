"""Turn a caller's question into numbers in SI, and its answer into the file's units."""

import warnings
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.network.arguments import one_or_many
from nshyd.network.model import Floats, Ints, Network, ids_of
from nshyd.scenarios.checks import accepted, elements_of
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.sensitivity.causes import Varied
from nshyd.sensitivity.matrix import fill_matrix, linear_pool
from nshyd.simulation.engine import Engine
from nshyd.solvers.state import Hydraulics
from nshyd.text.spelling import one_of

_NOUNS = {"heads": "node", "pressures": "node", "flows": "link"}
_VARIED = {each.name.lower(): each for each in Varied}


def sensitivity(engine: Engine, of: Any, wrt: Any, nodes: Any, links: Any) -> Floats:
    """Of an engine whose present instant is solved."""
    network, period = engine.plan.network, engine.period
    noun, varied, units = _choice("of", of, _NOUNS), _choice("wrt", wrt, _VARIED), network.units
    rows = _rows(network, of, *((nodes, links) if noun == "node" else (links, nodes)))
    unit = accepted(PARAMETERS[wrt], network).unit
    elements = np.arange(len(unit), dtype=np.int32)
    if varied == Varied.RESERVOIR_HEADS:
        elements = np.flatnonzero(~network.sources.is_tank).astype(np.int32)
    matrix = np.empty((len(rows), len(elements)))
    if not period.is_converged:
        warnings.warn(
            f"the instant at {period.time} s did not converge, so it has no derivatives", stacklevel=3
        )
        matrix.fill(np.nan)
        return matrix
    scale = 1 / (units.flow_m3s if of == "flows" else units.length_m if of == "heads" else units.pressure_m)
    effects = effects_of(period.state, rows, noun == "link")
    with linear_pool(engine).borrow() as workspace:
        fill_matrix(
            period, workspace.root, varied, effects, elements, unit[: len(elements)].copy(), scale, matrix
        )
    if of == "pressures" and varied == Varied.RESERVOIR_HEADS:  # its pressure is measured from that head
        matrix[rows[:, None] == network.junction_count + elements] -= units.length_m * scale
    return matrix


def effects_of(state: Hydraulics, elements: Ints, is_link: Any) -> Ints:
    """Number the file's nodes or links as the `Tangent` does, where fittings come before the sources."""
    junctions, nodes = state.fittings.junction_count, len(state.network.node_ids)
    if is_link is False and junctions == state.network.junction_count:
        return elements  # the arithmetic below would add up to a fifth to a small network's answer
    moved = (elements >= junctions) * (state.network.junction_count - junctions)
    return (elements + np.where(is_link, nodes, moved)).astype(np.int32)


def _choice(name: str, given: Any, choices: dict[str, Any]) -> Any:
    if not isinstance(given, str) or given not in choices:
        raise InputError(f"{name} must be {one_of(map(repr, choices))}, not {given!r}")
    return choices[given]


def _rows(network: Network, of: str, ids: Any, others: Any) -> Ints:
    noun = _NOUNS[of]
    if others is not None:
        raise InputError(f"the rows of {of} are {noun}s, so choose them with {noun}s=")
    if ids is None:
        return np.arange(len(ids_of(network, noun)), dtype=np.int32)
    return elements_of(network, noun).places(one_or_many(ids), f"{noun}s")
