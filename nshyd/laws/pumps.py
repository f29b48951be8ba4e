"""Head loss in pumps, which is their gain with a minus sign, and the power that they draw. ω is speed."""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats
from nshyd.laws.curves import segment, y_at
from nshyd.laws.pipes import LEAST_SLOPE
from nshyd.network.codes import NONE
from nshyd.network.frozen import frozen
from nshyd.network.model import Curves, Network, Table
from nshyd.network.units import CFS_M3S, FOOT_M, HORSEPOWER_KW

# The product of gain (m) and flow (m³/s) that 1 kW gives.
LIFT_PER_KW = 8.814 * FOOT_M * CFS_M3S / HORSEPOWER_KW
_LEAST_FLOW = 1e-9  # keeps the slope finite for exponents below 1


@frozen
class PumpCurves(Table):
    """Each pump at full speed, by link. A fitted curve has gain = shutoff − coefficient·q^exponent."""

    shutoff_m: Floats
    coefficient: Floats  # for constant power, gain × flow
    exponent: Floats  # 0 where the curve is followed point by point, −1 for constant power
    design_m3s: Floats
    largest_m3s: Floats


def fit_pumps(network: Network) -> PumpCurves:
    """Fit a power law to each curve of one point, or of three that begin at no flow."""
    columns = np.zeros((5, len(network.link_ids)))
    curves = network.curves
    for link, power_kw in zip(network.pumps.link, network.pumps.power_kw, strict=True):
        if (curve := network.links.curve[link]) == NONE:
            columns[:, link] = math.inf, LIFT_PER_KW * power_kw, -1, CFS_M3S, math.inf
        else:
            points = slice(curves.start[curve], curves.start[curve + 1])
            columns[:, link] = _fit(curves.x[points].tolist(), curves.y[points].tolist())
    return PumpCurves(*columns)


def _fit(flow: list[float], gain: list[float]) -> tuple[float, ...]:
    if len(flow) == 1:
        flow, gain = [0, flow[0], 2 * flow[0]], [1.33334 * gain[0], gain[0], 0]
    if len(flow) != 3 or flow[0] != 0:
        return gain[0], 0, 0, (flow[0] + flow[-1]) / 2, flow[-1]
    exponent = math.log((gain[0] - gain[2]) / (gain[0] - gain[1])) / math.log(flow[2] / flow[1])
    coefficient = (gain[0] - gain[1]) / flow[1] ** exponent
    return gain[0], coefficient, exponent, flow[1], (gain[0] / coefficient) ** (1 / exponent)


@kernel
def has_constant_power(pumps: PumpCurves, link: int) -> bool:
    return pumps.exponent[link] < 0


@kernel
def pump_loss(
    network: Network, pumps: PumpCurves, link: int, speed: float, flow: float
) -> tuple[float, float]:
    """Return h and dh/dq by the pump's own law. Flow scales with speed, and gain with its square."""
    if has_constant_power(pumps, link):
        return constant_power(pumps.coefficient[link], speed, flow)
    if pumps.exponent[link] == 0:
        return point_curve(network.curves, network.links.curve[link], speed, flow)
    return fitted_curve(pumps.shutoff_m[link], pumps.coefficient[link], pumps.exponent[link], speed, flow)


@kernel
def pump_loss_by_speed(network: Network, pumps: PumpCurves, link: int, speed: float, flow: float) -> float:
    """Each of those laws is h = ω²·h₁(q/ω), so ∂h/∂ω = (2h − q·∂h/∂q) / ω."""
    loss, slope = pump_loss(network, pumps, link, speed, flow)
    return (2 * loss - flow * slope) / speed


@kernel
def constant_power(gain_times_flow: float, speed: float, flow: float) -> tuple[float, float]:
    """gain = P·ω³ / q"""
    gain = gain_times_flow * speed**3 / flow
    return -gain, max(gain / flow, LEAST_SLOPE)


@kernel
def point_curve(curves: Curves, curve: int, speed: float, flow: float) -> tuple[float, float]:
    """gain = ω²·a + ω·b·q, on the segment of the curve that holds q/ω."""
    # Reverse flow stays on the first segment, so that loss rises with flow everywhere.
    intercept, slope = segment(curves, curve, flow / speed)
    return -speed * (speed * intercept + slope * flow), max(-speed * slope, LEAST_SLOPE)


@kernel
def fitted_curve(
    shutoff_m: float, b: float, exponent: float, speed: float, flow: float
) -> tuple[float, float]:
    """gain = ω²·(shutoff − b·(q/ω)ⁿ)"""
    secant = b * speed * (max(abs(flow), _LEAST_FLOW) / speed) ** (exponent - 1)
    return secant * flow - speed * speed * shutoff_m, max(exponent * secant, LEAST_SLOPE)


@kernel
def efficiency_at(curves: Curves, curve: int, speed: float, flow: float) -> float:
    """η = 100 − (100 − η₀)·ω^−0.1 percent, where η₀ is the curve's at q/ω."""
    percent = y_at(curves, curve, flow / speed)
    return percent if speed == 1 else 100 - (100 - percent) * speed**-0.1


@kernel
def power_drawn(gain_m: float, flow: float, specific_gravity: float, efficiency_percent: float) -> float:
    """P = ρ·g·q·gain / η, in kW."""
    return gain_m * flow * specific_gravity / LIFT_PER_KW * 100 / efficiency_percent
