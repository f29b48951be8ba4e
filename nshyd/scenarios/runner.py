"""Run scenarios on one plan: in lanes where they can be, and otherwise one by one."""

from collections.abc import Iterable
from functools import partial
from itertools import groupby
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from nshyd.background import Background
from nshyd.compiled.kernels import address_of_entry
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.rewinding import plan_rewind
from nshyd.compiled.workspace import Workspace
from nshyd.network.model import Floats
from nshyd.quality.analyses import Analysis
from nshyd.scenarios.abreast import UNSOLVED, Abreast, plan_abreast, run_abreast, suits_lanes
from nshyd.scenarios.changes import Changes, Form
from nshyd.scenarios.crowding import fit_in_cache
from nshyd.scenarios.keep import Keep, Kept
from nshyd.scenarios.loop import DONE, FAILED, LACKS_POOL, LACKS_ROOM, Loop, run_each
from nshyd.scenarios.reducing import aim, new_reducer
from nshyd.scenarios.spells import Spells
from nshyd.simulation.many import check_not_stopped, failure_at
from nshyd.simulation.plan import Plan
from nshyd.simulation.pool import Pool
from nshyd.simulation.recorder import new_journal
from nshyd.simulation.timeloop import advance, begin_timetable

if TYPE_CHECKING:
    from nshyd.quality.tracker import Tracker

GROUP = WIDTH  # scenarios that may run side by side
_FEWEST_ABREAST = 4  # fewer are quicker one after another
_NO_SPELLS = Spells(np.zeros(0), np.zeros(0, np.int32))


class Runner:
    """Threads may share one. It pickles as its plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._workers = plan, Pool(partial(_Worker, plan))

    def run(self, changes: Changes, keep: Keep, stop: Event | None = None) -> Kept:
        """Raise CancelledError once `stop` is set."""
        kept = Kept(keep, changes.size)
        self._fill(changes, kept, 0, stop)
        return kept

    def share_out(self, changes: Changes, kept: Kept, spans: Iterable[range], threads: int) -> None:
        """Fill `kept` a span at a time. The calling thread is one of those that work."""
        stop = Event()
        with Background(threads) as background:
            try:
                background.begin(partial(self._fill, changes.part(s), kept, s.start, stop) for s in spans)
                background.wait()
            finally:
                stop.set()

    def _fill(self, changes: Changes, kept: Kept, first: int, stop: Event | None) -> None:
        worker = self._workers.take()
        for offset, block in changes.blocks():
            worker.run(block, kept, first + offset, stop)
        self._workers.give_back(worker)


class _Worker:
    """One thread's memory for one plan. Python steps in only to pause, or for a scenario that fails."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._workspace = plan, Workspace(plan.blueprint, plan.start)
        self._period, reducer = self._workspace.root, new_reducer(plan.network)
        self._loop = Loop(
            period=self._period,
            start=plan_rewind(self._workspace, plan.start),
            journal=new_journal(plan, reducer.report),
            reducer=reducer,
            advance=address_of_entry(advance),
            begin_timetable=address_of_entry(begin_timetable),
        )
        self._is_plain = suits_lanes(self._period)
        self._has_room_for_lanes = self._is_plain and fit_in_cache(self._period.solver)
        self._abreast: dict[tuple[int, bool], Abreast] = {}
        self._roomier: dict[int, _Worker] = {}
        # What the loop is set up for. An optimiser's next call changes none of them.
        self._form: Form | None = None
        self._fits_lanes = self._changes_pipes = False
        self._keep: Keep | None = None
        self._spells: Spells | None = None
        self._place = 0, 0
        self._no_feed = self._period.feed
        self._tracker: Tracker | None = None

    def run(self, changes: Changes, kept: Kept, offset: int, stop: Event | None) -> None:
        """Fill `kept` from the scenario at `offset` on."""
        values, size = changes.rows(), changes.size
        self._set_up(changes, values, kept, offset)
        if self._tracker or not self._fits_lanes:
            self._run_each(changes, values, kept, 0, size, stop)
        elif not changes.spells:
            self._run_in_lanes(changes, values, kept, 0, size, stop)
        else:  # one with no spell of its own still takes a lane, so that its neighbours decide nothing
            first = 0
            for has_spells, alike in groupby(np.diff(changes.spells.first) > 0):
                end = first + len(list(alike))
                (self._run_each if has_spells else self._run_in_lanes)(
                    changes, values, kept, first, end, stop
                )
                first = end

    def _run_in_lanes(
        self, changes: Changes, values: Floats, kept: Kept, first: int, end: int, stop: Event | None
    ) -> None:
        left = (end - first) % GROUP
        grouped = end if left >= _FEWEST_ABREAST else end - left
        grouped = grouped if self._has_room_for_lanes else first
        if first < grouped:
            self._run_abreast(GROUP, changes, values, kept, first, grouped, stop)
        if grouped < end:
            self._run_abreast(1, changes, values, kept, grouped, end, stop)

    def _set_up(self, changes: Changes, values: Floats, kept: Kept, offset: int) -> None:
        loop = self._loop
        if changes.form is not self._form:
            self._take_form(changes.form)
        if kept.keep is not self._keep:
            self._keep = kept.keep
            aim(loop.reducer, kept.keep.places)
            self._follow(kept.keep.analysis)
        if (offset, kept.size) != self._place:
            self._place = loop.offset, loop.reducer.size = offset, kept.size
        if changes.spells is not self._spells:
            self._spells = changes.spells
            self._period.timetable.spells, loop.first_spell = changes.spells or _NO_SPELLS
        if changes.form.entries.has_series:
            self._period.timetable.values = values

    def _follow(self, analysis: Analysis | None) -> None:
        if analysis is None:
            self._tracker, self._period.feed = None, self._no_feed
        elif not (self._tracker and self._tracker.tracking.analyses == (analysis,)):
            from nshyd.scenarios.following import new_follower

            self._loop.follower, self._tracker = new_follower(self._plan, analysis)
            self._period.feed = self._tracker.water.feed

    def _take_form(self, form: Form) -> None:
        loop, parameters = self._loop, [parameter for parameter, _ in form.at_start()]
        loop.entries, loop.has_gaps = form.entries, form.has_gaps
        loop.in_si = np.empty(len(form.entries.unit))
        loop.setters = np.array([address_of_entry(parameter.setter) for parameter in parameters], np.int64)
        self._form = form
        if form.entries.has_series:
            self._period.timetable.entries = form.entries
        are_in_lanes = bool(parameters) and all(parameter.is_in_lanes for parameter in parameters)
        self._fits_lanes = self._is_plain and are_in_lanes and not form.entries.has_series
        self._changes_pipes = any(parameter.noun == "link" for parameter in parameters)

    def _run_abreast(
        self,
        width: int,
        changes: Changes,
        values: Floats,
        kept: Kept,
        first: int,
        end: int,
        stop: Event | None,
    ) -> None:
        loop, key = self._loop, (width, self._changes_pipes)
        if key not in self._abreast:
            self._workspace.restore(self._plan.start)
            self._abreast[key] = plan_abreast(self._period, *key, self._plan.steps_per_call)
        while (outcome := run_abreast(loop, self._abreast[key], values, kept.block, first, end)) != DONE:
            check_not_stopped(stop)
            first = loop.scenario
            if outcome == FAILED:  # alone, steps can be damped
                group, first = range(first, min(first + width, end)), first + width
                for scenario in group:
                    if kept.warnings[loop.offset + scenario] == UNSOLVED:
                        self._run_each(changes, values, kept, scenario, scenario + 1, stop)

    def _run_each(
        self, changes: Changes, values: Floats, kept: Kept, first: int, end: int, stop: Event | None
    ) -> None:
        loop = self._loop
        while (outcome := run_each(loop, values, kept.block, first, end)) != DONE:
            check_not_stopped(stop)
            first = loop.scenario
            if outcome == LACKS_POOL and self._tracker:
                self._tracker.enlarge_pool()
            elif outcome in (FAILED, LACKS_ROOM):
                if other := self._better_worker(outcome):
                    other._set_up(changes, values, kept, loop.offset)
                    other._run_each(changes, values, kept, first, first + 1, stop)
                else:
                    kept.fail(loop.offset + first, failure_at(loop.failure_time, loop.failure_residual))
                first += 1

    def _better_worker(self, outcome: int) -> "_Worker | None":
        """One whose plan suits the scenario that has just stopped, which begins again there."""
        plan, room = self._plan, self._period.room_needed
        if outcome == LACKS_ROOM:
            return self._roomier.get(room) or self._roomier.setdefault(room, _Worker(plan.with_room(room)))
        suited = plan.suited_to(self._period.state.diameter_m[: len(plan.network.link_ids)])
        return None if suited is plan else _Worker(suited)
