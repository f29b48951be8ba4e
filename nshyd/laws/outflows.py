"""Outflows that depend on pressure: emitters, pressure-driven demand and leaks.

Each is q = a·pᵉ + b·p^1.5, with p the pressure above that at which flow begins:

    emitter                  q = C·p^γ
    pressure-driven demand   q = D·(p / (required − minimum))ᵉ, up to the full demand D
    leak                     q = 0.6·√(2g)·(A + M·p)·√p, for an area A that grows by M for each metre
    orifice                  q = Cd·A·√(2g·p)
"""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record
from nshyd.laws.pipes import LEAST_SLOPE
from nshyd.network.codes import NONE, Room
from nshyd.network.demands import demand_limits
from nshyd.network.model import Network
from nshyd.network.units import FOOT_M

_CRACK = 4.8149766 * math.sqrt(FOOT_M)  # 0.6·√(2g), in √m/s
_GRAVITY = 9.81  # for orifices, as in WNTR
SPARE_OUTFLOWS = 8


class OutflowLaws(Record):
    """Pressure-driven demands come first. Their `a` is for a full demand of 1 m³/s.

    The planned ones are edges of the graph. Spare ones follow, for leaks that open elsewhere.
    """

    demand_count: Fixed[int]
    planned: Fixed[int]
    has_demand: Fixed[Flags]  # [junction]: one of those demands is there
    emitter_at: Fixed[Ints]  # [junction]: a planned outflow with that law, or NONE
    orifice_at: Fixed[Ints]
    junction: Ints
    datum_m: Floats  # the head at which flow begins
    span_m: Fixed[Floats]  # from there to the head that meets a demand in full
    a: Floats
    constant_a: Fixed[Floats]  # without the leaks that come and go
    b: Fixed[Floats]
    exponent: Floats
    can_reverse: Flags

    @property
    def outlets(self) -> Ints:
        """The junctions of the planned ones."""
        return self.junction[: self.planned]


def outflow_laws(network: Network, room: int = Room.USUAL) -> OutflowLaws:
    """List the outflows: those of the file, and any that `room` asks for at every junction."""
    options, count = network.options, network.junction_count
    has_demand = np.full(count, options.pressure_driven and bool(room & Room.LINKS))
    has_demand[network.demands.junction[network.demands.base_m3s != 0]] = options.pressure_driven
    has_demand[network.firm_junctions] = False
    minimum_m, required_m, power = demand_limits(network)
    area = _at_junctions(network, network.links.leak_area_m2)
    growth = _at_junctions(network, network.links.leak_expansion_m2_per_m)
    has_orifice = (area > 0) | (growth > 0) | bool(room & Room.ORIFICES)
    has_orifice[network.orifices.junction] = True
    is_planned = np.array([has_demand, (network.emitter > 0) | bool(room & Room.EMITTERS), has_orifice])

    datum_m, span_m, a, b, exponent, can_reverse = columns = np.zeros((6, 3, count))  # [kind, junction]
    datum_m[:] = network.elevation_m[:count]
    datum_m[0] += minimum_m
    span_m[:] = required_m - minimum_m
    a[0], a[1], a[2], b[2] = span_m[0] ** -power, network.emitter, _CRACK * area, _CRACK * growth
    exponent[0], exponent[1], exponent[2] = power, options.emitter_exponent, 0.5
    can_reverse[1] = options.emitter_backflow

    junction, spare = np.nonzero(is_planned)[1], np.zeros((6, SPARE_OUTFLOWS))
    datum_m, span_m, a, b, exponent, can_reverse = np.concatenate([columns[:, is_planned], spare], axis=1)
    outflow = np.full((3, count), NONE, np.int32)
    outflow[is_planned] = np.arange(len(junction))
    return OutflowLaws(
        demand_count=np.count_nonzero(has_demand),
        planned=len(junction),
        has_demand=has_demand,
        emitter_at=outflow[1],
        orifice_at=outflow[2],
        junction=np.concatenate([junction, spare[0]]),
        datum_m=datum_m,
        span_m=span_m,
        a=a,
        constant_a=a.copy(),
        b=b,
        exponent=exponent,
        can_reverse=can_reverse,
    )


def _at_junctions(network: Network, per_pipe: Floats) -> Floats:
    """Share each pipe's amount among those of its ends that are junctions."""
    if not per_pipe.any():
        return np.zeros(network.junction_count)
    ends = np.stack([network.links.start, network.links.end])
    share = per_pipe / np.maximum((ends < network.junction_count).sum(axis=0), 1)
    return np.bincount(ends.ravel(), np.tile(share, 2), len(network.node_ids)).astype(float)[
        : network.junction_count
    ]


@kernel
def orifice_coefficient(area_m2: float) -> float:
    """a = Cd·A·√(2g), for an area that has Cd in it."""
    return area_m2 * math.sqrt(2 * _GRAVITY)


@kernel
def outflow_at(a: float, b: float, exponent: float, pressure: float) -> float:
    """q = a·pᵉ + b·p^1.5, for a positive pressure."""
    root = math.sqrt(pressure)
    return a * (root if exponent == 0.5 else pressure**exponent) + b * pressure * root


@kernel
def outflow_by_demand(pressure: float, span_m: float, exponent: float) -> float:
    """∂q/∂D of a pressure-driven demand, which is the share of it that is met."""
    return outflow_at(1.0, 0.0, exponent, min(pressure / span_m, 1.0)) if pressure > 0 else 0.0


@kernel
def pressure_for(a: float, b: float, exponent: float, flow: float) -> tuple[float, float]:
    """Invert `outflow_at`: return p and dp/dq."""
    size = max(abs(flow), 1e-14)
    if b > 0:
        root = _leak_root(a, b, size)
        secant, slope = root * root / size, 2 * root / (a + 3 * b * root * root)
    else:
        secant = size / (a * a) if exponent == 0.5 else (size / a) ** (1 / exponent) / size
        slope = secant / exponent
    return secant * flow, max(slope, LEAST_SLOPE)


@kernel
def _leak_root(a: float, b: float, flow: float) -> float:
    """Solve a·s + b·s³ = q for s = √p. Newton's method falls straight to it from this upper bound."""
    root = min(flow / a, (flow / b) ** (1 / 3)) if a > 0 else (flow / b) ** (1 / 3)
    for _ in range(6):
        root -= (root * (a + b * root * root) - flow) / (a + 3 * b * root * root)
    return root
