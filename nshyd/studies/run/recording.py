"""Write a run to a results folder, a chunk at a time."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nshyd.background import Background, Chore
from nshyd.network.model import Network, ids_of
from nshyd.network.units import SI
from nshyd.output.store.outline import OUTLINE, Outline
from nshyd.output.store.summary import SUMMARY, write_summary
from nshyd.output.tables.rounding import rounded
from nshyd.output.tables.series import SeriesWriter
from nshyd.output.tables.writing import TableWriter, write_table
from nshyd.results.quantities import QUALITY_TABLES, SERIES, TABLES
from nshyd.studies.common.service_limits import SERVICE_TABLES, Limits
from nshyd.studies.run.service.tally import ServiceTally
from nshyd.studies.run.summary import Tally, run_summary

if TYPE_CHECKING:
    from nshyd.results.results import Results

STEP_COLUMNS = ("time_s", "reason", "iterations", "residual_m", "imbalance_m3s", "converged")
EVENT_COLUMNS = ("time_s", "link", "before", "after", "setting", "cause")
LOGS = ("steps", "events", "timings")


class Series(NamedTuple):
    """One table over time."""

    quantity: str
    chosen: Sequence[int] | None  # its elements
    analysis: str = ""  # of water quality


class Contents(NamedTuple):
    """What to write, and in what form."""

    table_format: str = "csv"
    layout: str = "wide"
    units: str = "file"
    nodes: Sequence[int] | None = None  # None means all
    links: Sequence[int] | None = None
    log_format: str = "csv"
    tables: Sequence[str] = (*TABLES, *QUALITY_TABLES, *SERVICE_TABLES)
    digits: int | None = None  # significant; None means all
    analyses: tuple[tuple[str, str], ...] = ()  # of water quality, each with the ending of its tables' names
    limits: Limits | None = None  # in the file's units; None means the usual ones

    @property
    def series(self) -> dict[str, Series]:
        """By name."""
        wanted = [(name, "", "") for name in TABLES]
        wanted += [(name, *analysis) for analysis in self.analyses for name in QUALITY_TABLES]
        chosen = {"node": self.nodes, "link": self.links}
        return {
            name + ending: Series(name, elements, analysis)
            for name, analysis, ending in wanted
            if name in self.tables and ((elements := chosen[SERIES[name].noun]) is None or len(elements))
        }

    @property
    def service_tables(self) -> list[str]:
        return [name for name in SERVICE_TABLES if name in self.tables]

    @property
    def file_names(self) -> list[str]:
        series = [f"{name}.{self.table_format}" for name in self.series]
        others = [f"{name}.{self.log_format}" for name in (*self.service_tables, *LOGS)]
        return [SUMMARY, *series, *others, OUTLINE]

    def check_widths(self, network: Network) -> None:
        if (self.table_format, self.layout) != ("parquet", "wide"):
            return
        from nshyd.output.tables.parquet.file import check_width

        for name, (quantity, chosen, _) in self.series.items():
            count = len(ids_of(network, SERIES[quantity].noun) if chosen is None else chosen)
            check_width(f"{name}.{self.table_format}", 1 + count, "use --layout long")


def record_run(
    network: Network,
    chunks: Iterable["Results"],
    folder: Path,
    contents: Contents,
    options: Mapping[str, Any],
    reading_s: float,
    cores: int = 1,
) -> dict[str, Any]:
    """Write the files in `contents.file_names` and return the summary, which lists `options` as given.

    With more than one core, each chunk is written while the next is solved.
    """
    tally, is_si = Tally(), contents.units == "si"
    units = SI if is_si else network.units
    limits = (contents.limits or Limits.usual(network.units)).converted(network.units, units)
    service = ServiceTally(network, limits, units, contents.service_tables)
    if contents.analyses:
        from nshyd.studies.run.quality import QualityTally

        tally.quality = QualityTally(dict(contents.analyses))
    with ExitStack() as stack, Background(cores) as background:
        tables = _Tables(stack, folder, contents)
        background.begin([*tables.opening(network), partial(Outline.of(network, units).save, folder)])
        for chunk in chunks:
            chunk = chunk.to_si() if is_si else chunk
            background.begin([*tables.adding(chunk), partial(tally.add, chunk), partial(service.add, chunk)])
        background.wait()
        writing = [
            partial(write_table, folder / f"{name}.{contents.log_format}", columns)
            for name, columns in service.tables(chunk).items()
        ]
        background.begin([*tables.closing(), *writing])
        background.wait()
    timings = {"reading": reading_s, **chunk.timings, "writing": background.cpu_s}
    write_table(
        folder / f"timings.{contents.log_format}", {"stage": list(timings), "cpu_s": list(timings.values())}
    )
    form = {"format": contents.table_format, "layout": contents.layout, "units": contents.units}
    chosen = {
        "nodes": None if contents.nodes is None else _ids(chunk.node_ids, contents.nodes),
        "links": None if contents.links is None else _ids(chunk.link_ids, contents.links),
        "tables": list(contents.series),
        "digits": contents.digits,
    }
    summary = run_summary(chunk, tally, {**options, **form, **chosen}, timings) | service.summary(chunk)
    write_summary(folder, summary)
    return summary


class _Tables:
    """The tables that grow during a run. Each chore has its own. `stack` lets go of them."""

    def __init__(self, stack: ExitStack, folder: Path, contents: Contents) -> None:
        self._stack, self._folder, self._contents = stack, folder, contents
        self._steps, self._events = (
            stack.enter_context(TableWriter(folder / f"{name}.{contents.log_format}", columns))
            for name, columns in (("steps", STEP_COLUMNS), ("events", EVENT_COLUMNS))
        )
        self._series: dict[str, SeriesWriter] = {}

    def opening(self, network: Network) -> list[Chore]:
        return [partial(self._open, network, *table) for table in self._contents.series.items()]

    def adding(self, chunk: "Results") -> list[Chore]:
        series = [partial(self._add, chunk, *table) for table in self._contents.series.items()]
        return [*series, partial(self._log, chunk)]

    def closing(self) -> list[Chore]:
        return [table.close for table in self._series.values()]

    def _open(self, network: Network, name: str, series: Series) -> None:
        path = self._folder / f"{name}.{self._contents.table_format}"
        ids = _ids(ids_of(network, SERIES[series.quantity].noun), series.chosen)
        self._series[name] = self._stack.enter_context(SeriesWriter(path, ids, self._contents.layout))

    def _add(self, chunk: "Results", name: str, series: Series) -> None:
        digits, labels = self._contents.digits, SERIES[series.quantity].labels
        values = getattr(chunk.analyses[series.analysis] if series.analysis else chunk, series.quantity)
        values = (
            np.ascontiguousarray(values) if series.chosen is None else np.take(values, series.chosen, axis=1)
        )
        if digits and not labels:
            values = rounded(values, digits)
        self._series[name].add(chunk.times, values, labels)

    def _log(self, chunk: "Results") -> None:
        self._steps.append(*(chunk.steps[column] for column in STEP_COLUMNS))
        self._events.append(*([getattr(event, column) for event in chunk.events] for column in EVENT_COLUMNS))


def _ids(every: Sequence[str], chosen: Sequence[int] | None) -> Sequence[str]:
    return every if chosen is None else [every[index] for index in chosen]
