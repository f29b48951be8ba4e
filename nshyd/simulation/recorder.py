"""Give the time loop a journal to write in, and keep what it has written."""

from typing import NamedTuple

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import CACHE_LINE, address_of_array
from nshyd.network.model import Floats
from nshyd.simulation.journal import Journal, Report, new_log
from nshyd.simulation.plan import Plan

VALUES_PER_PAGE = 130_000  # of heads and flows: few enough to be used while still in the cache
_TABLES = "heads", "flows", "source_elevations"  # of a Report
_FLOAT_BYTES = CACHE_LINE // WIDTH


class Page(NamedTuple):
    """A stretch of a Journal, as [row, column]."""

    heads: Floats
    flows: Floats
    source_elevations: Floats
    steps: Floats
    events: Floats
    conditions: Floats


def joined(pages: list[Page]) -> Page:
    """Return new arrays, which the caller may hand to a user."""
    return Page(*map(np.concatenate, zip(*pages, strict=True)))


def new_journal(plan: Plan, report: Report) -> Journal:
    events, conditions = new_log(plan.most_events), new_log(plan.most_conditions)
    return Journal(report=report, steps=new_log(1), events=events, conditions=conditions)


class Recorder:
    """Rows are never written twice, so copies of a simulation can share the `pages` of its past."""

    def __init__(self, plan: Plan, pages: list[Page]) -> None:
        nodes, links = len(plan.network.node_ids), len(plan.network.link_ids)
        self._widths = nodes, links, nodes - plan.network.junction_count
        self._pages, self._report = pages, Report()
        self._tables = self._no_tables = [np.empty((0, width)) for width in self._widths]
        self.journal = new_journal(plan, self._report)
        self._logs = [
            (log, log.rows) for log in (self.journal.steps, self.journal.events, self.journal.conditions)
        ]

    def make_room(self, rows: int) -> None:
        """Empty the logs. If the report is full, begin another with so many rows."""
        report = self._report
        if report.used < report.room:
            self._turn_page(0)
            return
        if self.journal.steps.used or report.used:
            self._turn_page(report.used)
        self._new_report(rows)

    def pages(self) -> list[Page]:
        """All that has been written."""
        return [*self._pages, self._page(self._report.used)]

    def take(self) -> Page:
        """Return all that has been written, and forget it."""
        earlier, last = self._pages, self._page(self._report.used)
        self.forget()
        if not earlier:
            return last
        if any(len(page.heads) for page in earlier):
            return joined([*earlier, last])
        logs = map(np.concatenate, zip(*(page[3:] for page in (*earlier, last)), strict=True))
        return Page(*last[:3], *logs)  # so that a run's rows are not copied

    def forget(self) -> None:
        """Drop all that has been written."""
        report, self._pages = self._report, []
        if report.room or self._logs[0][0].used:
            report.room = report.used = 0
            self._empty_logs()
        self._tables = self._no_tables  # an idle engine must not keep results alive

    def _page(self, rows: int) -> Page:
        heads, flows, sources = self._tables
        logs = [written[: log.used].copy() for log, written in self._logs]
        return Page(heads[:rows], flows[:rows], sources[:rows], *logs)

    def _turn_page(self, rows: int) -> None:
        self._pages.append(self._page(rows))
        self._empty_logs()

    def _empty_logs(self) -> None:
        for log, _ in self._logs:
            log.used = 0

    def _new_report(self, rows: int) -> None:
        """The tables share one block, which the C library keeps for the next run.

        It would hand several back to the system, and each of their pages would then fault again.
        """
        report = self._report
        report.room = report.used = 0  # first, so that a Ctrl-C below leaves no row open to the loop
        spare = (2 * len(_TABLES) + 1) * WIDTH  # each table begins a cache line, and its last pack overruns
        block, self._tables = np.empty(rows * sum(self._widths) + spare), []
        address, first = address_of_array(block), 0
        for name, width in zip(_TABLES, self._widths, strict=True):
            first += -(address + first) % CACHE_LINE
            self._tables.append(np.ndarray((rows, width), float, block, first))
            report.memory.point(name, address + first, rows * width + WIDTH)
            first += _FLOAT_BYTES * (rows * width + WIDTH)
        report.is_large, report.room = len(block) > 2 * VALUES_PER_PAGE, rows
