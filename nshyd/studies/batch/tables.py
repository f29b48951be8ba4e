"""The tables of `nshyd batch`, written from its parts in order."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Self

import numpy as np

import nshyd
from nshyd.errors import InputError, naming
from nshyd.execution.job import Job, Summary
from nshyd.network.codes import NONE
from nshyd.network.model import Floats
from nshyd.output.store.outline import Outline
from nshyd.output.store.summary import FORMAT_VERSION, heading
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.output.tables.parquet.file import check_width
from nshyd.output.tables.writing import TableWriter
from nshyd.scenarios.keep import Rows
from nshyd.simulation.schedule import report_times
from nshyd.studies.batch.leak_labels import LABELS, label_cells
from nshyd.studies.batch.percentiles import NAMES, Percentiles
from nshyd.studies.batch.study import LEAK_FLOWS, LEAKS, BatchStudy
from nshyd.studies.common.tables import Outcome, counts, named, warning_cells
from nshyd.text.escaping import SCENARIO, TIME

SCENARIOS, PERCENTILES = "scenarios", "percentiles"
SERIES = {
    "pressures": ("pressure_percentiles", "node"),
    "flows": ("flow_percentiles", "link"),
    "quality": ("quality_percentiles", "node"),
}
_OVER_TIME = (*SERIES, "tank_levels", LEAK_FLOWS)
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
_OF_QUALITY = ("lowest_quality", "lowest_quality_junction", "highest_quality", "highest_quality_junction")


def table_names(
    tables: Sequence[str], has_nodes: bool, has_links: bool, has_leaks: bool, has_quality: bool = False
) -> list[str]:
    are_kept = has_nodes, has_links, has_quality and (has_nodes or "quality" in tables)
    series = [name for name, is_kept in zip(SERIES, are_kept, strict=True) if is_kept]
    of_leaks = [LEAKS, *[LEAK_FLOWS] * (has_nodes or has_links)] * has_leaks
    tables = [name for name in tables if name not in SERIES]
    return [SCENARIOS, PERCENTILES, *tables, *series, *(SERIES[name][0] for name in series), *of_leaks]


def check_widths(study: BatchStudy, table_format: str) -> None:
    for name in (*study.tables, *(name for name in SERIES if name in study.keep.names)):
        fix = "use --format csv, since a batch has no --layout long"
        check_width(f"{name}.{table_format}", len(_wide_columns(study, name)), fix)


def _wide_columns(study: BatchStudy, name: str) -> list[str]:
    return [
        SCENARIO,
        *[TIME] * (name in _OVER_TIME),
        *(["flow"] if name == LEAK_FLOWS else study.columns(name)),
    ]


class BatchTables:
    """With several files, rows begin with the file and end with its units, or with what came after those."""

    def __init__(
        self, folder: Path, table_format: str, has_several_files: bool, has_leaks: bool, has_quality: bool
    ) -> None:
        self._folder, self._format, self._is_mixed = folder, table_format, has_several_files
        self._has_leaks, self.outcome = has_leaks, Outcome()
        self.leak_counts = {"leaks": 0, "with_leaks": 0} if has_leaks else {}
        self.with_cut_off = 0  # scenarios
        self.lowest: dict[str, Any] | None = None
        self._lowest_m = np.inf
        self._of_quality = _OF_QUALITY * has_quality
        self.quality: dict[str, Any] = {}  # for the summary

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._scenarios, self._percentiles = (
                stack.enter_context(self._open(name, self._framed(["file"], columns, units) + last))
                for name, columns, units, last in (
                    (SCENARIOS, _COLUMNS, ["pressure_unit", "flow_unit"], ["pump_cost", *self._of_quality]),
                    (PERCENTILES, ("node", *NAMES, "scenarios_cut_off"), ["pressure_unit"], []),
                )
            )
            if self._has_leaks:
                columns = self._framed(["file"], LABELS, ["flow_unit"])
                self._leaks = stack.enter_context(self._open(LEAKS, columns))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def add_unread(self, file: str, reason: str) -> None:
        """A file that cannot be used has one row."""
        cells = [[cell] for cell in (0, "", False, np.nan, "", np.nan, np.nan, np.nan, "", reason)]
        of_quality: list[Any] = [[np.nan], [""]] * (len(self._of_quality) // 2)
        self._scenarios.append(*self._framed([[file]], cells, [[""], [""]]), [np.nan], *of_quality)

    def add(self, study: BatchStudy, parts: Iterable[tuple[range, Rows]]) -> None:
        network, shapes = study.network, study.keep.shapes
        times = np.array(report_times(network.times, study.keep.duration_s))
        series = [name for name in SERIES if name in shapes]
        of_leaks = [LEAK_FLOWS] * bool(self._has_leaks and set(series) - {"quality"})
        with ExitStack() as stack:
            spreads = {
                name: Percentiles(
                    stack.enter_context(TemporaryFile(dir=self._folder)),
                    study.count,
                    int(np.prod(shapes[name])),
                )
                for name in ("min_pressures", *series)
            }
            tables = {
                name: stack.enter_context(self._open(name, _wide_columns(study, name)))
                for name in (*study.tables, *series, *of_leaks)
            }
            for span, rows in parts:
                index, is_solved = np.arange(span.start, span.stop), rows["failure"] == ""
                self._add_scenarios(study, span, rows)
                if LEAKS in rows:
                    self._add_leaks(study, span, rows)
                elif of_leaks:  # a table's sizes may all be zero
                    rows[LEAK_FLOWS] = np.where(is_solved, 0.0, np.nan).repeat(len(times))
                for name, spread in spreads.items():
                    spread.add(rows[name].reshape(len(span), -1)[is_solved])
                for name, table in tables.items():
                    keys = [index]
                    if name in _OVER_TIME:
                        keys = [np.repeat(index, len(times)), np.tile(times, len(span))]
                    values = [rows[name].reshape(len(keys[0]), -1)] if rows[name].size else []
                    table.append(*keys, *values)
            lowest, count = spreads["min_pressures"], len(network.node_ids)
            cells: list[Cells] = [network.node_ids, lowest.result(), lowest.missing]
            unit = _repeated(network.units.labels["pressure"], count)
            self._percentiles.append(*self._framed([_repeated(network.name, count)], cells, [unit]))
            for name in series:
                ids, (title, noun) = study.columns(name), SERIES[name]
                with self._open(title, [TIME, noun, *NAMES]) as table:
                    elements = Coded(np.tile(np.arange(len(ids)), len(times)), ids)
                    table.append(np.repeat(times, len(ids)), elements, spreads[name].result())

    def _add_scenarios(self, study: BatchStudy, span: range, rows: Rows) -> None:
        network, count, is_solved = study.network, len(span), rows["failure"] == ""
        pressures = rows["min_pressures"][:, : network.junction_count]
        lowest, junction = _lowest(pressures)
        cut_off = counts(np.isnan(pressures).sum(axis=1), is_solved)
        cells: list[Cells] = [
            np.arange(span.start, span.stop),
            study.names[span.start : span.stop] or _repeated("", count),
            is_solved,
            lowest,
            named(junction, network.node_ids),
            cut_off.astype(float) if self._format == "parquet" else cut_off,  # its columns have one type
            rows["total_unmet_demand"],
            np.where(is_solved, rows["pump_energy"].sum(axis=1), np.nan),
            warning_cells(rows["warnings"]),
            rows["failure"].tolist(),
        ]
        units = [_repeated(network.units.labels[name], count) for name in ("pressure", "flow")]
        of_quality = self._quality_cells(study, span, rows) if self._of_quality else []
        cost = np.where(is_solved, rows["total_pump_cost"], np.nan)
        self._scenarios.append(
            *self._framed([_repeated(network.name, count)], cells, units), cost, *of_quality
        )
        self.with_cut_off += int((cut_off > 0).sum())
        self.outcome.add(rows, lambda at: f"{network.name}, " * self._is_mixed + f"scenario {span[at]}")
        if (lowest * network.units.pressure_m < self._lowest_m).any():
            at = int(np.nanargmin(lowest))
            self._lowest_m = lowest[at] * network.units.pressure_m
            self.lowest = {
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

    def _add_leaks(self, study: BatchStudy, span: range, rows: Rows) -> None:
        network, (scenarios, cells) = study.network, label_cells(study.network, span, rows[LEAKS])
        file, unit = (_repeated(text, len(scenarios)) for text in (network.name, network.units.flow))
        self._leaks.append(*self._framed([file], [scenarios, *cells], [unit]))
        self.leak_counts["leaks"] += len(scenarios)
        self.leak_counts["with_leaks"] += len(np.unique(scenarios))

    def _framed(self, file: Sequence[Any], cells: Sequence[Any], units: Sequence[Any]) -> list[Any]:
        return [*file, *cells, *units] if self._is_mixed else list(cells)

    def _open(self, name: str, columns: Sequence[str]) -> TableWriter:
        return TableWriter(self._folder / f"{name}.{self._format}", columns)


def _lowest(values: Floats) -> tuple[Floats, np.ndarray]:
    """Of each row, with its column; or NaN and NONE."""
    lowest, column = np.fmin.reduce(values, axis=1, initial=np.nan), np.full(len(values), NONE)
    if (is_known := ~np.isnan(lowest)).any():  # a network may have no junctions
        column[is_known] = np.nanargmin(values[is_known], axis=1)
    return lowest, column


def _repeated(text: str, count: int) -> Coded:
    return Coded(np.zeros(count, np.int32), [text])


def write_batch(
    job: Job, files: Sequence[str], study_of: Callable[[int], BatchStudy], has_leaks: bool, folder: Path
) -> Summary:
    """Turn the stored parts of every file into tables, and return the summary."""
    inputs: list[dict[str, Any]] = []
    summary: Summary
    with BatchTables(
        folder, job.table_format, len(files) > 1, has_leaks, bool(job.recipe.get("quality"))
    ) as tables:
        for file, name in enumerate(files):
            try:
                study = study_of(file)
            except InputError as error:
                tables.add_unread(name, str(error.problems[0]).partition("\n")[0])
                inputs.append({"file": name, "error": str(error)})
                continue
            with naming(folder / f"{PERCENTILES}.{job.table_format}"):  # its scratch files have no names
                tables.add(study, job.parts(file, study))
            summary = heading("batch", study.network) | {"duration_s": study.keep.duration_s}
            inputs.append(summary["input"] | {key: summary[key] for key in ("units", "duration_s")})
    if len(files) == 1:
        Outline.of(study.network).save(folder)
    else:
        summary = {"format_version": FORMAT_VERSION, "nshyd_version": nshyd.__version__, "command": "batch"}
        summary["inputs"] = inputs
    summary |= tables.outcome.summary() | {"lowest_pressure": tables.lowest}
    summary["counts"]["with_cut_off"] = tables.with_cut_off
    summary["counts"]["unread_files"] = sum("error" in entry for entry in inputs)
    summary["counts"] |= tables.leak_counts
    return summary | ({"quality": tables.quality} if tables.quality else {})
