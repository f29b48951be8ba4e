"""The record of a whole extended period, through which kernels reach the plan and the state."""

import numpy as np

from nshyd.compiled.records import Fixed, Floats, Record
from nshyd.network.codes import NONE
from nshyd.simulation.conditions import Conditions, plan_conditions
from nshyd.simulation.controls import Commands, plan_commands
from nshyd.simulation.energy import Meters, plan_meters
from nshyd.simulation.patterns import Demands, Reservoirs, plan_demands
from nshyd.simulation.rules import Rulebook
from nshyd.simulation.tanks import Tanks, plan_tanks
from nshyd.solvers.state import Hydraulics
from nshyd.solvers.steps import Solver

_TIMED_WORK = 4000  # so much work passes for each timed step


class Period(Record):
    """An extended-period simulation: the solver, the clock, and all that changes between instants."""

    solver: Solver
    state: Hydraulics
    demands: Demands
    reservoirs: Reservoirs
    tanks: Tanks
    commands: Commands
    rulebook: Rulebook
    meters: Meters
    conditions: Conditions
    timed_every: Fixed[int]  # steps; reading the clock in every one would slow a small network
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
        meters=plan_meters(network),
        conditions=plan_conditions(state),
        timed_every=min(_TIMED_WORK // work_per_step(solver), 14) | 1,
        per_metre=1 / network.units.length_m,
        per_m3s=state.layout.link_sign / network.units.flow_m3s,
        needs_cold_start=True,
        shortfall=np.zeros(network.junction_count),
        **shared,
    )


def work_per_step(solver: Solver) -> int:
    """A measure of a step's cost: the edges and the factor's entries."""
    return len(solver.state.flow) + len(solver.factor.matrix)
