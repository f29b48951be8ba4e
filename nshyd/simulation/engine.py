"""A plan, a state and scratch: the one thing that simulates. It speaks in SI and in element numbers."""

import math
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nshyd.clocks import thread_seconds
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Floats, Ints, Longs
from nshyd.compiled.workspace import State, Workspace
from nshyd.network.codes import NONE, Kind, Status
from nshyd.network.model import Network
from nshyd.simulation.conditions import Conditions
from nshyd.simulation.feeding import open_feed
from nshyd.simulation.journal import Report
from nshyd.simulation.moving import move_state
from nshyd.simulation.period import Period
from nshyd.simulation.plan import Plan
from nshyd.simulation.recorder import VALUES_PER_PAGE, Page, Recorder, joined
from nshyd.simulation.reporting import reported_elevations
from nshyd.simulation.schedule import report_times
from nshyd.simulation.timeloop import (
    ARRIVED,
    JOURNAL_FULL,
    NO_ROOM,
    ON_THE_WAY,
    THE_END,
    advance,
    begin_timetable,
    is_report_due,
    observe,
    reopen,
)
from nshyd.simulation.timetable import Entries

if TYPE_CHECKING:  # a run without water quality need not wait for it to load
    from nshyd.quality.tracker import Findings, Tracker

# A kernel that gives some elements new values, and returns any Room that the plan lacks for that.
Change = Callable[[Period, Any, Any], int]
_CLOSED = int(Status.CLOSED)
_FEEDS_PER_CHUNK = 16
_FIRST_ROWS_OF_COPY = 8  # most copies take a few steps, and may live as long as their last descendant


class Chunk(NamedTuple):
    """What some steps wrote, and how things stood after them. Sums count from time zero."""

    network: Network
    solver: str
    setup_s: float
    times: range
    page: Page
    duration_s: int
    reached_s: int
    failures: int
    cpu_s: float
    quality: "Findings | None"
    status: Ints  # [link]
    diameter_m: Floats
    meters: Floats
    water: Floats
    junction_marks: Ints
    link_marks: Ints
    subnet_of: Ints  # [junction]
    ticks: Longs
    counts: Longs


class Timed(NamedTuple):
    """One scenario's part of a Timetable."""

    entries: Entries
    values: Floats
    spells: Floats


class Engine:
    """A simulation in progress, for one thread at a time. It pickles as its plan, state and results so far.

    `run` and `stream` measure CPU time. Single steps measure elapsed time, since reading the thread's clock
    would cost a tenth of one.
    """

    def __init__(self, plan: Plan, duration_s: int = 0) -> None:
        self._timed: Timed | None = None
        self.tracker: Tracker | None = None
        self._open(plan, Workspace(plan.blueprint, plan.start), [], 0.0)
        self._begin(duration_s)

    def _open(self, plan: Plan, workspace: Workspace, pages: list[Page], cpu_s: float) -> None:
        self.plan = plan
        self.period: Period = workspace.root
        self._workspace, self._recorder, self._cpu_s = workspace, Recorder(plan, pages), cpu_s
        self._next_rows = self._rows_of(VALUES_PER_PAGE)
        self._standing: tuple[Conditions, list[Any]] | None = None
        self._link_timetable()
        self._link_tracker()

    def _link_timetable(self) -> None:
        """Its arrays are no part of the state, so each workspace is pointed at them."""
        if self._timed:
            timetable = self.period.timetable
            timetable.entries, timetable.values, timetable.spells = self._timed

    def _link_tracker(self) -> None:
        if self.tracker:
            self._no_feed, self.period.feed = self.period.feed, self.tracker.water.feed

    def track(self, tracker: "Tracker") -> None:
        """At time zero, have water quality followed. Apply any scenario next, and then call `fill`."""
        self.tracker = tracker
        self._link_tracker()

    def fill(self) -> None:
        """Give the pipes and tanks, as they now are, their first water."""
        assert self.tracker
        open_feed(self.period)
        self.tracker.begin()

    def _begin(self, duration_s: int) -> None:
        self.period.duration = duration_s
        self.period.next_report = report_times(self.plan.network.times, duration_s).start

    def restart(self, plan: Plan, duration_s: int) -> None:
        """Go back to time zero, in the same memory if the plan is the same."""
        self.forget()
        if plan is self.plan:
            self._workspace.restore(plan.start)
        else:
            self._open(plan, Workspace(plan.blueprint, plan.start), [], 0.0)
        self._begin(duration_s)

    def forget(self) -> None:
        """Let go of a simulation's scenario, water and results. Only `restart` may follow."""
        self._timed, self._cpu_s = None, 0.0
        if self.tracker:
            self.tracker, self.period.feed = None, self._no_feed
        self._recorder.forget()

    def save(self) -> State:
        return self._workspace.save()

    def restore(self, state: State) -> None:
        """Return to a state that was saved under the present plan, and forget what has been written."""
        self._workspace.restore(state)
        self._recorder.forget()
        self._cpu_s = 0.0

    def copy(self) -> "Engine":
        twin = Engine.__new__(Engine)
        twin._timed, twin.tracker = self._timed, self.tracker and self.tracker.copy()
        twin._open(self.plan, self._workspace.copy(), self._recorder.pages(), self._cpu_s)
        twin._next_rows = min(twin._next_rows, _FIRST_ROWS_OF_COPY)
        return twin

    def __getstate__(self) -> tuple[Any, ...]:
        return self.plan, self.save(), joined(self._recorder.pages()), self._cpu_s, self._timed, self.tracker

    def __setstate__(self, pickled: tuple[Any, ...]) -> None:
        plan, state, page, cpu_s, self._timed, self.tracker = pickled
        self._open(plan, Workspace(plan.blueprint, state), [page], cpu_s)

    def change(self, kernel: Change, elements: Ints | array, values: Floats | array) -> None:
        """Apply a parameter's kernel to checked values. If the plan has no room, move to one that has."""
        while room := kernel(self.period, elements, values):
            self._move(room)

    def follow(self, timed: Timed) -> None:
        """At time zero, take up a scenario's series and spells."""
        self._timed, timetable = timed, self.period.timetable
        self._link_timetable()
        timetable.has_series = timed.entries.has_series
        timetable.end_spell = len(timed.spells)
        begin_timetable(self.period)

    def _move(self, room: int) -> None:
        self.move_to(self.plan.with_room(room))

    def move_to(self, plan: Plan) -> None:
        """Go on in another plan of the same nodes and links, from a cold start."""
        old = self.period
        self._open(plan, Workspace(plan.blueprint, plan.start), self._recorder.pages(), self._cpu_s)
        move_state(old, self.period)

    @cached_property
    def elevations(self) -> Floats:
        """[node], in the file's units. The sources' are part of `present`."""
        return reported_elevations(self.plan.network, self.plan.network.units)

    @cached_property
    def present(self) -> Report:
        """The row that `solve` fills."""
        nodes, links = len(self.plan.network.node_ids), len(self.plan.network.link_ids)
        sources = self.elevations[self.plan.network.junction_count :]
        return Report(heads=np.empty(nodes + WIDTH), flows=np.empty(links + WIDTH), source_elevations=sources)

    @property
    def has_timetable(self) -> bool:
        return self._timed is not None

    @property
    def is_report_due(self) -> bool:
        """Whether the present instant stands for a report time."""
        return is_report_due(self.period)

    @property
    def requested_m3s(self) -> Floats:
        """[junction], and padding: the demands asked for in the last solution."""
        return self.period.state.requested.copy()

    @property
    def diameter_m(self) -> Floats:
        """[link]: the file's, unless a scenario has changed them."""
        return self.period.state.diameter_m[: len(self.plan.network.link_ids)].copy()

    def is_left_shut(self, link: int) -> bool:
        """Whether a link is in service but closed, with nothing in the file that could open it."""
        network, state = self.plan.network, self.period.state
        if state.is_out[link] or state.status[link] != _CLOSED or state.setting[link] > 0:
            return False
        patterned = network.pumps.link[network.pumps.speed_pattern != NONE]
        is_driven = (
            any(link in links for links in (network.controls.link, network.rules.actions.link, patterned))
            or self.period.commands.is_scheduled[link]
        )
        return not is_driven and network.links.kind[link] != Kind.CHECK_VALVE

    def reopen(self) -> None:
        """Before a change, make it as if the present instant had not been looked at."""
        if self.period.is_solved:
            reopen(self.period)

    def solve(self) -> None:
        """Solve the present instant, unless that is done."""
        began = perf_counter()
        while room := observe(self.period, self.present):
            reopen(self.period)
            self._move(room)
        self._cpu_s += perf_counter() - began

    def advance_to(self, time_s: int) -> None:
        """Go through every step up to a time."""
        while (outcome := self._advance(time_s)) != ARRIVED:
            if outcome == JOURNAL_FULL:
                self._begin_page()

    def step(self, latest_s: int = THE_END) -> None:
        """Take one hydraulic step, which ends at `latest_s` if nothing ends it sooner."""
        while self._advance(latest_s, most_steps=1) == JOURNAL_FULL:
            self._begin_page()

    def instants(self) -> Iterator[int]:
        """Yield the time of each step, while it stands solved. No rows are kept."""
        while not self.period.is_finished:
            self.solve()
            yield self.period.time
            self.step()
            self._recorder.forget()

    def run(self) -> Chunk:
        """Go to the end, or to the step past it that a report time needs. Hand over all that was written."""
        began = thread_seconds() - self._cpu_s
        self._make_room(math.inf)
        self.advance_to(THE_END)
        self._cpu_s = thread_seconds() - began
        return self._chunk(self._recorder.take())

    def stream(self, values_per_chunk: int = VALUES_PER_PAGE) -> Iterator[Chunk]:
        """Go to the end, and hand over what is written in pieces of bounded size and time."""
        rows = self._rows_of(values_per_chunk)
        while not self.period.is_finished:
            began = thread_seconds() - self._cpu_s
            self._make_room(rows)
            self._advance_a_while()
            self._cpu_s = thread_seconds() - began
            yield self._chunk(self._recorder.take())

    def so_far(self) -> Chunk:
        """Return all that was written, with the present instant, which stays open to change."""
        self.solve()
        ended = self.copy()
        ended.period.is_stopping = True
        ended._make_room(1)
        ended._advance(THE_END, most_steps=1)
        return ended._chunk(joined(ended._recorder.pages()))

    def _advance(self, until_s: int, most_steps: int = THE_END) -> int:
        """Call the time loop once, and have water quality follow."""
        began, tracker, journal = perf_counter(), self.tracker, self._recorder.journal
        if tracker:
            tracker.make_room(journal.report.room - journal.report.used)
        outcome = advance(self.period, journal, until_s, most_steps)
        if tracker:
            tracker.follow()
        self._cpu_s += perf_counter() - began
        if outcome == NO_ROOM:
            self._move(self.period.room_needed)
            return JOURNAL_FULL  # the new one has no rows yet
        return outcome

    def _advance_a_while(self) -> None:
        """A full feed ends a call long before its work is done."""
        calls = _FEEDS_PER_CHUNK if self.tracker else 1
        while self._advance(THE_END) == ON_THE_WAY and (calls := calls - 1):
            pass

    def _rows_of(self, values: int) -> int:
        return max(values // (len(self.plan.network.node_ids) + len(self.plan.network.link_ids)), 1)

    def _begin_page(self) -> None:
        self._make_room(self._next_rows)
        self._next_rows = min(4 * self._next_rows, self._rows_of(VALUES_PER_PAGE))

    def _make_room(self, most_rows: float) -> None:
        period = self.period
        left = range(period.next_report, period.duration + 1, self.plan.network.times.report_step_s)
        self._recorder.make_room(int(min(len(left), most_rows)))

    def _chunk(self, page: Page) -> Chunk:
        period, plan, step_s = self.period, self.plan, self.plan.network.times.report_step_s
        conditions, views = self._standing or self._view_standing()
        end = period.next_report
        return Chunk(
            plan.network,
            plan.solver,
            plan.setup_s,
            range(end - step_s * len(page.heads), end, step_s),
            page,
            period.duration,
            conditions.last_time,
            period.failures,
            self._cpu_s,
            self.tracker.take() if self.tracker else None,
            *map(np.ndarray.copy, views),
        )

    def _view_standing(self) -> tuple[Conditions, list[Any]]:
        """The arrays that end a Chunk, in its order. Finding them anew would cost a tenth of a small run."""
        period, state, conditions = self.period, self.period.state, self.period.conditions
        junctions, links = self.plan.network.junction_count, len(self.plan.network.link_ids)
        views = [
            period.commands.logged_status[:links],
            state.diameter_m[:links],
            period.meters.totals,
            period.ledger.totals,
            conditions.junction_marks[:junctions],
            conditions.link_marks[:links],
            state.subnets.of_node[:junctions],
            state.clock.spent,
            state.clock.counts,
        ]
        self._standing = conditions, views
        return self._standing
