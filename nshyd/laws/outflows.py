"""Outflows that depend on pressure: emitters, pressure-driven demand and leaks.

Each is q = a·pᵉ + b·p^1.5, with p the pressure above that at which flow begins:

    emitter                  q = C·p^γ
    pressure-driven demand   q = D·(p / (required − minimum))ᵉ, up to the full demand D
    leak                     q = 0.6·√(2g)·(A + M·p)·√p, for an area A that grows by M for each metre
"""

import math
from dataclasses import dataclass

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Flags, Floats, Ints
from nshyd.laws.pipes import LEAST_SLOPE
from nshyd.network.demands import demand_limits
from nshyd.network.model import Network, Table
from nshyd.network.units import FOOT_M

_ORIFICE = 4.8149766 * math.sqrt(FOOT_M)  # 0.6·√(2g), in √m/s


@dataclass(frozen=True)
class OutflowLaws(Table):
    """Pressure-driven demands come first. Their `a` is for a full demand of 1 m³/s."""

    demand_count: int
    has_demand: Flags  # [junction]: one of those is there
    junction: Ints
    datum_m: Floats  # the head at which flow begins
    span_m: Floats  # from there to the head that meets a demand in full
    a: Floats
    b: Floats
    exponent: Floats
    can_reverse: Flags


def outflow_laws(network: Network, at_every_junction: bool = False) -> OutflowLaws:
    """List the outflows. A pressure-driven demand gets one where the file has a demand, or everywhere."""
    options, count = network.options, network.junction_count
    has_demand = np.zeros(count, dtype=bool)
    if options.pressure_driven:
        has_demand[:] = at_every_junction
        has_demand[network.demands.junction[network.demands.base_m3s != 0]] = True
    minimum_m, required_m, power = demand_limits(network)
    area = _at_junctions(network, network.links.leak_area_m2)
    growth = _at_junctions(network, network.links.leak_expansion_m2_per_m)
    kinds: list[tuple] = [  # where, least pressure, a, b, e, can reverse
        (has_demand, minimum_m, (required_m - minimum_m) ** -power, 0, power, 0),
        (network.emitter > 0, 0, network.emitter, 0, options.emitter_exponent, options.emitter_backflow),
        ((area > 0) | (growth > 0), 0, _ORIFICE * area, _ORIFICE * growth, 0.5, 0),
    ]
    junction = np.concatenate([np.flatnonzero(kind[0]) for kind in kinds]).astype(np.int32)
    least, a, b, exponent, can_reverse = (
        np.concatenate([np.broadcast_to(kind[column], count)[kind[0]] for kind in kinds]).astype(float)
        for column in range(1, 6)
    )
    datum_m = network.elevation_m[junction] + least
    span_m = (required_m - minimum_m)[junction]
    return OutflowLaws(
        int(has_demand.sum()), has_demand, junction, datum_m, span_m, a, b, exponent, can_reverse > 0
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
def outflow_at(a: float, b: float, exponent: float, pressure: float) -> float:
    """q = a·pᵉ + b·p^1.5, for a positive pressure."""
    root = math.sqrt(pressure)
    return a * (root if exponent == 0.5 else pressure**exponent) + b * pressure * root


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
