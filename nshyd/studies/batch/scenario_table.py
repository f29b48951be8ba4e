"""The table with a row for each scenario, and what the summary says of those rows."""

from pathlib import Path
from typing import Any

import numpy as np

from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Ints, Network
from nshyd.output.tables.blocks import Cells
from nshyd.simulation.many import Rows
from nshyd.studies.batch.shared_table import SharedTable, repeated
from nshyd.studies.batch.study import BatchStudy
from nshyd.studies.batch.variants import Portion, shifted
from nshyd.studies.common.tables import Outcome, named, warning_cells, whole
from nshyd.text.escaping import SCENARIO

_COLUMNS = (
    SCENARIO,
    "name",
    "converged",
    "lowest_pressure",
    "lowest_junction",
    "junctions_cut_off",
    "unmet_demand",
    "pump_kwh",
    "warnings",
    "reason",
)
_OF_CUSTOMERS = ("lowest_customer_pressure", "lowest_customer")
_OF_QUALITY = ("lowest_quality", "lowest_quality_junction", "highest_quality", "highest_quality_junction")


class ScenarioTable:
    """Its `writer` is a context manager, which the caller enters."""

    def __init__(self, path: Path, has_several_files: bool, has_quality: bool, has_changes: bool) -> None:
        self._has_several_files, self._has_changes = has_several_files, has_changes
        self._is_parquet, self._of_quality = path.suffix == ".parquet", _OF_QUALITY * has_quality
        self.outcome, self.with_cut_off = Outcome(), 0
        self.lowest: dict[str, Any] = dict.fromkeys(("lowest_pressure", "lowest_customer_pressure"))
        self._lowest_m = dict.fromkeys(self.lowest, np.inf)
        self.quality: dict[str, Any] = {}
        later = ["pump_cost", *self._of_quality, *_OF_CUSTOMERS, *["change"] * has_changes]
        self.writer = SharedTable(path, has_several_files, _COLUMNS, ("pressure", "flow"), later)

    def add_unread(self, file: str, reason: str) -> None:
        """A file that cannot be used has one row."""
        cells = [0, "", False, np.nan, "", np.nan, np.nan, np.nan, "", reason]
        cells = [file, *cells, "", ""] if self._has_several_files else cells
        extremes = [np.nan, ""] * (len(self._of_quality + _OF_CUSTOMERS) // 2)
        self.writer.append(*([cell] for cell in (*cells, np.nan, *extremes, *[""] * self._has_changes)))

    def add(self, portion: Portion, own: range, rows: Rows) -> None:
        study, span = portion.study, shifted(own, portion.offset)
        network, count, is_solved = study.network, len(span), rows["failure"] == ""
        pressures = rows["min_pressures"][:, : network.junction_count]
        lowest, junction = _lowest(pressures)
        served, place = _lowest(pressures[:, study.customers])
        customer = np.append(study.customers, NONE)[place]
        cut_off = whole(np.where(is_solved, np.isnan(pressures).sum(axis=1), np.nan))
        cells: list[Cells] = [
            np.arange(span.start, span.stop),
            portion.names(own) or repeated("", count),
            is_solved,
            lowest,
            named(junction, network.node_ids),
            cut_off.astype(float) if self._is_parquet else cut_off,  # its columns have one type
            rows["total_unmet_demand"],
            np.where(is_solved, rows["pump_energy"].sum(axis=1), np.nan),
            warning_cells(rows["warnings"]),
            rows["failure"].tolist(),
        ]
        later: list[Cells] = [
            np.where(is_solved, rows["total_pump_cost"], np.nan),
            *(self._quality_cells(study, span, rows) if self._of_quality else []),
            served,
            named(customer, network.node_ids),
            *[repeated("; ".join(portion.changes), count)] * self._has_changes,
        ]
        self.writer.add(network, count, cells, later)
        self.with_cut_off += int((cut_off > 0).sum())
        of_file = f"{network.name}, " * self._has_several_files
        self.outcome.add(rows, lambda at: f"{of_file}scenario {span[at]}")
        self._note_lowest("lowest_pressure", network, span, lowest, junction)
        self._note_lowest("lowest_customer_pressure", network, span, served, customer)

    def _note_lowest(self, key: str, network: Network, span: range, lowest: Floats, junction: Ints) -> None:
        if (lowest * network.units.pressure_m < self._lowest_m[key]).any():
            at = int(np.nanargmin(lowest))
            self._lowest_m[key] = lowest[at] * network.units.pressure_m
            self.lowest[key] = {
                "value": lowest[at],
                "unit": network.units.labels["pressure"],
                "node": network.node_ids[junction[at]],
                "scenario": span[at],
                "file": network.name,
            }

    def _quality_cells(self, study: BatchStudy, span: range, rows: Rows) -> list[Cells]:
        network, analysis, cells = study.network, study.keep.analysis, list[Cells]()
        assert analysis
        so_far = self.quality.setdefault(f"{analysis.title}, {analysis.unit}", {"analysis": analysis.name})
        for end, name, sign in (("lowest", "min_quality", 1), ("highest", "max_quality", -1)):
            values, junction = _lowest(sign * rows[name][:, : network.junction_count])
            cells += [sign * values + 0.0, named(junction, network.node_ids)]
            if (values < (sign * so_far[end]["value"] if end in so_far else np.inf)).any():
                at = int(np.nanargmin(values))
                where = {"node": network.node_ids[junction[at]], "scenario": span[at], "file": network.name}
                so_far[end] = {"value": sign * values[at] + 0.0, **where}
        return cells


def _lowest(values: Floats) -> tuple[Floats, np.ndarray]:
    """Of each row, with its column; or NaN and NONE."""
    lowest, column = np.fmin.reduce(values, axis=1, initial=np.nan), np.full(len(values), NONE)
    if (is_known := ~np.isnan(lowest)).any():  # a network may have no junctions
        column[is_known] = np.nanargmin(values[is_known], axis=1)
    return lowest, column
