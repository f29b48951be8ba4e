"""A network's one-off analysis, which any number of simulations and threads can share."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from nshyd.clocks import thread_seconds
from nshyd.compiled.sources import source_hash
from nshyd.compiled.workspace import Blueprint, State, lay_out_block
from nshyd.errors import InputError
from nshyd.network.codes import Room
from nshyd.network.model import Floats, Network
from nshyd.simulation.conditions import most_conditions
from nshyd.simulation.implicit import MOST_STAGES
from nshyd.simulation.period import plan_period, work_per_step
from nshyd.simulation.timeloop import prepare
from nshyd.solvers.method import Method
from nshyd.solvers.planning import plan_solver
from nshyd.solvers.state import is_implicit
from nshyd.topology.graph import hairlines

_WORK_PER_CALL = 1_500_000  # for lanes; about a tenth of a second, so that progress and Ctrl-C work


@dataclass(frozen=True, eq=False)
class Plan:
    """A network's analysis and first state. It pickles as arrays, so another process need not redo it."""

    network: Network
    method: Method
    solver: str  # never auto
    loop_count: int
    setup_s: float  # CPU time
    blueprint: Blueprint  # of a Period
    start: State  # at time zero
    steps_per_call: int
    most_events: int  # that one step can log
    most_conditions: int
    most_spans: int  # of steady flow
    room: int  # bits of Room
    _roomier: dict[int, "Plan"] = field(default_factory=dict)

    def with_room(self, needed: int) -> "Plan":
        """The plan to move to when a change does not fit in this one. Each is made once."""
        room = self.room | needed
        if room == self.room:
            raise RuntimeError(f"a change does not fit even with room {room}")
        if room not in self._roomier:
            self._roomier[room] = make_plan(self.network, replace(self.method, solver=self.solver), room)
        return self._roomier[room]

    def suited_to(self, diameter_m: Floats) -> "Plan":
        """The spanning tree avoids the file's hairline pipes, and a scenario may have others."""
        network, thin = self.network, hairlines(self.network, diameter_m)
        if not thin.any() or (thin == hairlines(network, network.links.diameter_m)).all():
            return self
        return make_plan(
            replace(network, links=replace(network.links, diameter_m=diameter_m.copy())),
            self.method,
            self.room,
        )

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getstate__(self) -> tuple[str, dict[str, Any]]:
        return source_hash(__name__), dict(vars(self))

    def __setstate__(self, pickled: tuple[str, dict[str, Any]]) -> None:
        # Other kernels would read the records at the wrong places.
        if pickled[0] != source_hash(__name__):
            raise InputError("this was pickled by another version of nshyd; use the same one on both sides")
        vars(self).update(pickled[1])


def make_plan(network: Network, method: Method, room: int = Room.USUAL) -> Plan:
    """Analyse the network, and work out its state at time zero."""
    began, method = thread_seconds(), method.settled(network)
    solver, name, graph = plan_solver(network, method, room)
    period = plan_period(solver)
    prepare(period)
    blueprint, start = lay_out_block(period)
    return Plan(
        network=network,
        method=method,
        solver=name,
        loop_count=graph.loop_count,
        setup_s=thread_seconds() - began,
        blueprint=blueprint,
        start=start,
        steps_per_call=max(_WORK_PER_CALL // work_per_step(solver), 1),
        most_events=len(solver.state.switches.slot),
        most_conditions=most_conditions(solver.state),
        most_spans=MOST_STAGES if is_implicit(solver.state) else 1,
        room=room,
    )
