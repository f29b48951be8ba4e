"""Write a run to a results folder, a chunk at a time."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import TYPE_CHECKING, Any

import numpy as np

from nshyd.network.codes import Status
from nshyd.output.store.outline import OUTLINE, Outline
from nshyd.output.store.summary import SUMMARY, write_summary
from nshyd.output.tables.series import LINK_SERIES, NODE_SERIES, SeriesWriter
from nshyd.output.tables.writing import TableWriter, write_table
from nshyd.studies.run.summary import Tally, run_summary

if TYPE_CHECKING:
    from nshyd.simulation.results import Results

STEP_COLUMNS = ("time_s", "reason", "iterations", "residual_m", "imbalance_m3s", "converged")
EVENT_COLUMNS = ("time_s", "link", "before", "after", "setting", "cause")
LOGS = ("steps", "events", "timings")
STATUS_NAMES = tuple(status.name.lower() for status in Status)


@dataclass(frozen=True)
class Plan:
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
        wanted = dict.fromkeys(NODE_SERIES, self.nodes) | dict.fromkeys(LINK_SERIES, self.links)
        return {name: chosen for name, chosen in wanted.items() if chosen is None or len(chosen)}

    @property
    def file_names(self) -> list[str]:
        series = [f"{name}.{self.table_format}" for name in self.series]
        return [SUMMARY, *series, *(f"{name}.{self.log_format}" for name in LOGS), OUTLINE]


def record_run(
    chunks: Iterable["Results"], folder: Path, plan: Plan, options: Mapping[str, Any], reading_s: float
) -> dict[str, Any]:
    """Write the files in `plan.file_names` and return the summary, which lists `options` as given."""
    tally = Tally()
    writing_s = 0.0
    with ExitStack() as stack:
        tables: _Tables | None = None
        for chunk in chunks:
            began = process_time()
            if plan.units == "si":
                chunk = chunk.to_si()
            tables = tables or _Tables(stack, folder, plan, chunk)
            tables.add(chunk)
            tally.add(chunk)
            writing_s += process_time() - began
        began = process_time()
    Outline.of(chunk.network, chunk.units).save(folder)
    timings = {"reading": reading_s, **chunk.timings, "writing": writing_s + process_time() - began}
    write_table(
        folder / f"timings.{plan.log_format}", {"stage": list(timings), "cpu_s": list(timings.values())}
    )
    form = {"format": plan.table_format, "layout": plan.layout, "units": plan.units}
    chosen = {
        "nodes": None if plan.nodes is None else _ids(chunk.node_ids, plan.nodes),
        "links": None if plan.links is None else _ids(chunk.link_ids, plan.links),
    }
    summary = run_summary(chunk, tally, {**options, **form, **chosen}, timings)
    write_summary(folder, summary)
    return summary


class _Tables:
    """The tables that grow during a run. `stack` closes them."""

    def __init__(self, stack: ExitStack, folder: Path, plan: Plan, first: "Results") -> None:
        self._steps = stack.enter_context(TableWriter(folder / f"steps.{plan.log_format}", STEP_COLUMNS))
        self._events = stack.enter_context(TableWriter(folder / f"events.{plan.log_format}", EVENT_COLUMNS))
        self._series = []
        for name, chosen in plan.series.items():
            ids = _ids(first.node_ids if name in NODE_SERIES else first.link_ids, chosen)
            writer = stack.enter_context(
                SeriesWriter(folder / f"{name}.{plan.table_format}", ids, plan.layout)
            )
            self._series.append((name, writer, slice(None) if chosen is None else np.array(chosen)))

    def add(self, chunk: "Results") -> None:
        for name, writer, columns in self._series:
            writer.add(
                chunk.times, getattr(chunk, name)[:, columns], STATUS_NAMES if name == "status" else None
            )
        self._steps.append(*(chunk.steps[column] for column in STEP_COLUMNS))
        self._events.append(*([getattr(event, column) for event in chunk.events] for column in EVENT_COLUMNS))


def _ids(every: Sequence[str], chosen: Sequence[int] | None) -> Sequence[str]:
    return every if chosen is None else [every[index] for index in chosen]
