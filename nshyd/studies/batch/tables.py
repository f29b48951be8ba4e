"""The tables of `nshyd batch`, written from its parts in order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from nshyd.errors import InputError, naming
from nshyd.execution.job import Job, Summary
from nshyd.network.model import Floats
from nshyd.output.store.outline import places_in
from nshyd.output.store.summary import heading, opening
from nshyd.output.tables.blocks import Cells, Coded
from nshyd.output.tables.parquet.file import check_width
from nshyd.output.tables.writing import TableWriter
from nshyd.simulation.many import Rows
from nshyd.studies.batch.leak_labels import LABELS, label_cells
from nshyd.studies.batch.named import MOST_NAMED, has_names, named_rows
from nshyd.studies.batch.percentiles import ABSENT, NAMES, Percentiles
from nshyd.studies.batch.scenario_table import ScenarioTable
from nshyd.studies.batch.shared_table import SharedTable
from nshyd.studies.batch.study import LEAK_FLOWS, LEAKS, BatchStudy
from nshyd.studies.batch.variants import Portion, Variants, shifted
from nshyd.text.escaping import SCENARIO, TIME

SCENARIOS, PERCENTILES = "scenarios", "percentiles"
SERIES = {
    "pressures": ("pressure_percentiles", "node"),
    "flows": ("flow_percentiles", "link"),
    "quality": ("quality_percentiles", "node"),
}
_LOWEST = "min_pressures"
_OVER_TIME = (*SERIES, "tank_levels", LEAK_FLOWS)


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
    """`stack` finishes the tables that all files share."""

    def __init__(
        self, stack: ExitStack, folder: Path, job: Job, has_several_files: bool, has_leaks: bool
    ) -> None:
        self._folder, self._format, self._has_several_files = folder, job.table_format, has_several_files
        has_quality, self._has_changes = bool(job.recipe.get("quality")), bool(job.recipe["scenario_changes"])
        self._has_leaks, self._leak_counts = has_leaks, {"leaks": 0, "with_leaks": 0} if has_leaks else {}
        self._named: list[dict[str, Any]] = []

        def shared(name: str, *columns: Sequence[str]) -> SharedTable:
            return stack.enter_context(SharedTable(self._path(name), has_several_files, *columns))

        self.scenarios = ScenarioTable(
            self._path(SCENARIOS), has_several_files, has_quality, self._has_changes
        )
        stack.enter_context(self.scenarios.writer)
        absent = ["scenarios_absent"] * self._has_changes
        self._percentiles = shared(PERCENTILES, ["node", *NAMES, "scenarios_cut_off"], ["pressure"], absent)
        if has_leaks:
            self._leaks = shared(LEAKS, LABELS, ["flow"])

    def add(self, variants: Variants, parts: Iterable[tuple[Portion, range, Rows]]) -> None:
        first = variants.first
        series = [name for name in SERIES if name in first.keep.shapes]
        of_leaks = [LEAK_FLOWS] * bool(self._has_leaks and set(series) - {"quality"})
        are_compared = has_names(variants) and variants.count <= MOST_NAMED and not self._has_several_files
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
                self.scenarios.add(portion, span, rows)
                self._named += named_rows(portion, span, rows) if are_compared else []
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

    def summary(self, unread_files: int) -> Summary:
        scenarios = self.scenarios
        summary = scenarios.outcome.summary() | scenarios.lowest
        summary["counts"] |= {"with_cut_off": scenarios.with_cut_off, "unread_files": unread_files}
        summary["counts"] |= self._leak_counts
        later = {"quality": scenarios.quality, "named_scenarios": self._named}
        return summary | {key: value for key, value in later.items() if value}

    def _add_percentiles(self, variants: Variants, spreads: dict[str, Percentiles]) -> None:
        network, times = variants.network, np.array(variants.first.times)
        lowest, nodes = spreads.pop(_LOWEST), variants.columns(_LOWEST)
        cells: list[Cells] = [nodes, lowest.result(), lowest.missing]
        self._percentiles.add(network, len(nodes), cells, [lowest.absent] * self._has_changes)
        for name, spread in spreads.items():
            ids, (title, noun) = variants.columns(name), SERIES[name]
            with self._open(title, [TIME, noun, *NAMES]) as table:
                elements = Coded(np.tile(np.arange(len(ids)), len(times)), ids)
                table.append(np.repeat(times, len(ids)), elements, spread.result())

    def _add_leaks(self, study: BatchStudy, span: range, rows: Rows) -> None:
        scenarios, cells = label_cells(study.network, span, rows[LEAKS])
        self._leaks.add(study.network, len(scenarios), [scenarios, *cells])
        self._leak_counts["leaks"] += len(scenarios)
        self._leak_counts["with_leaks"] += len(np.unique(scenarios))

    def _open(self, name: str, columns: Sequence[str]) -> TableWriter:
        return TableWriter(self._path(name), columns)

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.{self._format}"


def write_batch(
    job: Job, files: Sequence[str], variants_of: Callable[[int], Variants], has_leaks: bool, folder: Path
) -> Summary:
    """Turn the stored parts of every file into tables, and return the summary."""
    inputs: list[dict[str, Any]] = []
    summary: Summary
    with ExitStack() as stack:
        tables = BatchTables(stack, folder, job, len(files) > 1, has_leaks)
        for file, name in enumerate(files):
            try:
                variants = variants_of(file)
            except InputError as error:
                tables.scenarios.add_unread(name, str(error.problems[0]).partition("\n")[0])
                inputs.append({"file": name, "error": str(error)})
                continue
            with naming(folder / f"{PERCENTILES}.{job.table_format}"):  # its scratch files have no names
                tables.add(variants, _parts(job, file, variants))
            summary = heading("batch", variants.network) | {"duration_s": variants.first.keep.duration_s}
            inputs.append(summary["input"] | {key: summary[key] for key in ("units", "duration_s")})
    if len(files) == 1:
        variants.outline.save(folder)
    else:
        summary = opening("batch") | {"inputs": inputs}
    return summary | tables.summary(unread_files=sum("error" in entry for entry in inputs))


def _parts(job: Job, file: int, variants: Variants) -> Iterator[tuple[Portion, range, Rows]]:
    """The job takes each stretch of each file for a network of its own."""
    for stretch in range(len(variants)):
        if portion := variants.portion(stretch):
            for span, rows in job.parts(file * len(variants) + stretch, portion):
                yield portion, span, rows
