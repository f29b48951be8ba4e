"""Draw a fire flow at each hydrant in turn, at one instant of the period."""

from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import part_size
from nshyd.network.codes import Kind
from nshyd.network.model import Flags, Floats, Ints, Network
from nshyd.network.units import Units
from nshyd.results.quantities import QUANTITIES
from nshyd.results.solutions import Present
from nshyd.simulation.many import Rows
from nshyd.simulation.plan import make_plan
from nshyd.solvers.method import Method
from nshyd.studies.common.cases import is_a_setting, least_head_m, service_pressure, total_demand
from nshyd.studies.common.demand import find_demand
from nshyd.studies.common.tables import named
from nshyd.studies.fireflow.onset import at_onset, pared_down
from nshyd.studies.fireflow.search import CURVE_POINTS
from nshyd.studies.fireflow.testing import STEPS_PER_HYDRANT, Tester
from nshyd.text.moments import moment
from nshyd.text.wording import clock, listed

_USUAL_GPM, _USUAL_LPS = 1000.0, 60.0
_NEAR_PEAK = 0.8  # of the peak demand
_ARRAYS = (
    *("residual_pressure", "meets_requirement", "available_flow"),
    *("limiting_junction", "limiting_valve", "limiting_pipe", "solves", "failure"),
)


class Request(NamedTuple):
    """In the file's units. None asks for the default."""

    hydrants: Ints | None = None  # every junction
    own_flows: Floats | None = None  # [hydrant]; NaN where `flow` holds
    flow: float | None = None
    min_pressure: float | None = None
    max_velocity: float | None = None  # no limit
    time_s: int | None = None  # that of peak demand
    has_curves: bool = False


class FireFlow:
    """`warnings` says what would make its answers mislead."""

    def __init__(self, network: Network, request: Request, method: Method) -> None:
        self.network, self.request, units, count = network, request, network.units, network.junction_count
        given = np.arange(count) if request.hydrants is None else request.hydrants
        order = np.argsort(given)
        self.hydrants, self.count = given[order].astype(np.int32), len(given)
        if not self.count:
            raise InputError(f"{network.name}: there is no hydrant to test")
        self.part_size = part_size(self.count, count + len(network.link_ids), STEPS_PER_HYDRANT)
        self.flow = _usual_flow(units) if request.flow is None else request.flow
        own = np.full(self.count, np.nan) if request.own_flows is None else request.own_flows[order]
        self.required_flows = np.where(np.isnan(own), self.flow, own)
        self.min_pressure = service_pressure(units) if request.min_pressure is None else request.min_pressure

        onset = at_onset(make_plan(network, method), request.time_s)
        self.time_s, self.demand_m3s, present = onset.period.time, total_demand(onset), Present(onset)
        self.peak = find_demand(network).total
        self.static_pressures = QUANTITIES["pressures"].formula(present)[:count]
        has_demand = np.zeros(count, bool)
        has_demand[network.demands.junction[network.demands.base_m3s > 0]] = True
        least_m = least_head_m(network, self.min_pressure, method.tol)
        is_low = ~(self.static_pressures * units.pressure_m + network.elevation_m[:count] >= least_m)
        most_m3s = _most_flows(network, request.max_velocity)
        # These two would leave every hydrant with no flow at all.
        self.is_already_below = has_demand & is_low
        self.is_already_fast = np.abs(present.flows) * units.flow_m3s > most_m3s
        self.is_no_hydrant = ~has_demand & (is_low | _is_suction(network)) & (request.hydrants is None)

        floor_m = np.where(has_demand & ~is_low, least_m, np.nan)
        most_m3s[self.is_already_fast], has_plateau = np.nan, is_a_setting(network, self.min_pressure)
        self.shared = Tester(pared_down(onset), least_m, floor_m, most_m3s, has_plateau)

    @property
    def shapes(self) -> Shapes:
        curves = ("curve_flow", "curve_pressure") if self.request.has_curves else ()
        return dict.fromkeys(_ARRAYS, ()) | dict.fromkeys(curves, (CURVE_POINTS,))

    def work(self, span: range) -> Work:
        required_m3s = self.required_flows[span.start : span.stop] * self.network.units.flow_m3s
        return partial(
            _run_part, self.hydrants[span.start : span.stop], required_m3s, self.request.has_curves
        )

    @property
    def warnings(self) -> list[str]:
        network, peak, said = self.network, self.peak, []
        if self.demand_m3s < _NEAR_PEAK * peak.peak:
            now, then = (moment(time_s, network.times.start_clock_s) for time_s in (self.time_s, peak.peak_s))
            said.append(
                f"demand at {now} is {self.demand_m3s / peak.peak:.0%} of its peak, so hydrants may seem "
                f"stronger than they are; the peak is at {then}, and a time of {clock(peak.peak_s)} tests it"
            )
        if below := named(np.flatnonzero(self.is_already_below), network.node_ids):
            cause = "these demand junctions are below the minimum pressure with no fire"
            said.append(f"{cause}, and limit no other hydrant: {listed(below)}")
        if fast := named(np.flatnonzero(self.is_already_fast), network.link_ids):
            cause = "these pipes are above the greatest velocity with no fire"
            said.append(f"{cause}, and limit no hydrant: {listed(fast)}")
        own = self.request.own_flows
        if self.request.flow is not None and own is not None and not np.isnan(own).any():
            said.append(f"the flow of {self.flow:g} has no effect, since every hydrant has its own")
        return said


def _usual_flow(units: Units) -> float:
    flow, unit = (_USUAL_LPS, "LPS") if units.is_metric else (_USUAL_GPM, "GPM")
    return round(flow * Units(unit).exact_flow_m3s / units.exact_flow_m3s, 9)


def _most_flows(network: Network, velocity: float | None) -> Floats:
    """[link]: q = v·π/4·d², or NaN where there is no limit."""
    velocity_ms = np.nan if velocity is None else velocity * network.units.length_m
    is_pipe = network.links.kind <= Kind.CHECK_VALVE
    return np.where(is_pipe, velocity_ms * np.pi / 4 * network.links.diameter_m**2, np.nan)


def _is_suction(network: Network) -> Flags:
    inlets = network.links.start[network.pumps.link]
    return np.bincount(inlets, minlength=len(network.node_ids))[: network.junction_count] > 0


def _run_part(
    hydrants: Ints, required_m3s: Floats, has_curves: bool, tester: Tester, stop: Event | None
) -> Rows:
    rows = tester.test(hydrants, required_m3s, stop)
    return rows | tester.trace(hydrants, required_m3s, stop) if has_curves else rows
