"""The ranked table of hydrants, their curves, and the summary."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.simulation.many import Rows
from nshyd.studies.common.tables import Columns, Findings, Outcome, joined, named, ranked
from nshyd.studies.fireflow.study import FireFlow


def fireflow_findings(study: FireFlow, parts: Iterable[Rows]) -> Findings:
    """Failures lead, and then come the hydrants that give the least share of what they must."""
    rows, network = joined(parts), study.network
    ids, is_solved = named(study.hydrants, network.node_ids), rows["failure"] == ""
    columns = {
        "junction": ids,
        "static_pressure": study.static_pressures[study.hydrants],
        **{name: rows[name] for name in ("residual_pressure", "meets_requirement", "available_flow")},
        "limiting_junction": named(rows["limiting_junction"], network.node_ids),
        "limiting_valve": named(rows["limiting_valve"], network.link_ids),
        "converged": is_solved,
        "reason": rows["failure"].tolist(),
        "required_flow": study.required_flows,
        "limiting_pipe": named(rows["limiting_pipe"], network.link_ids),
    }
    order = np.lexsort((rows["available_flow"] / study.required_flows, is_solved))
    tables = {"fireflow": ranked(columns, order)}
    if study.request.has_curves:
        tables["hydrant_curves"] = _curves(study, rows, order)
    outcome = Outcome()
    outcome.add(rows, lambda at: f"hydrant {ids[at]}")
    return Findings(tables, _summary(study, rows, outcome.summary()))


def _curves(study: FireFlow, rows: Rows, order: NDArray) -> Columns:
    """A hydrant that has no pressure even with no fire has one point."""
    flows, pressures = rows["curve_flow"][order], rows["curve_pressure"][order]
    place, point = np.nonzero(np.diff(flows, prepend=-1.0) > 0)
    return {
        "junction": named(study.hydrants[order][place], study.network.node_ids),
        "flow": flows[place, point],
        "pressure": pressures[place, point],
    }


def _summary(study: FireFlow, rows: Rows, summary: dict[str, Any]) -> dict[str, Any]:
    network, is_hydrant = study.network, ~study.is_no_hydrant[study.hydrants]
    summary["counts"] |= {
        "meeting": int(rows["meets_requirement"].sum()),
        "solves": int(rows["solves"].sum()),
        "hydrants": int(is_hydrant.sum()),
        "hydrants_meeting": int(rows["meets_requirement"][is_hydrant].sum()),
    }
    return summary | {
        "time_s": study.time_s,
        "flow": study.flow,
        "min_pressure": study.min_pressure,
        "already_below": named(np.flatnonzero(study.is_already_below), network.node_ids),
        "max_velocity": study.request.max_velocity,
        "already_fast": named(np.flatnonzero(study.is_already_fast), network.link_ids),
        "not_hydrants": named(np.flatnonzero(study.is_no_hydrant), network.node_ids),
        "demand": study.demand_m3s / network.units.flow_m3s,
        "peak_demand": study.peak.peak / network.units.flow_m3s,
        "peak_time_s": study.peak.peak_s,
    }
