"""Solve one instant again and again, each time with a fire at some junction."""

from array import array
from dataclasses import dataclass

import numpy as np

from nshyd.network.codes import Kind, Status
from nshyd.network.model import Flags, Floats
from nshyd.results.quantities import QUANTITIES
from nshyd.results.solutions import Present
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.simulation.engine import Engine


@dataclass(frozen=True, eq=False)
class Outcome:
    is_converged: bool
    pressures: Floats  # [junction], in the file's unit
    is_forced: Flags  # [link]: a valve that passes more than its setting allows, since demands are fixed


class Fires:
    """Every fire starts from the same solved state, so none depends on those before it."""

    def __init__(self, onset: Engine) -> None:
        self.network, self._engine = onset.plan.network, onset.copy()
        self._onset, self._present = self._engine.save(), Present(self._engine)
        self._demand_m3s = onset.requested_m3s

    def without_fire(self) -> Outcome:
        self._engine.restore(self._onset)
        return self._outcome()

    def with_fire(self, junction: int, flow_m3s: float) -> Outcome:
        """Draw a flow on top of the junction's own demand. If a warm start fails, try a cold one."""
        demand = array("i", [junction]), array("d", [self._demand_m3s[junction] + flow_m3s])
        for is_cold in (False, True):
            self._engine.restore(self._onset)
            self._engine.change(PARAMETERS["demands"].setter, *demand)
            if is_cold:
                self._engine.forget_solution()
            if (outcome := self._outcome()).is_converged:
                break
        return outcome

    def _outcome(self) -> Outcome:
        self._engine.solve()
        period, network = self._engine.period, self.network
        is_forced = period.state.status[: len(network.link_ids)] == int(Status.CANNOT_HOLD)
        if is_forced.any():
            allowed_m3s = np.where(
                network.links.kind == Kind.FCV, period.state.setting[: len(is_forced)], 0.0
            )
            is_forced &= self._present.flows * network.units.flow_m3s > allowed_m3s
        pressures = QUANTITIES["pressures"].formula(self._present)[: network.junction_count]
        return Outcome(period.is_converged, pressures, is_forced)
