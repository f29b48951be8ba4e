"""Make a service table again from the tables over time, for a folder that lacks it, or for other limits."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from nshyd.output.store.outline import places_in
from nshyd.output.tables.blocks import Coded
from nshyd.studies.common.extremes import Extremes
from nshyd.studies.common.saved_run import SavedRun
from nshyd.studies.common.service_limits import Limits, runs_empty
from nshyd.studies.run.service.junctions import JunctionTally
from nshyd.studies.run.service.rows import Rows, held_s


def recounted(run: SavedRun, noun: str, limits: Limits) -> dict[str, Any]:
    """The columns that the folder can give, for the elements that it has values of."""
    return {"junction": _junctions, "pipe": _pipes, "tank": _tanks, "pump": _pumps}[noun](run, limits)


def _junctions(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids, customers, times = run.written("pressures", "junction"), run.customers, run.report_times
    tally = JunctionTally(
        ids, np.array([customers is None or name in customers for name in ids], bool), limits
    )
    step_s = int(times[1] - times[0]) if len(times) > 1 else run.duration_s
    for time_s, pressures in run.rows("pressures", ids):
        at, chunk = np.array([time_s]), SimpleNamespace(pressures=pressures[None])
        tally.add(Rows(chunk, slice(None), at, held_s(at, run.duration_s, step_s)))  # type: ignore[arg-type]
    return {
        name: np.array(cells.names, object)[cells.codes] if isinstance(cells, Coded) else cells
        for name, cells in tally.columns().items()
    }


def _pipes(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids = run.written("velocities", "pipe")
    found = Extremes(run.rows("velocities", ids), len(ids))
    return {"pipe": ids, "max_velocity": found.high, "max_time_s": found.high_time_s}


def _tanks(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids = run.written("heads", "tank")
    nodes, traits = places_in(run.outline.node_ids, ids), run.outline.node_traits
    bottoms = run.outline.elevation[nodes]
    levels = Extremes(((time_s, heads - bottoms) for time_s, heads in run.rows("heads", ids)), len(ids))
    if not levels.row_count:
        return {"tank": []}
    columns: dict[str, Any] = {"tank": ids, **levels.as_levels()}
    if run.outline.has_assets and not run.summary["options"].get("digits"):  # rounded heads cannot tell
        empty, full = (
            traits[name][nodes] / run.saved.units.length_m for name in ("min_level_m", "max_level_m")
        )
        columns["verdict"] = np.where(runs_empty(levels.low, empty, full), "empties", "ok")
    return columns


def _pumps(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids, columns = run.pumps(run.duration_s or 3600)  # a steady state counts as one hour
    return {"pump": ids, **columns}
