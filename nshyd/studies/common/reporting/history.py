"""A run's values over time, read once for a report: every element at some times, and a few at all."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nshyd.network.model import Seconds
from nshyd.network.units import Units
from nshyd.output.store.outline import Outline, places_in
from nshyd.results.quantities import STATUS_NAMES
from nshyd.studies.common.saved_run import SavedRun
from nshyd.text.durations import DAY_S

MOST_ANALYSES = 4
MOST_VALUES = 4_500_000  # which pack into at most about 9 MB
_OF_NODES, _OF_LINKS = ("pressures", "heads", "demands"), ("flows", "velocities", "status")


def analyses_of(run: SavedRun) -> dict[str, dict]:
    """Those of water quality that a report shows, by name."""
    written = [pair for pair in run.summary.get("quality", {}).items() if run.saved.ids(pair[1]["table"])]
    return dict(written[:MOST_ANALYSES])


def shown_times(
    times: Seconds, runs: Iterable[SavedRun], telling: Iterable[float]
) -> tuple[Seconds, list[str]]:
    """Return as many of the times as fit, evenly spaced but with the telling ones, and any note on that."""
    each = sum(len(run.saved.ids(table)) for run in runs for table in (*_tables(run), "velocities"))
    every = -(-len(times) * each // MOST_VALUES)
    if every <= 1 or len(times) < 3:
        return times, []
    step_s = int(np.diff(times).min())
    # A step that goes into a day shows the same clock times on each.
    every = next((n for n in range(every, 2 * every) if DAY_S % (n * step_s) == 0), every)
    kept = np.union1d(times[::every], np.intersect1d(times, [times[-1], *telling])).astype(np.int64)
    note = (
        f"To keep the file small, the slider and the charts of single elements have {len(kept):,} of the "
        f"{len(times):,} report times. The findings, extremes, tables and other charts come from all of them."
    )
    return kept, [note]


class History:
    """Arrays are by the elements of `outline`, in `units`, with NaN for what the folder lacks.

    `at_times` has each table at the chosen times. `tank_levels` and `pressure_range`, the customers' lowest,
    median and highest, have every report time, with NaN where the step failed.
    """

    def __init__(self, run: SavedRun, outline: Outline, given: Units, units: Units, times: Seconds) -> None:
        self.run, self._outline, self._given, self._units = run, outline, given, units
        self._nodes = places_in(outline.node_ids, run.outline.node_ids)
        self._links = places_in(outline.link_ids, run.outline.link_ids)
        self.has_node, self.has_link = self.of_nodes(1) == 1, self.of_links(1) == 1
        self.is_junction = self.of_nodes(run.outline.node_kinds == "junction") == 1
        self.is_customer = self.of_nodes(run.is_customer) == 1
        self.bottoms = self.of_nodes(run.outline.elevation) * self._factor("heads")
        self.tanks = places_in(outline.node_ids, run.written("heads", "tank"))
        self.tank_levels = np.full((len(run.report_times), len(self.tanks)), np.nan)
        self.pressure_range = np.full((len(run.report_times), 3), np.nan)
        self.at_times: dict[str, NDArray] = {}
        self.is_written: dict[str, NDArray] = {}
        for table in filter(run.saved.ids, _tables(run)):
            self._read(table, times)

    def of_nodes(self, values: ArrayLike) -> NDArray:
        """From the run's own nodes to those of the outline."""
        return _spread(values, self._nodes, len(self._outline.node_ids))

    def of_links(self, values: ArrayLike) -> NDArray:
        return _spread(values, self._links, len(self._outline.link_ids))

    def drops(self) -> NDArray:
        """In head, [time, link], from each link's start to its end as this run has them."""
        heads, own = self.at_times["heads"][:, self._nodes], self.run.outline
        return _spread(heads[:, own.start] - heads[:, own.end], self._links, len(self._outline.link_ids))

    def _read(self, table: str, times: Seconds) -> None:
        run, ids = self.run, self.run.saved.ids(table)
        every = self._outline.link_ids if table.startswith((*_OF_LINKS, "link_")) else self._outline.node_ids
        places, factor, bottoms = places_in(every, ids), self._factor(table), self.bottoms[self.tanks]
        frame_of = {time_s: frame for frame, time_s in enumerate(times.tolist())}
        solved = set(run.solved_times.tolist())
        kept, whole = np.full((len(times), len(every)), np.nan), np.full(len(every), np.nan)
        for row, (time_s, values) in enumerate(run.saved.rows(table, ids)):
            if time_s not in solved or (time_s not in frame_of and table not in ("heads", "pressures")):
                continue
            whole[places] = _codes(values) if table == "status" else values * factor
            if time_s in frame_of:
                kept[frame_of[time_s]] = whole
            if table == "heads":
                self.tank_levels[row] = whole[self.tanks] - bottoms
            elif table == "pressures" and len(served := whole[self.is_customer & ~np.isnan(whole)]):
                self.pressure_range[row] = served.min(), np.median(served), served.max()
        self.at_times[table], self.is_written[table] = kept, np.isin(np.arange(len(every)), places)

    def _factor(self, table: str) -> float:
        sizes = {"pressures": "pressure_m", "heads": "length_m", "velocities": "length_m"}
        size = (sizes | dict.fromkeys(("flows", "demands"), "exact_flow_m3s")).get(table)
        return getattr(self._given, size) / getattr(self._units, size) if size else 1.0


def _tables(run: SavedRun) -> list[str]:
    of_quality = [each["table"] for each in analyses_of(run).values()]
    return [*_OF_NODES, *_OF_LINKS, *of_quality, *(f"link_{table}" for table in of_quality)]


def _codes(statuses: NDArray) -> NDArray:
    return np.select([statuses == name for name in STATUS_NAMES], range(len(STATUS_NAMES)), np.nan)


def _spread(values: ArrayLike, places: NDArray, size: int) -> NDArray:
    """Along the last axis."""
    spread = np.full((*np.shape(values)[:-1], size), np.nan)
    spread[..., places] = values
    return spread
