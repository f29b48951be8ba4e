"""Head loss in valves that do not fix their own flow."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import segment
from nshyd.laws.pipes import FOOT_PER_CFS, LEAST_SLOPE, minor_resistance
from nshyd.network.codes import NONE, Kind
from nshyd.network.model import Curves, Network
from nshyd.network.units import CFS_M3S

LOSSLESS_SLOPE = 1e-6 * FOOT_PER_CFS  # an open valve with no loss coefficient
SHUT_RESISTANCE = 1e8 * FOOT_PER_CFS / CFS_M3S  # a positional valve at 0%


@kernel
def valve_loss(
    network: Network, link: int, diameter_m: float, setting: float, flow: float
) -> tuple[float, float]:
    """Return h and dh/dq by the valve's own law. A setting of NaN means fixed open."""
    kind, curve = network.links.kind[link], network.links.curve[link]
    if kind == Kind.GPV:
        return general_purpose(network.curves, curve, flow)
    m = minor_resistance(network.links.minor_loss[link], diameter_m)
    if not math.isnan(setting):
        if kind == Kind.TCV:
            m = minor_resistance(setting, diameter_m)
        elif kind == Kind.PCV:
            m = positional_resistance(network.curves, curve, m, setting)
        elif kind == Kind.PBV:
            return pressure_breaker(setting, m, flow)
    return throttle(m, flow)


@kernel
def throttle(m: float, flow: float) -> tuple[float, float]:
    """h = m·|q|·q"""
    if m == 0:
        return LOSSLESS_SLOPE * flow, LOSSLESS_SLOPE
    secant = max(m * abs(flow), LEAST_SLOPE / 2)
    return secant * flow, 2 * secant


@kernel
def pressure_breaker(drop_m: float, m: float, flow: float) -> tuple[float, float]:
    """h = the setting, whichever way water flows, unless the open valve would lose more."""
    if drop_m != 0 and drop_m >= m * flow * flow:
        return drop_m, LEAST_SLOPE
    return throttle(m, flow)


@kernel
def general_purpose(curves: Curves, curve: int, flow: float) -> tuple[float, float]:
    """h = sign(q)·(a + b·|q|), on the segment of the curve that holds |q|."""
    intercept, slope = segment(curves, curve, abs(flow))
    slope = max(slope, LOSSLESS_SLOPE)
    return (-intercept if flow < 0 else intercept) + slope * flow, slope


@kernel
def positional_resistance(curves: Curves, curve: int, fully_open: float, percent: float) -> float:
    """m = m₀ / κ², where κ is the share of its capacity that the valve has at this opening."""
    if percent >= 100:
        return fully_open
    if percent <= 0:
        return SHUT_RESISTANCE
    capacity = percent
    if curve != NONE:
        first, last = curves.start[curve], curves.start[curve + 1] - 1
        x, y = curves.x[last], curves.y[last]
        if percent < curves.x[first]:
            capacity = percent * curves.y[first] / curves.x[first]
        elif percent > x:  # EPANET aims this last stretch at (1%, 1%), and models are calibrated to it
            capacity = y + (percent - x) * (1 - y) / (1 - x)
        else:
            intercept, slope = segment(curves, curve, percent)
            capacity = intercept + slope * percent
    share = min(max(capacity / 100, 1e-6), 1.0)
    return min(fully_open / (share * share), SHUT_RESISTANCE)
