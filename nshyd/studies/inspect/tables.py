"""The files that `nshyd inspect` writes."""

import math
from pathlib import Path
from typing import Any

from nshyd.network.units import SI
from nshyd.output.store.summary import heading, write_summary
from nshyd.output.tables.writing import write_records, write_table
from nshyd.studies.inspect.study import Inspection, Start, System

TABLES = ("bases", "links")


def sizes(found: Inspection) -> dict[str, Any]:
    network = found.network
    nodes, links, looped = len(network.node_ids), len(network.link_ids), int(found.is_in_loop.sum())
    return {
        "nodes": nodes,
        "junctions": network.junction_count,
        "links": links,
        "loops": found.graph.loop_count,
        "links_in_loops": looped,
        "links_in_loops_percent": 100 * looped / max(links, 1),
    }


def basis_row(found: Inspection, system: System) -> dict[str, Any]:
    return {
        "basis": system.name,
        "unknowns": system.basis.shape[1],
        "build_s": system.build_s,
        "basis_nonzeros": system.basis.nnz,
        "matrix_nonzeros": system.pattern.nnz,
        "percent_of_schur": 100 * system.pattern.nnz / (found.schur.pattern.nnz or math.nan),
        "factor_nonzeros": system.factor_entries,
        "condition": system.condition,
    }


def write_inspection(
    folder: Path, found: Inspection, start: Start, suffix: str, options: dict[str, Any]
) -> None:
    write_records(
        folder / f"bases.{suffix}", [basis_row(found, system) for system in (*found.bases, found.schur)]
    )
    links: dict[str, Any] = {
        "link": found.network.link_ids,
        "in_loop": found.is_in_loop,
        "flow_m3s": start.flow_m3s,
        "resistance": start.resistance,
        "loss_per_flow": start.loss_per_flow,
    }
    write_table(folder / f"links.{suffix}", links)
    outcome = {"too_dense": found.too_dense, "converged": start.converged, "options": options}
    write_summary(folder, heading("inspect", found.network, SI) | sizes(found) | outcome)
