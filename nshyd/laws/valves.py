"""Head loss in valves that do not fix their own flow."""

import math

from nshyd.compiled.kernels import kernel
from nshyd.laws.curves import segment
from nshyd.laws.pipes import FOOT_PER_CFS, LEAST_SLOPE, minor_loss_by_diameter, minor_resistance
from nshyd.network.codes import NONE, Kind
from nshyd.network.model import Curves, Network
from nshyd.network.units import CFS_M3S

LOSSLESS_SLOPE = 1e-6 * FOOT_PER_CFS  # an open valve with no loss coefficient
SHUT_RESISTANCE = 1e8 * FOOT_PER_CFS / CFS_M3S  # a positional valve at 0%
_ROUND_OFF_M = 1e-9
_LEAST_SHARE = 1e-6


@kernel
def valve_loss(
    network: Network, link: int, diameter_m: float, setting: float, flow: float, is_below: bool
) -> tuple[float, float]:
    """Return h and dh/dq by the valve's own law. A setting of NaN means fixed open.

    Of a law with a `jump`, this takes the branch below it or the one above, and carries that on past it.
    """
    kind, curve = network.links.kind[link], network.links.curve[link]
    if kind == Kind.GPV:
        is_reversed = is_below if opening_loss(network.curves, curve) > 0 else flow < 0
        return general_purpose(network.curves, curve, flow, -1.0 if is_reversed else 1.0)
    m = minor_resistance(network.links.minor_loss[link], diameter_m)
    if not math.isnan(setting):
        if kind == Kind.TCV:
            m = minor_resistance(setting, diameter_m)
        elif kind == Kind.PCV:
            m = positional_resistance(network.curves, curve, m, setting)
        elif kind == Kind.PBV and not is_below:
            return pressure_breaker(setting, m, flow)
    return throttle(m, flow)


@kernel
def valve_derivatives(
    network: Network, link: int, diameter_m: float, setting: float, flow: float, is_below: bool
) -> tuple[float, float]:
    """Return ∂h/∂setting and ∂h/∂ln(d) of `valve_loss`."""
    kind, square = network.links.kind[link], abs(flow) * flow
    m, m_by_setting = minor_resistance(network.links.minor_loss[link], diameter_m), 0.0
    if kind == Kind.GPV:
        return 0.0, 0.0
    if not math.isnan(setting):
        if kind == Kind.TCV:
            m, m_by_setting = minor_resistance(setting, diameter_m), minor_resistance(1.0, diameter_m)
        elif kind == Kind.PCV:
            share, growth = capacity_share(network.curves, network.links.curve[link], setting)
            m = positional_resistance(network.curves, network.links.curve[link], m, setting)
            m = m if m < SHUT_RESISTANCE else 0.0  # which neither changes
            m_by_setting = -2 * m * growth / share
        elif kind == Kind.PBV and not is_below and setting >= m * square and (setting > 0 or m == 0):
            return 1.0, 0.0  # at 0, reversed flow has the open valve's loss
    return m_by_setting * square, minor_loss_by_diameter(m * square)


@kernel
def jump(network: Network, link: int, diameter_m: float, setting: float) -> tuple[float, float]:
    """Return the flow at which the loss jumps from −h to h, and that h, which is 0 if there is no jump.

    A GPV may need some head to open. A reversed PBV turns into an open valve once that loses its setting.
    """
    kind = network.links.kind[link]
    if kind == Kind.GPV:
        return 0.0, opening_loss(network.curves, network.links.curve[link])
    if kind == Kind.PBV and setting > 0 and network.links.minor_loss[link] > 0:
        return -math.sqrt(setting / minor_resistance(network.links.minor_loss[link], diameter_m)), setting
    return 0.0, 0.0


@kernel
def jump_flow_derivatives(flow: float, setting: float) -> tuple[float, float]:
    """A PBV's jump is at q = −√(setting / m). Return ∂q/∂setting and ∂q/∂ln(d)."""
    return flow / (2 * setting), 2 * flow


@kernel
def opening_loss(curves: Curves, curve: int) -> float:
    """A GPV's loss as its flow falls to zero."""
    loss = segment(curves, curve, 0.0)[0]
    return loss if loss > _ROUND_OFF_M else 0.0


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
    if drop_m > 0 and drop_m >= m * abs(flow) * flow:
        return drop_m, LEAST_SLOPE
    return throttle(m, flow)


@kernel
def general_purpose(curves: Curves, curve: int, flow: float, sign: float) -> tuple[float, float]:
    """h = sign(q)·(a + b·|q|), on the segment of the curve that holds |q|."""
    intercept, slope = segment(curves, curve, sign * flow)
    slope = max(slope, LOSSLESS_SLOPE)
    return sign * intercept + slope * flow, slope


@kernel
def positional_resistance(curves: Curves, curve: int, fully_open: float, percent: float) -> float:
    """m = m₀ / κ², where κ is the share of its capacity that the valve has at this opening."""
    if percent >= 100:
        return fully_open
    if percent <= 0:
        return SHUT_RESISTANCE
    share = capacity_share(curves, curve, percent)[0]
    return min(fully_open / (share * share), SHUT_RESISTANCE)


@kernel
def capacity_share(curves: Curves, curve: int, percent: float) -> tuple[float, float]:
    """Return κ, and its growth for each percent of opening."""
    capacity, slope = percent, 1.0
    if curve != NONE:
        first, last = curves.start[curve], curves.start[curve + 1] - 1
        x, y = curves.x[last], curves.y[last]
        if percent < curves.x[first]:
            capacity, slope = percent * curves.y[first] / curves.x[first], curves.y[first] / curves.x[first]
        elif percent > x:  # EPANET aims this last stretch at (1%, 1%), and models are calibrated to it
            capacity, slope = y + (percent - x) * (1 - y) / (1 - x), (1 - y) / (1 - x)
        else:
            intercept, slope = segment(curves, curve, percent)
            capacity = intercept + slope * percent
    share = min(max(capacity / 100, _LEAST_SHARE), 1.0)
    return share, slope / 100 if _LEAST_SHARE < share < 1 and percent < 100 else 0.0
