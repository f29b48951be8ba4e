"""Water quality in progress: it follows one simulation, and keeps the rows that it has written."""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from nshyd.clocks import thread_seconds
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Flags, Floats, aligned_bytes
from nshyd.compiled.workspace import Blueprint, State, Workspace, lay_out_block
from nshyd.errors import InputError
from nshyd.network.codes import Substance
from nshyd.network.model import Network
from nshyd.quality.analyses import Analysis
from nshyd.quality.loop import begin, catch_up, show, take_stock
from nshyd.quality.water import CAUGHT_UP, POOL_FULL, Rows, Water, plan_water

_FIRST_GROWTH = 4  # the pool begins with room for each ring to grow so much
_LARGEST_POOL = 2**31 - 1  # floats, whose places are int32


class Tracking(NamedTuple):
    """The plan of some analyses of one network, which any number of trackers share."""

    analyses: tuple[Analysis, ...]
    blueprint: Blueprint  # of a Water
    start: State
    widths: tuple[int, int, int]  # of the tables in `Rows`


def plan_tracking(
    network: Network, analyses: tuple[Analysis, ...], most_spans_in_a_step: int, with_rates: bool = False
) -> Tracking:
    nodes, links = len(network.node_ids), len(network.link_ids)
    widths = len(analyses) * nodes, len(analyses) * links, links * with_rates
    return Tracking(analyses, *lay_out_block(plan_water(network, analyses, most_spans_in_a_step)), widths)


class Findings(NamedTuple):
    """Some rows, as in `Rows`, and how things stood after them."""

    analyses: tuple[Analysis, ...]
    nodes: Floats
    links: Floats
    reaction_rates: Floats
    books: Floats  # [analysis, book]
    is_unsettled: Flags | None  # [node], if the run was too short for age to settle
    seconds: float  # that all this took


Tables = tuple[Floats, ...]  # as in `Rows`


class Tracker:
    """For one thread at a time. Rows are never written twice, so copies share those of their past."""

    def __init__(self, tracking: Tracking) -> None:
        self._open(tracking, Workspace(tracking.blueprint, tracking.start), np.zeros(0), [], 0.0)

    def _open(
        self, tracking: Tracking, workspace: Workspace, pool: Floats, past: list[Tables], seconds: float
    ) -> None:
        self.tracking, self.workspace, self.seconds = tracking, workspace, seconds
        self.water: Water = workspace.root
        self._rows, self._past, self._room, self._tables = Rows(), past, 0, self._new_tables(0)
        self._move_pool(pool, len(pool) * 5 // 4 or _FIRST_GROWTH * self.water.segments.used)

    @property
    def has_chemical(self) -> bool:
        return any(each.substance == Substance.CHEMICAL for each in self.tracking.analyses)

    def restart(self) -> None:
        self.workspace.restore(self.tracking.start)
        self._forget()
        self.seconds = 0.0

    def begin(self) -> None:
        begin(self.water)

    def make_room(self, rows: int) -> None:
        self.catch_up()  # with any spans that Ctrl-C has left, whose rows need the room that there is
        if self._room - self._rows.used < rows:
            if self._rows.used:
                self._past.append(self._written())
            self._tables, self._room = self._new_tables(rows), rows
            _point(self._rows, self._tables)

    def catch_up(self) -> None:
        while (outcome := catch_up(self.water, self._rows)) != CAUGHT_UP:
            if outcome == POOL_FULL:
                self.enlarge_pool()

    def follow(self) -> None:
        """Catch up after a call of the time loop, and count the time."""
        began = thread_seconds()
        self.catch_up()
        self.seconds += thread_seconds() - began

    def enlarge_pool(self) -> None:
        pool = self.water.segments.pool
        self._move_pool(pool[: self.water.segments.used], 2 * len(pool))

    def present(self) -> Tables:
        """The present row of each table, which the next call overwrites."""
        self.catch_up()
        rows, tables = self._present
        show(self.water, rows)
        return tuple(table[0] for table in tables)

    def findings(self, tables: Tables) -> Findings:
        is_unsettled = self.water.is_unsettled.copy() if take_stock(self.water) else None
        nodes, links, rates = tables
        books = self.water.books.copy()
        return Findings(self.tracking.analyses, nodes, links, rates, books, is_unsettled, self.seconds)

    def take(self) -> Findings:
        """Hand over all that has been written, and forget it."""
        tables = self._written()
        if self._past:
            tables = tuple(map(np.concatenate, zip(*self._past, tables, strict=True)))
        self._forget()
        return self.findings(tables)

    def copy(self) -> Self:
        self.catch_up()  # in case Ctrl-C has left spans in the feed, which is no part of the state
        twin, pool = type(self).__new__(type(self)), self.water.segments.pool[: self.water.segments.used]
        twin._open(self.tracking, self.workspace.copy(), pool, [*self._past, self._written()], self.seconds)
        return twin

    def __getstate__(self) -> tuple[Any, ...]:
        pool, past = self.water.segments.pool[: self.water.segments.used], [*self._past, self._written()]
        return self.tracking, self.workspace.save(), pool, past, self.seconds

    def __setstate__(self, pickled: tuple[Any, ...]) -> None:
        tracking, state, *rest = pickled
        self._open(tracking, Workspace(tracking.blueprint, state), *rest)

    @cached_property
    def _present(self) -> tuple[Rows, Tables]:
        rows, tables = Rows(), self._new_tables(1)
        _point(rows, tables)
        return rows, tables

    def _new_tables(self, rows: int) -> Tables:
        return tuple(np.empty((rows + WIDTH // (width or 1) + 1, width)) for width in self.tracking.widths)

    def _written(self) -> Tables:
        return tuple(table[: self._rows.used] for table in self._tables)

    def _forget(self) -> None:
        """The caller may now own the tables, and an idle tracker must not keep them alive."""
        if self._room:
            self._tables, self._room = self._new_tables(0), 0
            _point(self._rows, self._tables)
        self._past = []

    def _move_pool(self, kept: Floats, size: int) -> None:
        if size > _LARGEST_POOL:
            raise InputError("these water-quality analyses need over 16 GB together; ask for fewer at a time")
        pool = aligned_bytes(8 * size).view(np.float64)
        pool[: len(kept)] = kept
        self.water.segments.pool = pool


def _point(rows: Rows, tables: Tables) -> None:
    rows.nodes, rows.links, rows.reaction_rates = tables
    rows.used = 0
