"""The tables of `nshyd batch`, written from its parts in order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Self

import numpy as np

import nshyd
from nshyd.errors import InputError, naming
from nshyd.execution.job import Job, Summary
from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Ints, Network
from nshyd.output.store.outline import places_in
from nshyd.output.store.summary import FORMAT_VERSION, heading
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.output.tables.parquet.file import check_width
from nshyd.output.tables.writing import TableWriter
from nshyd.simulation.many import Rows
from nshyd.studies.batch.leak_labels import LABELS, label_cells
from nshyd.studies.batch.named import MOST_NAMED, has_names, named_rows
from nshyd.studies.batch.percentiles import ABSENT, NAMES, Percentiles
from nshyd.studies.batch.study import LEAK_FLOWS, LEAKS, BatchStudy
from nshyd.studies.batch.variants import Portion, Variants, shifted
from nshyd.studies.common.tables import Outcome, named, warning_cells, whole
from nshyd.text.escaping import SCENARIO, TIME

SCENARIOS, PERCENTILES = "scenarios", "percentiles"
SERIES = {
    "pressures": ("pressure_percentiles", "node"),
    "flows": ("flow_percentiles", "link"),
    "quality": ("quality_percentiles", "node"),
}
_LOWEST = "min_pressures"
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
_OF_CUSTOMERS = ("lowest_customer_pressure", "lowest_customer")
_OF_QUALITY = ("lowest_quality", "lowest_quality_junction", "highest_quality", "highest_quality_junction")


def table_names(
    tables: Sequence[str], has_nodes: bool, has_links: bool, has_leaks: bool, has_quality: bool = False
) -> list[str]:
    are_kept = has_nodes, has_links, has_quality and (has_nodes or "quality" in tables)
    series = [name for name, is_kept in zip(SERIES, are_kept, strict=True) if is_kept]
    of_leaks = [LEAKS, *[LEAK_FLOWS] * (has_nodes or has_links)] * has_leaks
    tables = [name for name in tables if name not in SERIES]
    return [SCENARIOS, PERCENTILES, *tables, *series, *(SERIES[name][0] for name in series), *of_leaks]


def check_widths(variants: Variants, table_format: str) -> None:
    study = variants.first
    for name in (*study.tables, *(name for name in SERIES if name in study.keep.names)):
        fix = "use --format csv, since a batch has no --layout long"
        check_width(f"{name}.{table_format}", len(_wide_columns(variants, name)), fix)


def _wide_columns(variants: Variants, name: str) -> list[str]:
    return [
        SCENARIO,
        *[TIME] * (name in _OVER_TIME),
        *(["flow"] if name == LEAK_FLOWS else variants.columns(name)),
    ]


def _widened(values: Floats, name: str, study: BatchStudy, variants: Variants, filler: float) -> Floats:
    """Give a stored array the columns of all scenarios' networks."""
    if name == LEAK_FLOWS or not variants.has_changes:
        return values
    every = variants.columns(name)
    wide = np.full((*values.shape[:-1], len(every)), filler)
    wide[..., places_in(every, study.columns(name))] = values
    return wide


class BatchTables:
    """With several files, rows begin with the file and end with its units, or with what came after those."""

    def __init__(
        self,
        folder: Path,
        table_format: str,
        has_several_files: bool,
        has_leaks: bool,
        has_quality: bool,
        has_changes: bool,
    ) -> None:
        self._folder, self._format, self._is_mixed = folder, table_format, has_several_files
        self._has_leaks, self.outcome = has_leaks, Outcome()
        self.leak_counts = {"leaks": 0, "with_leaks": 0} if has_leaks else {}
        self.with_cut_off = 0  # scenarios
        self.lowest: dict[str, Any] = dict.fromkeys(("lowest_pressure", "lowest_customer_pressure"))
        self._lowest_m = dict.fromkeys(self.lowest, np.inf)
        self._of_quality = _OF_QUALITY * has_quality
        self._has_changes = has_changes
        self.quality: dict[str, Any] = {}  # for the summary
        self.named: list[dict[str, Any]] = []  # likewise

    def __enter__(self) -> Self:
        later = ["pump_cost", *self._of_quality, *_OF_CUSTOMERS, *["change"] * self._has_changes]
        absent = ["scenarios_absent"] * self._has_changes
        with ExitStack() as stack:
            self._scenarios, self._percentiles = (
                stack.enter_context(self._open(name, self._framed(["file"], columns, units) + last))
                for name, columns, units, last in (
                    (SCENARIOS, _COLUMNS, ["pressure_unit", "flow_unit"], later),
                    (PERCENTILES, ("node", *NAMES, "scenarios_cut_off"), ["pressure_unit"], absent),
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
        extremes: list[Any] = [[np.nan], [""]] * (len(self._of_quality + _OF_CUSTOMERS) // 2)
        self._scenarios.append(
            *self._framed([[file]], cells, [[""], [""]]), [np.nan], *extremes, *[[""]] * self._has_changes
        )

    def add(self, variants: Variants, parts: Iterable[tuple[Portion, range, Rows]]) -> None:
        first = variants.first
        series = [name for name in SERIES if name in first.keep.shapes]
        of_leaks = [LEAK_FLOWS] * bool(self._has_leaks and set(series) - {"quality"})
        are_compared = has_names(variants) and variants.count <= MOST_NAMED and not self._is_mixed
        written = dict.fromkeys([*first.tables, *series, *of_leaks, *[_LOWEST] * are_compared])
        with ExitStack() as stack:
            spreads = {
                name: Percentiles(
                    stack.enter_context(TemporaryFile(dir=self._folder)),
                    variants.count,
                    len(variants.columns(name)) * (len(first.times) if name in SERIES else 1),
                )
                for name in (_LOWEST, *series)
            }
            tables = {
                name: stack.enter_context(self._open(name, _wide_columns(variants, name))) for name in written
            }
            for portion, span, rows in parts:
                is_solved, times = rows["failure"] == "", np.array(portion.study.times)
                self._add_scenarios(portion, span, rows)
                self.named += named_rows(portion, span, rows) if are_compared else []
                if LEAKS in rows:
                    self._add_leaks(portion.study, shifted(span, portion.offset), rows)
                elif of_leaks:  # a table's sizes may all be zero
                    rows[LEAK_FLOWS] = np.where(is_solved, 0.0, np.nan).repeat(len(times))
                for name, spread in spreads.items():
                    wide = _widened(rows[name], name, portion.study, variants, ABSENT)
                    spread.add(wide.reshape(len(span), -1)[is_solved])
                index = np.arange(span.start, span.stop) + portion.offset
                for name, table in tables.items():
                    keys = [index]
                    if name in _OVER_TIME:
                        keys = [np.repeat(index, len(times)), np.tile(times, len(span))]
                    wide = _widened(rows[name], name, portion.study, variants, np.nan)
                    table.append(*keys, *([wide.reshape(len(keys[0]), -1)] if wide.size else []))
            self._add_percentiles(variants, spreads)

    def _add_percentiles(self, variants: Variants, spreads: dict[str, Percentiles]) -> None:
        network, times = variants.network, np.array(variants.first.times)
        lowest, nodes = spreads.pop(_LOWEST), variants.columns(_LOWEST)
        cells: list[Cells] = [nodes, lowest.result(), lowest.missing]
        file, unit = (
            _repeated(text, len(nodes)) for text in (network.name, network.units.labels["pressure"])
        )
        self._percentiles.append(*self._framed([file], cells, [unit]), *[lowest.absent] * self._has_changes)
        for name, spread in spreads.items():
            ids, (title, noun) = variants.columns(name), SERIES[name]
            with self._open(title, [TIME, noun, *NAMES]) as table:
                elements = Coded(np.tile(np.arange(len(ids)), len(times)), ids)
                table.append(np.repeat(times, len(ids)), elements, spread.result())

    def _add_scenarios(self, portion: Portion, own: range, rows: Rows) -> None:
        study, span = portion.study, shifted(own, portion.offset)
        network, count, is_solved = study.network, len(span), rows["failure"] == ""
        pressures = rows["min_pressures"][:, : network.junction_count]
        lowest, junction = _lowest(pressures)
        served, place = _lowest(pressures[:, study.customers])
        customer = np.append(study.customers, NONE)[place]
        cut_off = whole(np.where(is_solved, np.isnan(pressures).sum(axis=1), np.nan))
        cells: list[Cells] = [
            np.arange(span.start, span.stop),
            portion.names(own) or _repeated("", count),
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
        change = [_repeated("; ".join(portion.changes), count)] * self._has_changes
        self._scenarios.append(
            *self._framed([_repeated(network.name, count)], cells, units),
            cost,
            *of_quality,
            served,
            named(customer, network.node_ids),
            *change,
        )
        self.with_cut_off += int((cut_off > 0).sum())
        self.outcome.add(rows, lambda at: f"{network.name}, " * self._is_mixed + f"scenario {span[at]}")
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
    job: Job, files: Sequence[str], variants_of: Callable[[int], Variants], has_leaks: bool, folder: Path
) -> Summary:
    """Turn the stored parts of every file into tables, and return the summary."""
    inputs: list[dict[str, Any]] = []
    summary: Summary
    has_quality, has_changes = bool(job.recipe.get("quality")), bool(job.recipe["scenario_changes"])
    with BatchTables(folder, job.table_format, len(files) > 1, has_leaks, has_quality, has_changes) as tables:
        for file, name in enumerate(files):
            try:
                variants = variants_of(file)
            except InputError as error:
                tables.add_unread(name, str(error.problems[0]).partition("\n")[0])
                inputs.append({"file": name, "error": str(error)})
                continue
            with naming(folder / f"{PERCENTILES}.{job.table_format}"):  # its scratch files have no names
                tables.add(variants, _parts(job, file, variants))
            summary = heading("batch", variants.network) | {"duration_s": variants.first.keep.duration_s}
            inputs.append(summary["input"] | {key: summary[key] for key in ("units", "duration_s")})
    if len(files) == 1:
        variants.outline.save(folder)
    else:
        summary = {"format_version": FORMAT_VERSION, "nshyd_version": nshyd.__version__, "command": "batch"}
        summary["inputs"] = inputs
    summary |= tables.outcome.summary() | tables.lowest
    summary["counts"]["with_cut_off"] = tables.with_cut_off
    summary["counts"]["unread_files"] = sum("error" in entry for entry in inputs)
    summary["counts"] |= tables.leak_counts
    later = {"quality": tables.quality, "named_scenarios": tables.named}
    return summary | {key: value for key, value in later.items() if value}


def _parts(job: Job, file: int, variants: Variants) -> Iterator[tuple[Portion, range, Rows]]:
    """The job takes each stretch of each file for a network of its own."""
    for stretch in range(len(variants)):
        if portion := variants.portion(stretch):
            for span, rows in job.parts(file * len(variants) + stretch, portion):
                yield portion, span, rows
