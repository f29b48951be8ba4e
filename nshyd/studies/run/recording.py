"""Write a run to a results folder, a chunk at a time."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.model import Network, ids_of
from nshyd.output.store.outline import OUTLINE, Outline
from nshyd.output.store.summary import SUMMARY, write_summary
from nshyd.output.tables.parquet.file import check_width
from nshyd.output.tables.series import SeriesWriter
from nshyd.output.tables.writing import TableWriter, write_table
from nshyd.results.quantities import TABLES
from nshyd.studies.run.summary import Tally, run_summary

if TYPE_CHECKING:
    from nshyd.results.results import Results

STEP_COLUMNS = ("time_s", "reason", "iterations", "residual_m", "imbalance_m3s", "converged")
EVENT_COLUMNS = ("time_s", "link", "before", "after", "setting", "cause")
LOGS = ("steps", "events", "timings")


@dataclass(frozen=True)
class Contents:
    """What to write, and in what form."""

    table_format: str = "csv"
    layout: str = "wide"
    units: str = "file"
    nodes: Sequence[int] | None = None  # None means all
    links: Sequence[int] | None = None
    log_format: str = "csv"

    @property
    def series(self) -> dict[str, Sequence[int] | None]:
        """Each table over time, with the elements chosen for it."""
        wanted = {
            name: {"node": self.nodes, "link": self.links}.get(each.noun) for name, each in TABLES.items()
        }
        return {name: chosen for name, chosen in wanted.items() if chosen is None or len(chosen)}

    @property
    def file_names(self) -> list[str]:
        series = [f"{name}.{self.table_format}" for name in self.series]
        return [SUMMARY, *series, *(f"{name}.{self.log_format}" for name in LOGS), OUTLINE]

    def check_widths(self, network: Network) -> None:
        for name, chosen in self.series.items() if self.layout == "wide" else ():
            count = len(ids_of(network, TABLES[name].noun) if chosen is None else chosen)
            check_width(f"{name}.{self.table_format}", 1 + count, "use --layout long")


def record_run(
    chunks: Iterable["Results"],
    folder: Path,
    contents: Contents,
    options: Mapping[str, Any],
    reading_s: float,
) -> dict[str, Any]:
    """Write the files in `contents.file_names` and return the summary, which lists `options` as given."""
    tally = Tally()
    writing_s = 0.0
    with ExitStack() as stack:
        tables: _Tables | None = None
        for chunk in chunks:
            began = process_time()
            if contents.units == "si":
                chunk = chunk.to_si()
            tables = tables or _Tables(stack, folder, contents, chunk)
            tables.add(chunk)
            tally.add(chunk)
            writing_s += process_time() - began
        began = process_time()
    Outline.of(chunk.network, chunk.units).save(folder)
    timings = {"reading": reading_s, **chunk.timings, "writing": writing_s + process_time() - began}
    write_table(
        folder / f"timings.{contents.log_format}", {"stage": list(timings), "cpu_s": list(timings.values())}
    )
    form = {"format": contents.table_format, "layout": contents.layout, "units": contents.units}
    chosen = {
        "nodes": None if contents.nodes is None else _ids(chunk.node_ids, contents.nodes),
        "links": None if contents.links is None else _ids(chunk.link_ids, contents.links),
    }
    summary = run_summary(chunk, tally, {**options, **form, **chosen}, timings)
    write_summary(folder, summary)
    return summary


class _Tables:
    """The tables that grow during a run. `stack` closes them."""

    def __init__(self, stack: ExitStack, folder: Path, contents: Contents, first: "Results") -> None:
        self._steps = stack.enter_context(TableWriter(folder / f"steps.{contents.log_format}", STEP_COLUMNS))
        self._events = stack.enter_context(
            TableWriter(folder / f"events.{contents.log_format}", EVENT_COLUMNS)
        )
        self._series = []
        for name, chosen in contents.series.items():
            ids = _ids(ids_of(first.network, TABLES[name].noun), chosen)
            writer = stack.enter_context(
                SeriesWriter(folder / f"{name}.{contents.table_format}", ids, contents.layout)
            )
            self._series.append((name, writer, slice(None) if chosen is None else np.array(chosen)))

    def add(self, chunk: "Results") -> None:
        for name, writer, columns in self._series:
            writer.add(chunk.times, getattr(chunk, name)[:, columns], TABLES[name].labels)
        self._steps.append(*(chunk.steps[column] for column in STEP_COLUMNS))
        self._events.append(*([getattr(event, column) for event in chunk.events] for column in EVENT_COLUMNS))


def _ids(every: Sequence[str], chosen: Sequence[int] | None) -> Sequence[str]:
    return every if chosen is None else [every[index] for index in chosen]
