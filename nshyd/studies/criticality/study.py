"""Close each link in turn, under pressure-driven demand, and see what service is lost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

import numpy as np

from nshyd.errors import InputError
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import scenarios_per_part
from nshyd.network.limits import LEAST_PRESSURE_GAP_M
from nshyd.network.model import Flags, Network
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.keep import Keep, Kept, Rows, checked_keep
from nshyd.scenarios.runner import Runner
from nshyd.scenarios.spells import Spells, closures
from nshyd.simulation.conditions import Condition
from nshyd.simulation.engine import Engine
from nshyd.simulation.plan import Plan, make_plan
from nshyd.solvers.method import Method
from nshyd.studies.common.cases import NotConverged, pipes_of, service_pressure, total_demand

_NOISE = 1e-7  # a smaller share of all demand is the solver's tolerance at work, and must not decide ranks


@dataclass(frozen=True, eq=False)
class Baseline:
    """The network with nothing closed. Flows are means over report times."""

    demand: float
    unmet_demand: float
    is_below: Flags  # [junction]: under the threshold, or cut off
    is_cut_off: Flags


class Criticality:
    """Pressures and flows are in the file's units. Without `links`, every pipe is tried."""

    def __init__(
        self,
        network: Network,
        links: Sequence[int] | None,
        min_pressure: float | None,
        required_pressure: float | None,
        duration_s: int,
        method: Method,
    ) -> None:
        self.links = sorted(pipes_of(network).tolist() if links is None else links)
        self.count = len(self.links)
        if not self.count:
            raise InputError(f"{network.name}: there is no pipe to close; name links with --links")
        self.min_pressure = service_pressure(network.units) if min_pressure is None else min_pressure
        self.network = pressure_driven(network, min_pressure, required_pressure)
        self.keep = checked_keep(self.network, ("min_pressures", "unmet_demand"), duration_s)
        self.part_size = scenarios_per_part(self.network, self.keep, self.count)
        self.shared = Runner(make_plan(self.network, method))
        self.baseline = self._baseline()

    @property
    def shapes(self) -> Shapes:
        rows = Kept(self.keep, 0).rows()
        shapes = {name: array.shape[1:] for name, array in rows.items() if name not in self.keep.names}
        return shapes | dict.fromkeys(("demand_lost", "junctions_below", "junctions_cut_off"), ())

    def work(self, span: range) -> Work:
        outages = Changes.of(len(span), spells=Spells.of([closures([self.links[at]]) for at in span]))
        return partial(_run_part, outages, self.keep, self.baseline, self.min_pressure)

    def _baseline(self) -> Baseline:
        network = self.network
        rows = self.shared.run(Changes.of(1), self.keep).rows()
        if rows["failure"][0]:
            raise NotConverged(network, rows["failure"][0])
        pressures = rows["min_pressures"][0, : network.junction_count]
        return Baseline(
            demand=_mean_demand(self.shared.plan, self.keep.duration_s) / network.units.flow_m3s,
            unmet_demand=float(rows["unmet_demand"].sum()),
            is_below=~(pressures >= self.min_pressure),
            is_cut_off=np.isnan(pressures),
        )


def _mean_demand(plan: Plan, duration_s: int) -> float:
    """Over the report times, in m³/s."""
    engine, totals = Engine(plan, duration_s), []
    for _ in engine.instants():
        if engine.is_report_due:
            totals.append(total_demand(engine))
    return float(np.mean(totals))


def pressure_driven(network: Network, min_pressure: float | None, required: float | None) -> Network:
    """A pressure-driven file keeps its own law unless `required` is given, and a junction always does."""
    threshold = service_pressure(network.units) if min_pressure is None else min_pressure
    options, per_unit = network.options, network.units.pressure_m
    if not options.pressure_driven:
        options = replace(
            options, pressure_driven=True, minimum_pressure_m=0.0, required_pressure_m=threshold * per_unit
        )
    if required is not None:
        options = replace(options, required_pressure_m=required * per_unit)
    if options.required_pressure_m < options.minimum_pressure_m + LEAST_PRESSURE_GAP_M:
        least = (options.minimum_pressure_m + LEAST_PRESSURE_GAP_M) / per_unit
        raise InputError(
            f"the pressure that meets all demand must be {least:.3g} {network.units.labels['pressure']} "
            "or more; set it with --required-pressure"
        )
    return replace(network, options=options)


def _run_part(
    outages: Changes, keep: Keep, baseline: Baseline, threshold: float, runner: Runner, stop: Event | None
) -> Rows:
    rows = runner.run(outages, keep, stop).rows()
    pressures = rows.pop("min_pressures")[:, : runner.plan.network.junction_count]
    lost = rows.pop("unmet_demand").sum(axis=1) - baseline.unmet_demand
    lost[np.abs(lost) < _NOISE * baseline.demand] = 0.0
    rows["warnings"] &= ~(1 << Condition.DEMAND_NOT_MET)  # that is what the study measures
    return rows | {
        "demand_lost": lost,
        "junctions_below": (~(pressures >= threshold) & ~baseline.is_below).sum(axis=1),
        "junctions_cut_off": (np.isnan(pressures) & ~baseline.is_cut_off).sum(axis=1),
    }
