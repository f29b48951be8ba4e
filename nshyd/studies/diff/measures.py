"""What is compared of each element, from a run's service tables or from its values over time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nshyd.network.model import Floats, Seconds
from nshyd.network.units import Units
from nshyd.output.store.saved import damage_reported
from nshyd.studies.common.extremes import Extremes
from nshyd.studies.diff.side import Side

_SERIES = {"junction": ("pressures", "heads"), "pipe": ("velocities",), "tank": ("heads", "pressures")}


class Measures(NamedTuple):
    """Of the elements that a folder has values for. A flag is 0 or 1, and a column may be missing."""

    ids: list[str]
    columns: dict[str, Floats]


NOTHING = Measures([], {})


class Reader:
    """Reads one side, whose values are in `given`, and returns them in `units`."""

    def __init__(self, side: Side, given: Units, units: Units) -> None:
        self.side, self._given, self._units = side, given, units
        self._per_length = given.length_m / units.length_m

    def can_choose_times(self, noun: str) -> bool:
        """Whether its values over time tell of as many elements as anything in the folder does."""
        ids = self._series(noun)[1]
        return len(ids) == len(self.side.ids(noun)) or not self.side.has_table(noun)

    def whole_run(self, noun: str) -> Measures:
        if not len(self.side.solved_times):
            return NOTHING
        return (
            self._from_table(noun)
            if self.side.has_table(noun)
            else self.at_times(noun, self.side.solved_times)
        )

    def at_times(self, noun: str, times: Seconds) -> Measures:
        table, ids = self._series(noun)
        if not ids:
            return NOTHING
        found = Extremes(self._rows(noun, table, ids, times), len(ids))
        if not found.row_count:
            return NOTHING
        if noun == "junction":
            pressures = {"min_pressure": found.low, "max_pressure": found.high}
            return Measures(ids, pressures | {"is_cut_off": 1.0 * found.has_gap})
        return Measures(ids, {"max_velocity": found.high} if noun == "pipe" else found.as_levels())

    def pumps(self, period_s: int) -> Measures:
        ids, columns = self.side.pumps(period_s)
        return Measures(ids, {name: columns[name] for name in ("starts", "hours_running", "kwh", "cost")})

    def _series(self, noun: str) -> tuple[str, list[str]]:
        """The table over time that holds such elements, and which it holds."""
        table = next(filter(self.side.saved.ids, _SERIES[noun]), "")
        return table, self.side.written(table, noun) if table else []

    def _rows(self, noun: str, table: str, ids: list[str], times: Seconds) -> Iterator[tuple[int, Floats]]:
        """Pressures, velocities or levels."""
        given, units, outline = self._given, self._units, self.side.outline
        factor = (given.pressure_m if table == "pressures" else given.length_m) / (
            units.pressure_m if noun == "junction" else units.length_m
        )
        datum = np.zeros(len(ids))
        if table == "heads":
            elevations = dict(zip(outline.node_ids, outline.elevation.tolist(), strict=True))
            datum[:] = [elevations[node] for node in ids]
        for time_s, values in self.side.rows(table, ids, times):
            yield time_s, (values - datum) * factor

    def _from_table(self, noun: str) -> Measures:
        cells = self.side.saved.columns(f"{noun}s.csv")

        def numbers(factor: float, *names: str) -> dict[str, Floats]:
            return {name: factor * np.array(cells[name], float) for name in names}

        with damage_reported(self.side.saved.folder / f"{noun}s.csv"):
            if sorted(cells[noun]) != sorted(self.side.ids(noun)):
                raise ValueError(f"its {noun}s are not those of the network")
            if noun == "junction":
                columns = numbers(
                    self._given.pressure_m / self._units.pressure_m, "min_pressure", "max_pressure"
                )
                has_gap = np.array(cells["hours_cut_off"], float) > 0
                columns["is_cut_off"] = 1.0 * (has_gap | (np.array(cells["verdict"], str) == "cut_off"))
            elif noun == "pipe":
                columns = numbers(self._per_length, "max_velocity") | numbers(1, "max_unit_headloss")
            else:
                columns = numbers(self._per_length, "min_level", "max_level", "level_change")
                columns |= numbers(1, "min_percent_full", "turnover_percent_per_day")
            return Measures(list(cells[noun]), columns)
