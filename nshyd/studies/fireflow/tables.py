"""The ranked table of hydrants, and its summary."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nshyd.scenarios.keep import Rows
from nshyd.studies.common.tables import Columns, Outcome, joined, named, ranked
from nshyd.studies.fireflow.study import FireFlow


def fireflow_table(study: FireFlow, parts: Iterable[Rows]) -> tuple[Columns, dict[str, Any]]:
    """Return the table and the entries of its summary. Failures lead, and the weakest hydrants follow."""
    rows, network = joined(parts), study.network
    ids, is_solved = named(np.array(study.hydrants), network.node_ids), rows["failure"] == ""
    columns = {
        "junction": ids,
        "static_pressure": study.static_pressures[study.hydrants],
        **{name: rows[name] for name in ("residual_pressure", "meets_requirement", "available_flow")},
        "limiting_junction": named(rows["limiting_junction"], network.node_ids),
        "limiting_valve": named(rows["limiting_valve"], network.link_ids),
        "converged": is_solved,
        "reason": rows["failure"].tolist(),
    }
    outcome = Outcome()
    outcome.add(rows, lambda at: f"hydrant {ids[at]}")
    summary: dict[str, Any] = outcome.summary() | {
        "time_s": study.time_s,
        "flow": study.test.flow,
        "min_pressure": study.test.min_pressure,
        "already_below": named(np.flatnonzero(study.is_already_below), network.node_ids),
    }
    summary["counts"] |= {
        "meeting": int(rows["meets_requirement"].sum()),
        "solves": int(rows["solves"].sum()),
    }
    return ranked(columns, np.lexsort((rows["available_flow"], is_solved))), summary
