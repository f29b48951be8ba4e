"""Give the time loop a journal to write in, and keep what it has written."""

from typing import NamedTuple

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.network.model import Floats
from nshyd.simulation.journal import Journal, Report, new_log
from nshyd.simulation.plan import Plan

VALUES_PER_PAGE = 130_000  # of heads and flows: few enough to be used while still in the cache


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
        self._tables = [np.empty((0, width)) for width in self._widths]
        self.journal = new_journal(plan, self._report)
        self._logs = self.journal.steps, self.journal.events, self.journal.conditions

    def make_room(self, rows: int) -> None:
        """Empty the logs. If the report is full, begin another with so many rows."""
        report = self._report
        if report.used < report.room:
            self._turn_page(0)
            return
        if self._logs[0].used or report.used:
            self._turn_page(report.used)
        self._new_report(rows)

    def pages(self) -> list[Page]:
        """All that has been written."""
        return [*self._pages, self._page(self._report.used)]

    def take(self) -> Page:
        """Return all that has been written, and forget it."""
        *earlier, last = self.pages()
        self.forget()
        if not earlier:
            return last
        if any(len(page.heads) for page in earlier):
            return joined([*earlier, last])
        logs = map(np.concatenate, zip(*(page[3:] for page in (*earlier, last)), strict=True))
        return Page(*last[:3], *logs)  # so that a run's rows are not copied

    def forget(self) -> None:
        """Drop all that has been written."""
        report, (steps, events, conditions), self._pages = self._report, self._logs, []
        if report.room or steps.used:
            report.room = report.used = steps.used = events.used = conditions.used = 0
        if self._tables[0].size > VALUES_PER_PAGE:  # an idle engine must not keep large results alive
            self._new_report(0)

    def _page(self, rows: int) -> Page:
        (heads, flows, sources), logs = self._tables, self._logs
        return Page(
            heads[:rows], flows[:rows], sources[:rows], *[log.rows[: log.used].copy() for log in logs]
        )

    def _turn_page(self, rows: int) -> None:
        self._pages.append(self._page(rows))
        for log in self._logs:
            log.used = 0

    def _new_report(self, rows: int) -> None:
        report = self._report
        report.room = report.used = 0  # first, so that a Ctrl-C below leaves no row open to the loop
        self._tables = [np.empty((rows + WIDTH // (width or 1) + 1, width)) for width in self._widths]
        report.heads, report.flows, report.source_elevations = self._tables
        report.room = rows
