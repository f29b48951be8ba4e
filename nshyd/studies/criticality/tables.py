"""The ranked table of outages, and its summary."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import NEVER_S
from nshyd.network.customers import customers
from nshyd.simulation.many import Rows
from nshyd.studies.common.tables import (
    Columns,
    Findings,
    Outcome,
    id_list,
    joined,
    named,
    ranked,
    warning_cells,
    whole,
)
from nshyd.studies.criticality.ranking import TRIVIAL_PERCENT
from nshyd.studies.criticality.study import Criticality

OF_LINKS, OF_SEGMENTS = ("criticality",), ("segments", "customers_cut_off")  # the tables


def criticality_findings(study: Criticality, parts: Iterable[Rows]) -> Findings:
    """Failures lead, since any may be the worst."""
    rows, network, timing, usual = joined(parts), study.network, study.timing, study.shared.unchanged
    is_solved, demand_m3s = rows["failure"] == "", usual.demand_m3s or np.nan
    volume = rows["volume_lost"] if timing.duration_s else np.full(study.count, np.nan)
    losses = {
        "volume_lost": volume,
        "first_failure_s": rows["first_failure_s"],
        "demand_lost": rows["demand_lost"],
        "demand_lost_percent": 100 * rows["demand_lost"] * network.units.flow_m3s / demand_m3s,
        **{name: whole(rows[name]) for name in ("junctions_below", "junctions_cut_off")},
        "converged": is_solved,
        "warnings": warning_cells(rows["warnings"]),
        "reason": rows["failure"].tolist(),
        "volume_lost_percent": 100 * volume * network.units.length_m**3 / (usual.asked_m3 or np.nan),
        "recovered_s": rows["recovered_s"],
        **{name: whole(rows[name]) for name in ("customers_affected", "customers_cut_off")},
    }
    is_by_volume = bool(timing.duration_s) and (timing.is_timed or study.segments is not None)
    measure = "volume_lost" if is_by_volume else "demand_lost"
    # Equal losses may differ in their last digits, and then the junctions decide.
    share = np.round(losses[f"{measure}_percent"], 7)
    order = np.lexsort((-rows["junctions_below"], -share, is_solved))
    if study.segments is None:
        names, noun = named(np.array(study.cases), network.link_ids), ""
        tables = {"criticality": ranked({"link": names, **_as_released(losses)}, order)}
    else:
        names, noun = [f"S{case + 1}" for case in study.cases], "segment "
        tables = _of_segments(study, names, losses, rows["is_cut_off"], order)
    outcome = Outcome()
    outcome.add(rows, lambda at: f"the outage of {noun}{names[at]}")
    summary: dict[str, Any] = (
        outcome.summary() | _setting(study) | {"ranked_by": measure, "trivial_percent": TRIVIAL_PERCENT}
    )
    is_serious = share >= TRIVIAL_PERCENT
    summary["counts"] |= {
        "serious": int(is_serious.sum()),
        "trivial": int((~is_serious & (rows["customers_affected"] > 0)).sum()),
    }
    return Findings(tables, summary)


def _as_released(losses: Columns) -> Columns:
    """`criticality` has its first release's columns first."""
    names = list(losses)
    later = names.index("volume_lost_percent")
    return {name: losses[name] for name in (*names[2:later], *names[:2], *names[later:])}


def _of_segments(
    study: Criticality, names: list[str], losses: Columns, cut_off_bits: NDArray, order: NDArray
) -> dict[str, Columns]:
    network, segments, valves, count = (
        study.network,
        study.segments,
        study.valves,
        study.network.junction_count,
    )
    assert segments and valves
    beyond = []
    for case, bits in zip(study.cases, cut_off_bits, strict=True):
        junctions = np.flatnonzero(np.unpackbits(bits))
        beyond.append(junctions[segments.of_node[junctions] != case])
    nodes, sizes = [segments.nodes(case) for case in study.cases], np.array([len(each) for each in beyond])
    columns = {
        "segment": names,
        "links": [id_list(named(segments.links(case), network.link_ids)) for case in study.cases],
        "junctions": [id_list(named(own[own < count], network.node_ids)) for own in nodes],
        "valves": [id_list(named(segments.valves(case), valves.names)) for case in study.cases],
        **losses,
        "customers_cut_off_beyond": whole(np.where(losses["converged"], sizes, np.nan)),
        "sources": [id_list(named(own[own >= count], network.node_ids)) for own in nodes],
    }
    cut_off = {
        "segment": named(order.repeat(sizes[order]), names),
        "junction": named(np.concatenate([beyond[at] for at in order]), network.node_ids),
    }
    return dict(zip(OF_SEGMENTS, (ranked(columns, order), cut_off), strict=True))


def _setting(study: Criticality) -> dict[str, Any]:
    network, timing, usual = study.network, study.timing, study.shared.unchanged
    options, units, is_dry = network.options, network.units, usual.lowest_m[0] == -np.inf
    return {
        "units": {"volume": f"{units.labels['head']}3"},
        "duration_s": timing.duration_s,
        "min_pressure": study.min_pressure,
        "demand_model": {
            "minimum_pressure": round(options.minimum_pressure_m / units.pressure_m, 9),
            "required_pressure": round(options.required_pressure_m / units.pressure_m, 9),
            "exponent": options.pressure_exponent,
        },
        "demand": usual.demand_m3s / units.flow_m3s,
        "already_unmet": usual.unmet_m3s / units.flow_m3s,
        "already_below": named(
            np.flatnonzero(usual.lowest_reported_m < study.shared.least_m), network.node_ids
        ),
        "already_cut_off": named(np.flatnonzero(is_dry & customers(network)), network.node_ids),
        "start_s": timing.start_s,
        "end_s": None if timing.end_s == NEVER_S else timing.end_s,
        "valves": study.valves and {"count": len(study.valves.names), "rule": study.valves.rule},
    }
