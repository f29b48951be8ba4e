"""Solve one instant again and again, each time with a fire at some junction, and judge what is left."""

import math

import numpy as np

from nshyd.compiled.kernels import address_of_entry, call_entry, kernel
from nshyd.compiled.packs import WIDTH, any_of, largest, load, maximum, store, where
from nshyd.compiled.records import Fixed, Flags, Floats, Record, Scratch, Values
from nshyd.compiled.rewinding import Rewind, plan_rewind, rewind
from nshyd.compiled.workspace import State, Workspace, state_arrays
from nshyd.linalg.vectors import copy
from nshyd.network.codes import NONE
from nshyd.simulation.period import Period
from nshyd.simulation.plan import Plan
from nshyd.simulation.timeloop import solve_again
from nshyd.solvers.status import is_forced_open
from nshyd.solvers.subnets import group_of, mark_cut_off
from nshyd.studies.common.cases import NOISE

_NO_FLOOR_M = -1e30  # which swallows any head, so that the margin never moves
_AT_REST_M = 10.0  # a still pipe's margin. Any scale that is like that of pressures will do
_WARM, _AFRESH, _COLD = range(3)  # where a solve starts from


class Trial(Record):
    """One flow, and how far from its limit it leaves each junction and then each pipe."""

    flow_m3s: float
    slack_m: float  # the residual allowed to a rough one; otherwise 0
    is_converged: bool
    valve: int  # one that passes this flow only by giving up its setting, or NONE
    margin_m: Values
    least_m: float  # −∞ if there is no solution, or such a valve
    limit: int  # where that is; NONE in those two cases


class Fires(Record):
    """One thread's period. Every hydrant starts from the same solved state, so none depends on another."""

    period: Period
    onset: Rewind
    solve_again: Fixed[int]  # an address
    usual_m3s: Fixed[Floats]  # [junction]: its own demand
    was_forced: Fixed[Flags]  # [checked switch]: with no fire
    floor_m: Values  # [node]: the least head that it must keep
    per_m3s: Values  # [slot]: 1 over the most that a pipe may carry; empty if none has a limit
    noise_m: Fixed[float]  # in a margin that is not rough
    has_plateau: Fixed[bool]  # a valve may hold a junction at its floor over a wide range of flows
    hydrant: int
    is_spoilt: bool  # the last trial is no state to go on from
    solves: int
    idle: Trial  # with no fire
    before: Trial
    last: Trial
    crossings: Scratch[Values]  # as a trial's margins, for the search


def plan_fires(plan: Plan, onset: State, floor_m: Floats, most_m3s: Floats, has_plateau: bool) -> Fires:
    """`floor_m` is by junction, and `most_m3s` by link. Each is NaN where there is no limit."""
    workspace = Workspace(plan.blueprint, onset)
    period, state = workspace.root, workspace.root.state
    floors, per_m3s = np.full(len(state.head), _NO_FLOOR_M), np.zeros(len(state.flow))
    floors[: len(floor_m)] = np.nan_to_num(floor_m, nan=_NO_FLOOR_M)
    limited = np.flatnonzero(np.isfinite(most_m3s) & (state.layout.link_sign[: len(most_m3s)] != 0))
    per_m3s[state.layout.link_slot[limited]] = 1 / most_m3s[limited]
    per_m3s = per_m3s[: state.layout.pipe_end if len(limited) else 0]
    margins = np.zeros(len(floors) + len(per_m3s))
    switches = state.switches.link[: state.switches.checked_end].tolist()
    return Fires(
        period=period,
        onset=plan_rewind(workspace, onset, _untouched(period)),
        solve_again=address_of_entry(solve_again),
        usual_m3s=state.requested.copy(),
        was_forced=np.array([is_forced_open(state, link) for link in switches], bool),
        floor_m=floors,
        has_plateau=has_plateau,
        noise_m=NOISE * plan.method.tol,
        per_m3s=per_m3s,
        crossings=margins,
        **{name: Trial(margin_m=margins) for name in ("idle", "before", "last")},
    )


def _untouched(period: Period) -> list[Floats]:
    """The large arrays that solving an instant leaves alone, or changes only for the logs."""
    state = period.state
    records = period.commands, period.conditions, period.demands, state.pipes
    others = state.diameter_m, state.roughness, state.subnets.of_node, state.subnets.node, period.shortfall
    return [*(array for record in records for array in state_arrays(record)), *others]


@kernel
def begin_hydrant(fires: Fires, hydrant: int, floor_m: float) -> float:
    """Go back to the onset, and give the hydrant a floor. Return the one that `end_hydrant` restores."""
    usual_m, fires.floor_m[hydrant] = fires.floor_m[hydrant], floor_m
    fires.hydrant, fires.solves = hydrant, 0
    _go_back(fires)
    _judge(fires, fires.idle, 0.0, 0.0)
    _copy(fires.idle, fires.before)
    return usual_m


@kernel
def end_hydrant(fires: Fires, usual_floor_m: float) -> None:
    fires.floor_m[fires.hydrant] = usual_floor_m


@kernel
def _go_back(fires: Fires) -> None:
    rewind(fires.onset)
    fires.period.state.has_changed |= fires.period.solver.factor.is_external  # which was not rewound
    fires.is_spoilt = False


@kernel
def attempt(fires: Fires, flow_m3s: float, slack_m: float) -> None:
    """Draw a flow on top of the hydrant's own demand, into `last`. With some slack, the trial is rough.

    It goes on from the trial before, unless a control or a valve gave way in that.
    """
    period, last = fires.period, fires.last
    for start in range(_AFRESH if fires.is_spoilt else _WARM, _COLD + 1):
        if start != _WARM:
            _go_back(fires)
        period.conditions.was_commanded = False
        period.needs_cold_start, period.solver.slack = start == _COLD, slack_m
        call_entry(fires.solve_again, period, fires.hydrant, fires.usual_m3s[fires.hydrant] + flow_m3s)
        if period.is_converged:
            break
    _judge(fires, last, flow_m3s, slack_m)
    fires.is_spoilt = period.conditions.was_commanded or last.least_m == -math.inf
    fires.solves += 1


@kernel
def _judge(fires: Fires, trial: Trial, flow_m3s: float, slack_m: float) -> None:
    state, margin, nodes = fires.period.state, trial.margin_m, len(fires.floor_m)
    trial.flow_m3s, trial.slack_m, trial.is_converged = flow_m3s, slack_m, fires.period.is_converged
    trial.valve = _forced_valve(fires)
    for i in range(0, nodes, WIDTH):
        store(margin, i, load(state.head, i) - load(fires.floor_m, i))
    for k in range(0, len(fires.per_m3s), WIDTH):
        share = load(state.flow, k) * load(fires.per_m3s, k)
        store(margin, nodes + k, _AT_REST_M * (1.0 - share * share))
    mark_cut_off(state, margin, -math.inf)
    for i in range(0, nodes if state.subnets.floating else 0, WIDTH):
        store(margin, i, where(load(fires.floor_m, i) > _NO_FLOOR_M, load(margin, i), -_NO_FLOOR_M))
    if trial.is_converged and trial.valve == NONE:
        trial.limit = place_of_least(margin)
        trial.least_m = margin[trial.limit]
    else:
        trial.limit, trial.least_m = NONE, -math.inf


@kernel
def place_of_least(values: Values) -> int:
    """The first such. There must be no NaN."""
    most = -math.inf
    for i in range(0, len(values), WIDTH):
        most = maximum(-load(values, i), most)
    least, place = -largest(most), 0
    while place + WIDTH < len(values) and not any_of(load(values, place) <= least):
        place += WIDTH
    while place + 1 < len(values) and not values[place] <= least:
        place += 1
    return place


@kernel
def _forced_valve(fires: Fires) -> int:
    """A flow that an FCV or PSV passes only by giving up its setting is not really available."""
    state = fires.period.state
    for s in range(state.switches.checked_end):
        if not fires.was_forced[s] and is_forced_open(state, state.switches.link[s]):
            return state.switches.link[s]
    return NONE


@kernel
def hydrant_head(fires: Fires) -> float:
    """In the last trial; NaN if its flow cannot get there."""
    state, last = fires.period.state, fires.last
    is_reached = last.is_converged and last.valve == NONE and group_of(state, fires.hydrant) == 0
    return state.head[fires.hydrant] if is_reached else math.nan


@kernel
def keep_last(fires: Fires) -> None:
    """As one end of the next secant."""
    _copy(fires.last, fires.before)


@kernel
def _copy(source: Trial, target: Trial) -> None:
    target.flow_m3s, target.slack_m, target.limit = source.flow_m3s, source.slack_m, source.limit
    copy(source.margin_m, target.margin_m)
