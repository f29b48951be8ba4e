"""The record of a whole extended period, through which kernels reach the plan and the state."""

import numpy as np

from nshyd.compiled.records import Fixed, Floats, Record, Scratch
from nshyd.network.codes import NONE, Variable
from nshyd.quality.feed import Feed
from nshyd.simulation.conditions import Conditions, plan_conditions
from nshyd.simulation.controls import Commands, plan_commands
from nshyd.simulation.energy import Meters, plan_meters
from nshyd.simulation.patterns import Demands, Reservoirs, plan_demands
from nshyd.simulation.rules import Rulebook
from nshyd.simulation.tanks import Tanks, plan_tanks
from nshyd.simulation.timetable import Timetable
from nshyd.simulation.water import Ledger, plan_ledger
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.steps import Solver

_TIMED_WORK = 4000  # so much work passes for each timed step


class Stages(Record):
    """What the implicit method keeps while it takes a step, and what it tells the instant that follows."""

    start: Scratch[Floats]  # [fitting]: the flow as a piece of the step begins
    middle: Scratch[Floats]  # and at its first stage
    iterations: int
    has_failed: bool
    residual: float  # of a failure


class Period(Record):
    """An extended-period simulation: the solver, the clock, and all that changes between instants."""

    solver: Solver
    state: Hydraulics
    demands: Demands
    reservoirs: Reservoirs
    tanks: Tanks
    commands: Commands
    timetable: Timetable
    rulebook: Rulebook
    meters: Meters
    ledger: Ledger
    stages: Stages
    conditions: Conditions
    feed: Feed  # a `Tracker`'s takes its place while water quality is followed
    timed_every: Fixed[int]  # steps; reading the clock in every one would slow a small network
    work_per_iteration: Fixed[int]
    work_per_rule_test: Fixed[int]
    per_metre: Fixed[float]  # the file's units
    per_m3s: Fixed[Floats]  # [link]: with the sign that undoes the layout's

    duration: int
    time: int
    reason: int
    next_report: int
    is_solved: bool  # at `time`, and nothing has been set since
    is_converged: bool  # that solution
    is_stopping: bool  # the loop is to write this instant down, and go no further
    is_finished: bool
    needs_cold_start: bool
    room_needed: int  # the Room without which it cannot go on
    failures: int  # among the steps before `time`
    shortfall: Floats  # [junction]: the demand not met, summed over the report times so far


def plan_period(solver: Solver) -> Period:
    """Add to a solver all that moves it through time."""
    state, network = solver.state, solver.state.network
    shared = {
        "state": state,
        "demands": plan_demands(network),
        "reservoirs": Reservoirs(elevation_m=network.elevation_m[network.junction_count :]),
        "tanks": plan_tanks(state),
        "commands": plan_commands(state),
    }
    return Period(
        solver=solver,
        rulebook=Rulebook(**shared, winner=np.full(len(network.link_ids) * bool(network.rules.ids), NONE)),
        timetable=Timetable(),
        feed=Feed(),
        meters=plan_meters(network),
        ledger=plan_ledger(state),
        stages=Stages(**{name: np.zeros(len(state.fittings.source)) for name in ("start", "middle")}),
        work_per_iteration=work_per_step(solver),
        work_per_rule_test=_work_per_rule_test(state),
        conditions=plan_conditions(state),
        timed_every=min(_TIMED_WORK // work_per_step(solver), 14) | 1,
        per_metre=1 / network.units.length_m,
        per_m3s=state.layout.link_sign / network.units.flow_m3s,
        needs_cold_start=True,
        shortfall=np.zeros(state.fittings.junction_count),
        **shared,
    )


def work_per_step(solver: Solver) -> int:
    """A measure of a step's cost: the edges and the factor's entries."""
    return len(solver.state.flow) + len(solver.factor.matrix)


def _work_per_rule_test(state: Hydraulics) -> int:
    """In the same measure. A premise on a junction's demand looks through all the outflows."""
    rules, sources = state.network.rules, len(state.network.sources.is_tank)
    on_demands = int(np.count_nonzero(rules.premises.variable == Variable.DEMAND))
    return len(rules.premises.rule) + len(rules.actions.rule) + sources + on_demands * state.outflows.room
