"""Follow one outage from the state at its start, and watch the service at every step."""

import math

import numpy as np

from nshyd.compiled.kernels import address_of_entry, call_entry, entry, kernel
from nshyd.compiled.packs import WIDTH, any_of, load, store, where
from nshyd.compiled.records import Fixed, Floats, Ints, Record, Values
from nshyd.compiled.rewinding import Rewind, plan_rewind, rewind
from nshyd.compiled.workspace import State, Workspace
from nshyd.linalg.vectors import fill, zeros
from nshyd.network.demands import demand_limits
from nshyd.scenarios.setters import closure
from nshyd.simulation.journal import Journal, Report, empty
from nshyd.simulation.period import Period
from nshyd.simulation.plan import Plan
from nshyd.simulation.recorder import new_journal
from nshyd.simulation.timeloop import NO_ROOM, WORK_PER_CALL, advance, is_report_due, settle, work_done
from nshyd.simulation.warning_bits import warnings_in, warnings_of_run
from nshyd.simulation.water import REQUESTED
from nshyd.solvers.status import is_forced_open
from nshyd.solvers.subnets import mark_cut_off

DONE, PAUSED, FAILED, LACKS_ROOM, NOT_FIRM = range(5)  # how a call of `follow` ends


class Phase(Record):
    """The outage, or the time after it."""

    floor_m: Values  # [junction]: the head below which its customers fail
    lowest_m: Values  # at any step


class Watch(Record):
    """One thread's period, and what has been seen of the outage under way. A cut-off head is −∞."""

    period: Period
    start: Rewind
    journal: Journal
    settle: Fixed[int]  # addresses
    advance: Fixed[int]
    closure: Fixed[int]
    yes: Fixed[Floats]  # [link]: values for `closure`
    no: Fixed[Floats]
    end: Fixed[int]  # of the outage
    is_timed: Fixed[bool]  # its first instant then counts as a report time
    firm_m: Values  # [junction]: the head that a fixed demand needs; empty if none is fixed

    is_shut: bool
    is_first: bool
    head_m: Values
    during: Phase
    after: Phase
    lowest_reported_m: Values
    reported_demand: float  # summed over the report times
    asked_m3: float  # while the links are shut
    first_failure: float  # NaN if there is none
    recovery: float  # the time since which nobody has failed; NaN before that
    warnings: int


def plan_watch(plan: Plan, start: State, end_s: int, is_timed: bool, floor_m: Floats) -> Watch:
    """`floor_m` has a row for each phase."""
    workspace, network = Workspace(plan.blueprint, start), plan.network
    during, after, firm_m = floors = np.full((3, len(workspace.root.state.requested)), -np.inf)
    floors[:2, : floor_m.shape[1]], firm = floor_m, network.firm_junctions
    firm_m[firm] = network.elevation_m[firm] + demand_limits(network)[1, firm]
    sources = np.zeros(len(network.sources.is_tank))
    return Watch(
        period=workspace.root,
        start=plan_rewind(workspace, start),
        journal=new_journal(
            plan, Report(room=1, heads=zeros(len(network.node_ids)), source_elevations=sources)
        ),
        settle=address_of_entry(settle),
        advance=address_of_entry(advance),
        closure=address_of_entry(closure),
        yes=np.ones(len(network.link_ids)),
        no=np.zeros(len(network.link_ids)),
        end=end_s,
        is_timed=is_timed,
        during=Phase(floor_m=during, lowest_m=during),
        after=Phase(floor_m=after, lowest_m=after),
        firm_m=firm_m[: len(firm_m) if len(firm) else 0],
        head_m=during,
        lowest_reported_m=during,
    )


@entry
def begin(watch: Watch, links: Ints) -> None:
    """Go back to the start of the outage, and shut these links."""
    period = watch.period
    rewind(watch.start)
    period.state.has_changed |= period.solver.factor.is_external  # which was not rewound
    empty(watch.journal)
    fill(watch.during.lowest_m, math.inf)
    fill(watch.after.lowest_m, math.inf)
    fill(watch.lowest_reported_m, math.inf)
    watch.first_failure = watch.recovery = math.nan
    watch.asked_m3 = 0.0
    watch.is_shut, watch.is_first, watch.reported_demand, watch.warnings = True, True, 0.0, 0
    period.room_needed = call_entry(watch.closure, period, links, watch.yes)


@entry
def follow(watch: Watch, links: Ints, until: int) -> int:
    """Go on up to a time, or to the end of the run. After a pause, call again."""
    period = watch.period
    enough = work_done(period) + WORK_PER_CALL
    while not period.is_finished and period.time < until:
        if work_done(period) > enough:
            return PAUSED
        if watch.is_shut and period.time >= watch.end:
            watch.is_shut, period.room_needed = False, call_entry(watch.closure, period, links, watch.no)
        if call_entry(watch.settle, period):
            return LACKS_ROOM
        if not period.is_converged:
            return FAILED
        _look(watch)
        if len(watch.firm_m) and not _is_firm(watch):
            return NOT_FIRM
        pause = min(until, watch.end) if watch.is_shut else until
        asked_m3 = period.ledger.totals[REQUESTED]
        if call_entry(watch.advance, period, watch.journal, pause, 1) == NO_ROOM:
            return LACKS_ROOM
        watch.asked_m3 += period.ledger.totals[REQUESTED] - asked_m3 if watch.is_shut else 0.0
        watch.warnings |= warnings_in(watch.journal)
        empty(watch.journal)
    watch.warnings |= warnings_of_run(period) if period.is_finished else 0
    return DONE


@kernel
def _look(watch: Watch) -> None:
    period, heads = watch.period, watch.head_m
    for j in range(0, len(heads), WIDTH):
        store(heads, j, load(period.state.head, j))
    mark_cut_off(period.state, heads, -math.inf)
    if is_report_due(period):
        watch.reported_demand += period.ledger.flows[REQUESTED]
    if is_report_due(period) or (watch.is_first and watch.is_timed):
        _lower(watch.lowest_reported_m, heads)
    watch.is_first = False
    if period.time > period.duration:  # it is solved only to stand for a report time
        return
    phase, is_failing = watch.during if watch.is_shut else watch.after, False
    _lower(phase.lowest_m, heads)
    for j in range(0, len(heads), WIDTH):
        is_failing |= any_of(load(heads, j) < load(phase.floor_m, j))
    if is_failing:
        watch.recovery = math.nan
        watch.first_failure = period.time if math.isnan(watch.first_failure) else watch.first_failure
    elif math.isnan(watch.recovery) and not math.isnan(watch.first_failure):
        watch.recovery = period.time


@kernel
def _lower(lowest: Values, heads: Values) -> None:
    for j in range(0, len(heads), WIDTH):
        store(lowest, j, where(load(heads, j) < load(lowest, j), load(heads, j), load(lowest, j)))


@kernel
def _is_firm(watch: Watch) -> bool:
    """Is this also the solution with every demand driven by pressure?

    It is if each fixed demand has its required pressure or no source at all, no valve gives way to one, and
    no water enters a part that is cut off, where pressure-driven demands would take it.
    """
    state, is_doubtful = watch.period.state, False
    for j in range(0, len(watch.firm_m), WIDTH):
        head, asked = load(watch.head_m, j), load(state.requested, j)
        is_short = (head < load(watch.firm_m, j)) & (head > -math.inf) & (asked > 0.0)
        is_doubtful |= any_of(is_short | ((head <= -math.inf) & (asked < 0.0)))
    for s in range(state.switches.checked_end):
        is_doubtful |= is_forced_open(state, state.switches.link[s])
    return not is_doubtful
