"""A few scenarios with names are alternatives to compare, and not samples to take percentiles of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nshyd.simulation.many import Rows
from nshyd.studies.batch.variants import Portion, Variants
from nshyd.text.wording import short_names

MOST_NAMED = 14  # seven colours, solid and dashed
UNCHANGED = "unchanged"


def has_names(variants: Variants) -> bool:
    return variants.has_changes or any(variants.first.names)


def name_of_changes(changes: Sequence[str]) -> str:
    return " + ".join(short_names(changes)) or UNCHANGED


def named_rows(portion: Portion, span: range, rows: Rows) -> list[dict[str, Any]]:
    """For the summary. The pressure is the customers', since that at a pump's suction hardly moves."""
    network, served, found = portion.study.network, portion.study.customers, []
    for at, name in enumerate(portion.names(span) or [""] * len(span)):
        scenario, pressures = portion.offset + span[at], rows["min_pressures"][at, served]
        is_solved, is_known = rows["failure"][at] == "", not np.isnan(pressures).all()
        lowest = int(np.nanargmin(pressures)) if is_known else 0
        stand_in = (
            f"{scenario}: {name_of_changes(portion.changes)}" if portion.changes else f"scenario {scenario}"
        )
        found.append(
            {
                "name": name or stand_in,
                "converged": is_solved,
                "lowest_customer_pressure": pressures[lowest] if is_known else None,
                "lowest_customer": network.node_ids[served[lowest]] if is_known else None,
                "customers_cut_off": int(np.isnan(pressures).sum()) if is_solved else None,
                "pump_kwh": rows["pump_energy"][at].sum() if is_solved else None,
                "pump_cost": rows["total_pump_cost"][at] if is_solved else None,
            }
        )
    return found
