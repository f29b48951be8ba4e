"""Check a solution against conservation of mass, each link's law, and the meaning of each status.

Nothing here comes from nshyd's laws or solvers. The laws are in feet and cubic feet per second, in which
EPANET defines them, so that nshyd's metric constants are checked too.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nshyd.network.codes import NONE, Friction, Kind, Status

FOOT = 0.3048
CFS = FOOT**3
STATUS_HEAD_M = 0.0005 * FOOT  # the dead bands within which a link may have either status
STATUS_FLOW_M3S = 0.0001 * CFS
UNBOUNDED_M = 1e9
REGULATORS = (Kind.PRV, Kind.PSV, Kind.FCV)


class Snapshot(NamedTuple):
    """One solution in SI units. Settings are in the terms of `Network.links`."""

    time_s: int
    head: np.ndarray
    flow: np.ndarray
    status: np.ndarray
    setting: np.ndarray


class Violation(NamedTuple):
    kind: str
    time_s: int
    detail: str


@dataclass(frozen=True)
class Tolerance:
    head_m: float = 2e-5
    flow_m3s: float = 1e-8


def setting_unit(network, link):
    """The size in SI of one unit of a link's setting, as a file or a report gives it."""
    kind, units = network.links.kind[link], network.units
    if kind in (Kind.PRV, Kind.PSV, Kind.PBV):
        return units.pressure_m
    return units.flow_m3s if kind == Kind.FCV else 1.0


def snapshots(results):
    """Yield each reported solution. The settings follow from the events."""
    network, units = results.network, results.network.units
    setting, events = network.links.setting.copy(), list(results.events)
    for row, time in enumerate(results.times.tolist()):
        while events and events[0].time_s <= time:
            event = events.pop(0)
            link = network.link_ids.index(event.link)
            setting[link] = event.setting * setting_unit(network, link)
        head, flow = results.heads[row] * units.length_m, results.flows[row] * units.flow_m3s
        yield Snapshot(time, head, flow, results.status[row], setting.copy())


def violations(results):
    return [found for each in snapshots(results) for found in check(results.network, each, Tolerance())]


@np.errstate(invalid="ignore", over="ignore")  # a run that diverged has infinite heads
def check(network, snapshot, tolerance):
    return [
        Violation(kind, snapshot.time_s, text) for kind, text in _Audit(network, snapshot, tolerance).run()
    ]


def parts(network, is_joining, fixed=()):
    """Label the nodes by connected part. Label 0 is for all that reach a source or a `fixed` node."""
    neighbours = defaultdict(list)
    for start, end in zip(
        *(x[is_joining].tolist() for x in (network.links.start, network.links.end)), strict=True
    ):
        neighbours[start].append(end)
        neighbours[end].append(start)
    count = len(network.node_ids)
    labels = [None] * count
    seeds = [[*range(network.junction_count, count), *fixed], *([node] for node in range(count))]
    for label, pending in enumerate(seeds):
        while pending:
            if labels[node := pending.pop()] is None:
                labels[node] = label
                pending += neighbours[node]
    return np.array(labels)


def friction_factor(reynolds, relative_roughness):
    def turbulent(re):
        return 0.25 / math.log10(relative_roughness / 3.7 + 5.74 / re**0.9) ** 2

    if reynolds <= 2000:
        return 64 / reynolds
    if reynolds >= 4000:
        return turbulent(reynolds)
    # Hermite's cubic through the values and slopes at the two ends.
    t, end_slope = reynolds / 2000 - 1, 2000 * (turbulent(4000.5) - turbulent(3999.5))
    from_laminar = (1 - t) ** 2 * ((1 + 2 * t) * 0.032 - t * 0.032)
    return from_laminar + t * t * ((3 - 2 * t) * turbulent(4000) + (t - 1) * end_slope)


def minor_loss(coefficient, diameter_m, flow_m3s):
    q = flow_m3s / CFS
    return FOOT * 0.02517 * coefficient * q * abs(q) / (diameter_m / FOOT) ** 4


def pipe_loss(network, link, flow_m3s):
    links, friction = network.links, network.options.friction
    length, d, roughness = links.length_m[link] / FOOT, links.diameter_m[link] / FOOT, links.roughness[link]
    q = abs(flow_m3s) / CFS
    if q < 1e-30:
        return 0.0
    if friction == Friction.HAZEN_WILLIAMS:
        feet = 4.727 * length * (q / roughness) ** 1.852 / d**4.871
    elif friction == Friction.CHEZY_MANNING:
        feet = (4 / (1.49 * math.pi)) ** 2 * 4**1.333 * length * (roughness * q) ** 2 / d**5.333
    else:
        speed = q / (math.pi * d * d / 4)
        reynolds = speed * d / (network.options.viscosity_m2s / FOOT**2)
        feet = friction_factor(reynolds, roughness / FOOT / d) * length / d * speed**2 / (2 * 32.2)
    return math.copysign(feet * FOOT, flow_m3s) + minor_loss(links.minor_loss[link], d * FOOT, flow_m3s)


def _points(network, link):
    curves, curve = network.curves, network.links.curve[link]
    rows = slice(curves.start[curve], curves.start[curve + 1])
    return curves.x[rows], curves.y[rows]


def _extended(xs, ys, x):
    i = min(max(np.searchsorted(xs, x), 1), len(xs) - 1)
    return ys[i - 1] + (x - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])


def pump_gain(network, link, speed, flow_m3s):
    if network.links.curve[link] == NONE:
        horsepower = network.pumps.power_kw[network.pumps.link == link][0] / 0.7457
        return FOOT * 8.814 * horsepower * speed**3 / (flow_m3s / CFS) if flow_m3s > 0 else math.inf
    (flows, gains), q = _points(network, link), flow_m3s / speed
    if len(flows) == 1:
        flows, gains = [0, flows[0], 2 * flows[0]], [1.33334 * gains[0], gains[0], 0]
    if len(flows) != 3 or flows[0] != 0:
        return speed**2 * _extended(flows, gains, q)
    power = math.log((gains[0] - gains[2]) / (gains[0] - gains[1]), flows[2] / flows[1])
    return speed**2 * (gains[0] - (gains[0] - gains[1]) * math.copysign(abs(q / flows[1]) ** power, q))


def _shutoff_gain(network, link, speed):
    if network.links.curve[link] == NONE:
        return UNBOUNDED_M / 2
    flows, _ = _points(network, link)
    return pump_gain(network, link, speed, speed * flows[0] if len(flows) > 1 else 0)


def valve_loss(network, link, setting, flow_m3s):
    """For a valve that is not regulating. A PCV's curve must reach 100%."""
    kind, coefficient = network.links.kind[link], network.links.minor_loss[link]
    if kind == Kind.GPV:
        return math.copysign(_extended(*_points(network, link), abs(flow_m3s)), flow_m3s)
    if kind == Kind.TCV and not math.isnan(setting):
        coefficient = setting
    elif kind == Kind.PCV and setting < 100:
        has_curve = network.links.curve[link] != NONE
        coefficient /= ((np.interp(setting, *_points(network, link)) if has_curve else setting) / 100) ** 2
    loss = minor_loss(coefficient, network.links.diameter_m[link], flow_m3s)
    if kind == Kind.PBV and setting > abs(loss):
        return setting
    return loss if coefficient else 1e-6 * FOOT * flow_m3s / CFS


def jump(network, link, setting):
    """The flow at which a valve's loss jumps from −h to h, and that h; 0 if there is no jump."""
    kind, coefficient = network.links.kind[link], network.links.minor_loss[link]
    if kind == Kind.GPV:
        return 0.0, max(_extended(*_points(network, link), 0.0), 0.0)
    if kind == Kind.PBV and setting > 0 and coefficient:
        return -math.sqrt(setting / minor_loss(coefficient, network.links.diameter_m[link], 1.0)), setting
    return 0.0, 0.0


def _factor(network, pattern, time_s):
    if pattern == NONE:
        return 1.0
    factors = network.patterns.factor[network.patterns.start[pattern] : network.patterns.start[pattern + 1]]
    return factors[(time_s + network.times.pattern_start_s) // network.times.pattern_step_s % len(factors)]


class _Audit:
    """Each check yields (kind, detail). A comparison with an unknown head is false, so it finds no fault."""

    def __init__(self, network, snapshot, tolerance):
        self.network, self.links, self.tolerance = network, network.links, tolerance
        self.time_s, self.head, self.flow, self.status, self.setting = snapshot
        self.count = network.junction_count
        self.head_band = STATUS_HEAD_M + tolerance.head_m
        self.flow_band = STATUS_FLOW_M3S + tolerance.flow_m3s
        self.part = parts(network, self.status > Status.CLOSED)

        demands = network.demands
        factors = [_factor(network, pattern, self.time_s) for pattern in demands.pattern]
        self.requested = np.bincount(demands.junction, demands.base_m3s * factors, self.count)
        self.requested = self.requested * network.options.demand_multiplier
        self.leak_area, self.leak_growth = np.zeros((2, self.count))
        for link in np.flatnonzero(self.links.leak_area_m2 + self.links.leak_expansion_m2_per_m):
            ends = [node for node in (self.links.start[link], self.links.end[link]) if node < self.count]
            for node in ends:
                self.leak_area[node] += self.links.leak_area_m2[link] / len(ends)
                self.leak_growth[node] += self.links.leak_expansion_m2_per_m[link] / len(ends)

        sources, level = network.sources, (self.head - network.elevation_m)[self.count :]
        is_full = sources.is_tank & ~sources.can_overflow & (level >= sources.max_level_m - 1e-9)
        is_empty = sources.is_tank & (level <= sources.min_level_m + 1e-9)
        self.full, self.empty = (set(self.count + np.flatnonzero(x)) for x in (is_full, is_empty))

    def run(self):
        yield from self.check_sources()
        yield from self.check_junctions()
        judged = self.judged_heads()
        for link, name in enumerate(self.network.link_ids):
            start, end = self.links.start[link], self.links.end[link]
            if self.status[link] > Status.CLOSED:
                fault = self.fault_while_open(link, start, end)
            else:
                fault = self.fault_while_shut(link, start, end, judged[start], judged[end])
            if fault:
                state = f"{Kind(self.links.kind[link]).name} {Status(self.status[link]).name.lower()}"
                heads = f"heads {self.head[start]:.5f} to {self.head[end]:.5f}"
                numbers = f"{1000 * self.flow[link]:.6g} L/s, {heads}, setting {self.setting[link]:.5g}"
                yield f"{state}: {fault}", f"{name}, {numbers}"

    def check_sources(self):
        network, sources = self.network, self.network.sources
        for source, node in enumerate(range(self.count, len(self.head))):
            bottom = network.elevation_m[node]
            if sources.is_tank[source]:
                # Whole seconds let a tank end a step just below its minimum.
                low, high = bottom + sources.min_level_m[source] - 0.05, bottom + sources.max_level_m[source]
            else:
                factor = _factor(network, sources.head_pattern[source], self.time_s)
                low = high = (bottom + sources.initial_level_m[source]) * factor
            if not low - 1e-6 <= self.head[node] <= high + 1e-6:
                yield "wrong head at a source", f"{network.node_ids[node]} has {self.head[node]:.5f}"

    def outflow(self, head):
        """What each junction would lose at these heads."""
        options, pressure = self.network.options, head - self.network.elevation_m[: self.count]
        positive, demand = np.maximum(pressure, 0), self.requested
        if options.pressure_driven:
            span = options.required_pressure_m - options.minimum_pressure_m
            share = np.clip((pressure - options.minimum_pressure_m) / span, 0, 1) ** options.pressure_exponent
            demand = np.where(demand > 0, demand * share, demand)
        driving = pressure if options.emitter_backflow else positive
        emitted = self.network.emitter * np.sign(driving) * np.abs(driving) ** options.emitter_exponent
        leaked = 0.6 * (self.leak_area + self.leak_growth * positive) * np.sqrt(2 * 32.2 * FOOT * positive)
        return demand + emitted + leaked

    def check_junctions(self):
        nodes, head = len(self.head), self.head[: self.count]
        inflow = np.bincount(self.links.end, self.flow, nodes) - np.bincount(
            self.links.start, self.flow, nodes
        )
        least, most = (self.outflow(head + sign * self.tolerance.head_m) for sign in (-1, 1))
        for node, name in enumerate(self.network.junction_ids):
            is_dry = math.isnan(head[node])
            low, high = (0, 0) if is_dry else (least[node], most[node])
            if not low - self.tolerance.flow_m3s <= inflow[node] <= high + self.tolerance.flow_m3s:
                kind = "water without a head" if is_dry else "mass balance"
                yield kind, f"{name} gets {1000 * inflow[node]:.6g} L/s and loses {1000 * low:.6g}"
            if is_dry and self.part[node] == 0:
                yield "no head though connected", name
            # A negative demand is a source too.
            if (
                not is_dry
                and self.part[node]
                and self.requested[self.part[: self.count] == self.part[node]].min() >= 0
            ):
                yield "head without a source", name

    def judged_heads(self):
        """A part with no source drains to its lowest outlet, or without bound if its demand is fixed."""
        judged, is_dry = self.head.copy(), np.isnan(self.head)
        if not is_dry.any():
            return judged
        network, options = self.network, self.network.options
        is_driven = (self.requested > 0) & options.pressure_driven
        is_leaky = network.emitter + self.leak_area + self.leak_growth > 0
        above = np.minimum(
            np.where(is_driven, options.minimum_pressure_m, np.inf), np.where(is_leaky, 0, np.inf)
        )
        outlet = network.elevation_m[: self.count] + above
        for part in set(self.part[is_dry]) - {0}:
            members = np.flatnonzero(self.part == part)
            need = self.requested[members][~is_driven[members]].sum()
            if need > self.tolerance.flow_m3s:
                judged[members] = -UNBOUNDED_M
            elif np.isfinite(lowest := outlet[members].min()):
                judged[members] = lowest if need == 0 else np.nan
            elif need < -self.tolerance.flow_m3s:
                judged[members] = UNBOUNDED_M
        return judged

    def held_head(self, link):
        node = self.links.end[link] if self.links.kind[link] == Kind.PRV else self.links.start[link]
        return node, self.network.elevation_m[node] + self.setting[link]

    def excess(self, link, upstream, downstream):
        """How far a PRV's outlet is above its setting, or a PSV's inlet below."""
        held = self.held_head(link)[1]
        return downstream - held if self.links.kind[link] == Kind.PRV else held - upstream

    def is_barred(self, giver, taker):
        return giver in self.empty or taker in self.full

    def fault_while_open(self, link, start, end):
        kind, status, setting, flow = (
            self.links.kind[link],
            self.status[link],
            self.setting[link],
            self.flow[link],
        )
        drop = self.head[start] - self.head[end]
        if abs(flow) > self.flow_band and self.is_barred(*((start, end) if flow > 0 else (end, start))):
            return "drains an empty tank or fills a full one"
        is_regulator = kind in REGULATORS and not math.isnan(setting)
        if flow < -self.flow_band and (kind == Kind.CHECK_VALVE or (is_regulator and kind != Kind.FCV)):
            return "flows backwards"
        if kind <= Kind.CHECK_VALVE:
            loss = pipe_loss(self.network, link, flow)
        elif kind == Kind.PUMP:
            loss = -pump_gain(self.network, link, setting, flow)
            if -drop > pump_gain(self.network, link, setting, 0) + self.head_band:
                return "flows backwards"
        else:
            loss = valve_loss(self.network, link, setting, flow)
        at_flow, height = jump(self.network, link, setting)
        if height and abs(flow - at_flow) <= self.tolerance.flow_m3s:
            return "is held outside its jump" if abs(drop) > height + self.head_band else None
        if is_regulator:
            if kind == Kind.FCV:
                excess, band = flow - setting, self.flow_band
            else:
                excess, band = self.excess(link, self.head[start], self.head[end]), self.head_band
            if status == Status.ACTIVE:
                if abs(excess) > (self.tolerance.flow_m3s if kind == Kind.FCV else self.tolerance.head_m):
                    return "misses its setting"
                return "loses less than when fully open" if drop < loss - self.head_band else None
            if excess > band and not (status == Status.CANNOT_HOLD and self.is_only_way(link)):
                return "should throttle"
        if abs(drop - loss) > self.tolerance.head_m + 1e-8 * abs(drop):
            return "breaks its law"
        return None

    def is_only_way(self, link):
        """Would one side of this valve have nothing to fix its head, if the valve throttled?"""
        part = self.parts_if_throttling(link)
        return part[self.links.start[link]] != part[self.links.end[link]]

    def parts_if_throttling(self, link):
        is_throttling = (self.status == Status.ACTIVE) & np.isin(self.links.kind, REGULATORS)
        is_joining = (self.status > Status.CLOSED) & ~is_throttling
        is_joining[link] = False
        return parts(self.network, is_joining)

    def is_beside_starved_part(self, start, end):
        """A part whose only valve had to open past its setting has no water to spare."""
        for valve in np.flatnonzero(self.status == Status.CANNOT_HOLD):
            ends, is_joining = [self.links.start[valve], self.links.end[valve]], self.status > Status.CLOSED
            is_joining[valve] = False
            if self.links.kind[valve] == Kind.FCV:
                is_past = self.flow[valve] > self.setting[valve]
            else:
                is_past = self.excess(valve, *self.head[ends]) > 0
            for part in (self.parts_if_throttling(valve), parts(self.network, is_joining)):
                if is_past and {part[start], part[end]} & set(part[ends]) - {0}:
                    return True
        return False

    def has_outlet(self, inlet, outlet):
        """Could a pump that meets any head get rid of water?"""
        reached, pending, links = {outlet}, [outlet], self.links
        while pending:
            node = pending.pop()
            is_two_way = ~np.isin(links.kind, (Kind.CHECK_VALVE, Kind.PUMP)) & (self.status != Status.CLOSED)
            found = {*links.end[links.start == node], *links.start[(links.end == node) & is_two_way]}
            pending += [other for other in found - reached if other < self.count]
            reached |= found
        junctions = [node for node in reached if node < self.count]
        takes = self.requested + self.network.emitter + self.leak_area + self.leak_growth
        return bool(reached - {*junctions, *self.full}) or inlet in junctions or takes[junctions].sum() > 0

    def fault_while_shut(self, link, start, end, upstream, downstream):
        kind, status, setting = self.links.kind[link], self.status[link], self.setting[link]
        if self.flow[link] != 0:
            return "passes water"
        is_automatic = kind == Kind.CHECK_VALVE or (kind in (Kind.PRV, Kind.PSV) and not math.isnan(setting))
        if status == Status.CLOSED and not is_automatic:
            return None if self.may_be_closed(link) else "nothing closed it"
        if math.isnan(self.head[start]) and upstream < UNBOUNDED_M and (is_automatic or kind == Kind.PUMP):
            return None  # it has nothing to pass on
        if math.isnan(self.head[start]) and math.isnan(self.head[end]):
            return None
        push = upstream - downstream
        if kind == Kind.GPV and abs(push) <= jump(self.network, link, setting)[1] + self.head_band:
            return None
        if self.is_beside_starved_part(start, end):
            return None
        if kind == Kind.PUMP and self.links.curve[link] == NONE and not self.has_outlet(start, end):
            return None
        if kind == Kind.PUMP:
            push += _shutoff_gain(self.network, link, setting)
        elif kind == Kind.PBV and not math.isnan(setting):
            push -= setting
        if push > self.head_band and not self.is_barred(start, end):
            is_satisfied = is_automatic and kind != Kind.CHECK_VALVE
            if not (is_satisfied and self.excess(link, upstream, downstream) > -self.head_band):
                return "should open"
        if push < -self.head_band and not (is_automatic or kind == Kind.PUMP or self.is_barred(end, start)):
            return "should open"
        return None

    def may_be_closed(self, link):
        network = self.network
        patterned = network.pumps.link[network.pumps.speed_pattern != NONE]
        commanded = np.concatenate([network.controls.link, network.rules.actions.link, patterned])
        return self.links.status[link] == Status.CLOSED or link in commanded
