"""Shut each link or segment in turn, under pressure-driven demand, and see what service is lost."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from nshyd.errors import InputError
from nshyd.execution.job import Work
from nshyd.execution.packing import Shapes
from nshyd.execution.sizing import scenarios_per_part
from nshyd.network.codes import NEVER_S
from nshyd.network.limits import LEAST_PRESSURE_GAP_M, checked_duration
from nshyd.network.model import Ints, Network
from nshyd.profiles.valves import Valves
from nshyd.scenarios.keep import checked_keep
from nshyd.simulation.conditions import Condition
from nshyd.simulation.many import Rows
from nshyd.solvers.method import Method
from nshyd.studies.common.cases import least_head_m, pipes_of, service_pressure
from nshyd.studies.criticality.replay import Outages, Timing
from nshyd.text.wording import clock
from nshyd.topology.segments import Segments, find_segments

_NOISE = 1e-7  # a smaller share of all demand is the solver's tolerance at work, and must not decide ranks
_NUMBERS = (
    *("demand_lost", "junctions_below", "junctions_cut_off"),
    *("volume_lost", "first_failure_s", "recovered_s", "customers_affected", "customers_cut_off"),
)


class Request(NamedTuple):
    """Pressures are in the file's unit. None asks for the default."""

    links: Collection[int] | None = None  # every pipe, or every segment
    valves: Valves | None = None  # links are shut alone
    min_pressure: float | None = None
    required_pressure: float | None = None
    start_s: int | None = None
    length_s: int | None = None  # to the end
    duration_s: float | None = None


class Criticality:
    """`cases` are links, or with valves, segments. `warnings` says what was asked for and cannot be had."""

    def __init__(self, network: Network, request: Request, method: Method) -> None:
        self.valves, self.warnings, units = request.valves, list[str](), network.units
        self.segments: Segments | None = None
        if request.valves is None:
            self.cases = sorted(pipes_of(network).tolist() if request.links is None else request.links)
        else:
            self.segments = segments = find_segments(network, request.valves)
            chosen = range(segments.count) if request.links is None else segments.of_link[list(request.links)]
            self.cases = sorted(set(map(int, chosen)))
        self.count = len(self.cases)
        if not self.count:
            raise InputError(f"{network.name}: there is no pipe to close; name links with --links")
        self.min_pressure = service_pressure(units) if request.min_pressure is None else request.min_pressure
        self.network = network = pressure_driven(network, request.min_pressure, request.required_pressure)
        self.timing = self._timing(request)
        keep = checked_keep(network, ("min_pressures", "unmet_demand"), self.timing.duration_s)
        self.part_size = scenarios_per_part(network, keep, self.count)
        least_m = least_head_m(network, self.min_pressure, method.tol)
        self.shared = Outages(network, method, self.timing, least_m)
        self._has_inflow = np.zeros(len(network.node_ids), bool)
        self._has_inflow[network.junction_count :] = True
        self._has_inflow[network.demands.junction[_may_be_negative(network)]] = True
        self._takes_orders = np.zeros(len(network.link_ids), bool)
        self._takes_orders[network.controls.link] = self._takes_orders[network.rules.actions.link] = True

    @property
    def shapes(self) -> Shapes:
        bits = {"is_cut_off": (-(-self.network.junction_count // 8),)} if self.segments else {}
        return dict.fromkeys((*_NUMBERS, "warnings", "failure"), ()) | bits

    def work(self, span: range) -> Work:
        return partial(_run_part, [self._shut(self.cases[at]) for at in span], self.segments is not None)

    def _shut(self, case: int) -> Ints:
        """A segment with no water of its own runs dry once the links at its edge are shut.

        Those within it are shut too if they take orders, or a rule might close one for good.
        """
        if self.segments is None:
            return np.array([case], np.int32)
        links, of_node, ends = self.segments.closed_links(case), self.segments.of_node, self.network.links
        if self._has_inflow[self.segments.nodes(case)].any():
            return links
        is_edge = (of_node[ends.start[links]] != case) | (of_node[ends.end[links]] != case)
        return links[is_edge | self._takes_orders[links]]

    def _timing(self, request: Request) -> Timing:
        network, start_s, length_s = self.network, request.start_s or 0, request.length_s
        duration_s = checked_duration(network, request.duration_s)
        if length_s == 0:
            raise InputError("an outage must last longer than 0 s")
        end_s = NEVER_S if length_s is None else start_s + length_s
        if length_s and end_s > duration_s and request.duration_s is None:
            duration_s = checked_duration(network, end_s + length_s)
            self.warnings.append(
                f"the file's run ends at {clock(network.times.duration_s)}, before the outage does, "
                f"so it goes on to {clock(duration_s)}"
            )
        if (start_s or length_s) and start_s >= duration_s:
            cause = f"the outage starts at {clock(start_s)}, and the run ends at {clock(duration_s)}"
            raise InputError(f"{network.name}: {cause}; give a longer duration")
        if length_s and end_s > duration_s:
            self.warnings.append(
                f"the run ends at {clock(duration_s)}, before the outage does at {clock(end_s)}"
            )
        return Timing(start_s, end_s, duration_s)


def _may_be_negative(network: Network) -> np.ndarray:
    """[row of demand]"""
    return (network.demands.base_m3s < 0) | (
        (network.patterns.factor < 0).any() & (network.demands.base_m3s != 0)
    )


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


def _run_part(cases: Sequence[Ints], names_cut_off: bool, outages: Outages, stop: Event | None) -> Rows:
    runs, before = zip(*(outages.run(links, stop) for links in cases), strict=True)
    units, usual = outages.network.units, outages.unchanged

    def column(name: str) -> np.ndarray:
        return np.array([getattr(seen, name) for seen in runs])

    def beyond_usual(name: str, all_demand: float) -> np.ndarray:
        lost = column(name) - [getattr(seen, name) for seen in before]
        return np.where(np.abs(lost) < _NOISE * all_demand, 0.0, lost)

    reported_m, lowest_m = column("lowest_reported_m"), column("lowest_m")
    # A dead end behind a shut valve may have a head in one plan, and none in another.
    was_m = np.minimum([seen.lowest_reported_m for seen in before], usual.lowest_reported_m)
    fails = lowest_m < outages.floor_m
    is_affected, is_cut_off = fails.any(axis=1), (fails & (lowest_m == -np.inf)).any(axis=1)
    numbers = {
        "demand_lost": beyond_usual("unmet_m3s", usual.demand_m3s) / units.flow_m3s,
        "junctions_below": ((reported_m < outages.least_m) & (was_m >= outages.least_m)).sum(1),
        "junctions_cut_off": ((reported_m == -np.inf) & (was_m > -np.inf)).sum(1),
        "volume_lost": beyond_usual("unmet_m3", usual.demand_m3s * outages.timing.duration_s)
        / units.length_m**3,
        "first_failure_s": column("first_failure_s"),
        "recovered_s": column("recovered_s"),
        "customers_affected": is_affected.sum(1),
        "customers_cut_off": is_cut_off.sum(1),
    }
    is_solved = column("failure") == ""
    # The unmet demand is what the study measures, and needs no warning.
    warnings = np.where(is_solved, column("warnings") & ~(1 << Condition.DEMAND_NOT_MET), 0)
    rows = {name: np.where(is_solved, values, np.nan) for name, values in numbers.items()}
    rows |= {"warnings": warnings, "failure": column("failure").astype(object)}
    return rows | {"is_cut_off": np.packbits(is_cut_off & is_solved[:, None], 1)} if names_cut_off else rows
