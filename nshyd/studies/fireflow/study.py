"""Draw a fire flow at each hydrant in turn, at one instant of the period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from nshyd.errors import InputError
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import part_size
from nshyd.network.codes import NONE
from nshyd.network.model import Flags, Network
from nshyd.network.units import Units
from nshyd.scenarios.keep import Rows
from nshyd.scenarios.runner import check_not_stopped
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import make_plan
from nshyd.solvers.method import Method
from nshyd.studies.common.cases import NotConverged, service_pressure
from nshyd.studies.fireflow.fires import Fires, Outcome
from nshyd.studies.fireflow.onset import at_onset
from nshyd.studies.fireflow.search import Trial, largest_flow

_USUAL_GPM, _USUAL_LPS = 1000.0, 60.0
_MOST_M3S = 10.0  # where the search ends, at a hydrant that nothing limits
_STEPS_PER_HYDRANT = 20  # a few solves, as steps of an extended period
_COLUMNS = {
    "residual_pressure": float,
    "meets_requirement": bool,
    "available_flow": float,
    "limiting_junction": np.int32,
    "limiting_valve": np.int32,
    "solves": np.int32,
    "failure": object,
}


@dataclass(frozen=True, eq=False)
class Test:
    """What is the same for every hydrant. The flow and the pressure are in the file's units."""

    flow: float
    min_pressure: float
    idle: Outcome  # with no fire
    is_watched: Flags  # [junction]: it must keep `min_pressure`


class FireFlow:
    """Without `hydrants`, every junction is one. Without `time_s`, the time is that of peak demand."""

    def __init__(
        self,
        network: Network,
        hydrants: Sequence[int] | None,
        flow: float | None,
        min_pressure: float | None,
        time_s: int | None,
        method: Method,
    ) -> None:
        self.network, count = network, network.junction_count
        self.hydrants = sorted(range(count) if hydrants is None else hydrants)
        self.count = len(self.hydrants)
        if not self.count:
            raise InputError(f"{network.name}: there is no hydrant to test")
        self.part_size = part_size(self.count, count + len(network.link_ids), _STEPS_PER_HYDRANT)
        self.shared = onset = at_onset(make_plan(network, method), time_s)
        onset.fix_demands()
        onset.solve()
        self.time_s, idle = onset.period.time, Fires(onset).without_fire()
        if not idle.is_converged:
            raise NotConverged(network, "did not converge with its demands fixed")
        min_pressure = service_pressure(network.units) if min_pressure is None else min_pressure
        self.static_pressures = idle.pressures
        has_demand = np.zeros(count, bool)
        has_demand[network.demands.junction[network.demands.base_m3s > 0]] = True
        # These would leave every hydrant with no flow at all.
        self.is_already_below = has_demand & ~(self.static_pressures >= min_pressure)
        flow = _usual_flow(network.units) if flow is None else flow
        self.test = Test(flow, min_pressure, idle, has_demand & ~self.is_already_below)

    @property
    def shapes(self) -> Shapes:
        return dict.fromkeys(_COLUMNS, ())

    def work(self, span: range) -> Work:
        return partial(_run_part, self.test, self.hydrants[span.start : span.stop])


def _usual_flow(units: Units) -> float:
    flow, unit = (_USUAL_LPS, "LPS") if units.is_metric else (_USUAL_GPM, "GPM")
    return round(flow * Units(unit).exact_flow_m3s / units.exact_flow_m3s, 9)


def _run_part(test: Test, hydrants: Sequence[int], onset: Engine, stop: Event | None) -> Rows:
    fires = Fires(onset)
    rows = [_Hydrant(test, junction, fires, stop).row() for junction in hydrants]
    columns = zip(_COLUMNS.items(), zip(*rows, strict=True), strict=True)
    return {name: np.array(cells, kind) for (name, kind), cells in columns}


class _Hydrant:
    def __init__(self, test: Test, junction: int, fires: Fires, stop: Event | None) -> None:
        self._test, self._junction, self._fires, self._stop = test, junction, fires, stop
        is_watched = test.is_watched.copy()
        is_watched[junction] = True
        self._watched = np.flatnonzero(is_watched)
        self._solved: dict[Trial, Outcome] = {}

    def row(self) -> tuple[Any, ...]:
        """Return a value for each of _COLUMNS."""
        test, network = self._test, self._fires.network
        flow_m3s = test.flow * network.units.flow_m3s
        idle, required = self._judge(0.0, test.idle), self._attempt(flow_m3s)
        available_m3s, limit = largest_flow(self._attempt, idle, required, max(_MOST_M3S, flow_m3s))
        solves = len(self._solved) - 1
        for trial in (required, limit):
            if trial and not self._solved[trial].is_converged:
                flow = f"{trial.flow_m3s / network.units.flow_m3s:.6g} {network.units.flow}"
                return np.nan, False, np.nan, NONE, NONE, solves, f"did not converge at a flow of {flow}"
        residual = np.nan
        if self._forced_valve(self._solved[required]) == NONE:
            residual = self._solved[required].pressures[self._junction]
        valve = self._forced_valve(self._solved[limit]) if limit else NONE
        junction = self._watched[limit.margin_m.argmin()] if limit and valve == NONE else NONE
        return residual, required.holds, available_m3s / network.units.flow_m3s, junction, valve, solves, ""

    def _attempt(self, flow_m3s: float) -> Trial:
        check_not_stopped(self._stop)
        return self._judge(flow_m3s, self._fires.with_fire(self._junction, flow_m3s))

    def _judge(self, flow_m3s: float, outcome: Outcome) -> Trial:
        network = self._fires.network
        margin_m = (outcome.pressures[self._watched] - self._test.min_pressure) * network.units.pressure_m
        margin_m[np.isnan(margin_m)] = -np.inf
        if not outcome.is_converged or self._forced_valve(outcome) != NONE:
            margin_m[:] = -np.inf
        trial = Trial(flow_m3s, margin_m)
        self._solved[trial] = outcome
        return trial

    def _forced_valve(self, outcome: Outcome) -> int:
        """A flow that an FCV or PSV passes only by giving up its setting is not really available."""
        is_forced = outcome.is_forced & ~self._test.idle.is_forced
        return int(is_forced.argmax()) if is_forced.any() else NONE
