"""Run outages against the unchanged network, each in the cheapest plan that gives its answer.

Pressure-driven demand doubles the cost of a step, and matters only where pressure is short. So an outage
first runs with fixed demands wherever pressure is usually ample. If one of those turns out short, it begins
again with all demands driven by pressure.
"""

from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from nshyd.network.codes import NEVER_S
from nshyd.network.customers import customers
from nshyd.network.demands import demand_limits
from nshyd.network.model import Floats, Ints, Network
from nshyd.simulation.engine import Engine
from nshyd.simulation.many import check_not_stopped, failure_at
from nshyd.simulation.plan import Plan, make_plan
from nshyd.simulation.pool import Pool
from nshyd.simulation.schedule import report_times
from nshyd.simulation.timeloop import THE_END
from nshyd.simulation.water import DELIVERED, REQUESTED
from nshyd.solvers.method import Method
from nshyd.studies.common.cases import NotConverged
from nshyd.studies.criticality.outages import (
    DONE,
    FAILED,
    LACKS_ROOM,
    PAUSED,
    Watch,
    begin,
    follow,
    plan_watch,
)

_NOTHING = np.zeros(0, np.int32)
_AMPLE_M = 5.0  # above the required pressure
_MOST_AT_RISK = 0.3  # of the customers; with more, the first plan would save little
_ANY_HEAD_M = -1e30


class Timing(NamedTuple):
    start_s: int
    end_s: int  # NEVER_S if the links stay shut
    duration_s: int  # of the run

    @property
    def is_timed(self) -> bool:
        return (self.start_s, self.end_s) != (0, NEVER_S)


class Seen(NamedTuple):
    """One run, in SI. Heads count from the start of the outage, and the rest from that of the run."""

    outcome: int
    failure: str
    room_needed: int
    demand_m3s: float  # these two are means over the report times
    unmet_m3s: float
    unmet_m3: float
    asked_m3: float  # during the outage
    lowest_m: Floats  # [phase, junction]
    lowest_reported_m: Floats  # [junction]
    first_failure_s: float
    recovered_s: float
    warnings: int


class Replay:
    """One plan, with the run up to the outage done once. Threads may share it, and it pickles."""

    def __init__(self, plan: Plan, timing: Timing) -> None:
        self.plan, self._timing = plan, timing
        self._start = Engine(plan, timing.duration_s).save()
        self._demand_before, self._warnings_before = 0.0, 0
        watch = self._planned(np.zeros((2, 0)))()
        self.unchanged = self._follow(watch, _NOTHING, timing.start_s, None)
        if self.unchanged.outcome == DONE:
            self._start = watch.start.workspace.save()
            self._demand_before, self._warnings_before = watch.reported_demand, watch.warnings
            self.unchanged = self._follow(self._planned(np.zeros((2, 0)))(), _NOTHING, THE_END, None)

    def watch_for(self, floor_m: Floats) -> "Replay":
        """Say, before `run`, the head below which each junction's customers fail in each phase."""
        self._watches = Pool(self._planned(floor_m))
        return self

    def run(self, links: Ints, stop: Event | None) -> Seen:
        with self._watches.borrow() as watch:
            return self._follow(watch, links, THE_END, stop)

    def _planned(self, floor_m: Floats) -> partial[Watch]:
        timing = self._timing
        return partial(plan_watch, self.plan, self._start, timing.end_s, timing.is_timed, floor_m)

    def _follow(self, watch: Watch, links: Ints, until_s: int, stop: Event | None) -> Seen:
        begin(watch, links)
        while (outcome := follow(watch, links, until_s)) == PAUSED:
            check_not_stopped(stop)
        period, network = watch.period, self.plan.network
        reports, count = len(report_times(network.times, self._timing.duration_s)), network.junction_count
        return Seen(
            outcome,
            failure_at(period.time, period.solver.residual) if outcome == FAILED else "",
            period.room_needed,
            (self._demand_before + watch.reported_demand) / reports,
            float(period.shortfall.sum()) / reports,
            float(period.ledger.totals[REQUESTED] - period.ledger.totals[DELIVERED]),
            watch.asked_m3,
            np.array([watch.during.lowest_m[:count], watch.after.lowest_m[:count]]),
            watch.lowest_reported_m[:count].copy(),
            watch.first_failure,
            watch.recovery,
            self._warnings_before | watch.warnings,
        )


class Outages:
    """`least_m` is the head that each junction should have."""

    def __init__(self, network: Network, method: Method, timing: Timing, least_m: Floats) -> None:
        self.network, self.least_m, self.timing = network, least_m, timing
        self._full, self._roomier = Replay(make_plan(network, method), timing), dict[int, Replay]()
        self.unchanged = self._full.unchanged
        if self.unchanged.failure:
            raise NotConverged(network, self.unchanged.failure)
        # Customers who are too low anyway fail only by being cut off.
        lowest_m, is_customer = self.unchanged.lowest_m, customers(network)
        self.floor_m = np.where(lowest_m >= least_m, least_m, _ANY_HEAD_M)
        self.floor_m[~is_customer | (lowest_m == -np.inf)] = -np.inf
        self._full.watch_for(self.floor_m)
        self._quick = None
        required_m = network.elevation_m[: network.junction_count] + demand_limits(network)[1]
        is_firm = is_customer & (lowest_m.min(axis=0) > required_m + _AMPLE_M)
        # The stages of an implicit step pass unseen.
        if method.tank_method == "epanet" and is_firm.sum() > (1 - _MOST_AT_RISK) * is_customer.sum():
            firm = np.flatnonzero(is_firm).astype(np.int32)
            quick = Replay(make_plan(replace(network, firm_junctions=firm), method), timing)
            self._quick = quick.watch_for(self.floor_m) if quick.unchanged.outcome == DONE else None

    def run(self, links: Ints, stop: Event | None) -> tuple[Seen, Seen]:
        """Return the outage, and the unchanged network in the same plan, whose round-off is like its own."""
        if self._quick and (seen := self._quick.run(links, stop)).outcome == DONE:
            return seen, self._quick.unchanged
        replay = self._full
        while (seen := replay.run(links, stop)).outcome == LACKS_ROOM:
            plan = replay.plan.with_room(seen.room_needed)
            if plan.room not in self._roomier:
                self._roomier[plan.room] = Replay(plan, self.timing).watch_for(self.floor_m)
            replay = self._roomier[plan.room]
            if replay.unchanged.failure:
                return replay.unchanged, replay.unchanged
        return seen, replay.unchanged
