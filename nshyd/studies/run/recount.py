"""Make a service table again from the tables over time, for a folder that lacks it, or for other limits."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.store.outline import places_in
from nshyd.output.tables.blocks import Coded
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
    for time_s, pressures in _solved(run, "pressures", ids):
        at, chunk = np.array([time_s]), SimpleNamespace(pressures=pressures[None])
        tally.add(Rows(chunk, slice(None), at, held_s(at, run.duration_s, step_s)))  # type: ignore[arg-type]
    return {
        name: np.array(cells.names, object)[cells.codes] if isinstance(cells, Coded) else cells
        for name, cells in tally.columns().items()
    }


def _pipes(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids = run.written("velocities", "pipe")
    fastest, when = np.full((2, len(ids)), np.nan)
    for time_s, velocities in _solved(run, "velocities", ids):
        is_new = ~(velocities <= fastest) & ~np.isnan(velocities)
        fastest[is_new], when[is_new] = velocities[is_new], time_s
    return {"pipe": ids, "max_velocity": fastest, "max_time_s": when}


def _tanks(run: SavedRun, limits: Limits) -> dict[str, Any]:
    ids = run.written("heads", "tank")
    heads = np.array([row for _, row in _solved(run, "heads", ids)])
    if not heads.size:
        return {"tank": []}
    nodes, traits = places_in(run.outline.node_ids, ids), run.outline.node_traits
    levels = heads - run.outline.elevation[nodes]
    change = levels[-1] - levels[0] if len(levels) > 1 else np.full(len(ids), np.nan)
    lowest, highest = levels.min(axis=0), levels.max(axis=0)
    columns = {"tank": ids, "min_level": lowest, "max_level": highest, "level_change": change}
    if run.outline.has_assets and not run.summary["options"].get("digits"):  # rounded heads cannot tell
        empty, full = (
            traits[name][nodes] / run.saved.units.length_m for name in ("min_level_m", "max_level_m")
        )
        columns["verdict"] = np.where(runs_empty(lowest, empty, full), "empties", "ok")
    return columns


def _pumps(run: SavedRun, limits: Limits) -> dict[str, Any]:
    pumps, starts, hours = run.summary["energy"]["pumps"], run.starts(), run.duration_s / 3600 or 1
    columns = {name: [pump[name] for pump in pumps] for name in ("pump", "kwh", "cost", "peak_kw")}
    return columns | {
        "starts": [starts[pump["pump"]] for pump in pumps],
        "hours_running": [round(pump["utilisation_percent"] / 100 * hours, 9) for pump in pumps],
    }


def _solved(run: SavedRun, table: str, ids: Sequence[str]) -> Iterator[tuple[int, NDArray]]:
    solved = set(run.solved_times.tolist())
    return (row for row in run.saved.rows(table, ids) if row[0] in solved)
