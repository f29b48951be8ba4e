"""The ranked table of outages, and its summary."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nshyd.scenarios.keep import Rows
from nshyd.studies.common.tables import Columns, Outcome, counts, joined, named, ranked, warning_cells
from nshyd.studies.criticality.study import Criticality


def criticality_table(study: Criticality, parts: Iterable[Rows]) -> tuple[Columns, dict[str, Any]]:
    """Return the table and the entries of its summary. Failures lead, since any may be the worst link."""
    rows, baseline, network = joined(parts), study.baseline, study.network
    ids, is_solved = named(np.array(study.links), network.link_ids), rows["failure"] == ""
    columns = {
        "link": ids,
        "demand_lost": rows["demand_lost"],
        "demand_lost_percent": 100 * rows["demand_lost"] / (baseline.demand or np.nan),
        **{name: counts(rows[name], is_solved) for name in ("junctions_below", "junctions_cut_off")},
        "converged": is_solved,
        "warnings": warning_cells(rows["warnings"]),
        "reason": rows["failure"].tolist(),
    }
    outcome, options, per_unit = Outcome(), network.options, network.units.pressure_m
    outcome.add(rows, lambda at: f"the outage of {ids[at]}")
    summary = outcome.summary() | {
        "duration_s": study.keep.duration_s,
        "min_pressure": study.min_pressure,
        "demand_model": {
            "minimum_pressure": round(options.minimum_pressure_m / per_unit, 9),
            "required_pressure": round(options.required_pressure_m / per_unit, 9),
            "exponent": options.pressure_exponent,
        },
        "demand": baseline.demand,
        "already_unmet": baseline.unmet_demand,
        "already_below": named(np.flatnonzero(baseline.is_below), network.node_ids),
    }
    # Equal losses may differ in their last digits, and then the junctions decide.
    share = np.round(columns["demand_lost_percent"], 7)
    return ranked(columns, np.lexsort((-rows["junctions_below"], -share, is_solved))), summary
