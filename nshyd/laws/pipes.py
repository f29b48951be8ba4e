"""Head loss h(q) in pipes, its slope dh/dq and its derivatives by size and roughness, in metres and m³/s.

The constants are EPANET's, with g = 32.2 ft/s². Laws take logarithms ready-made, since those are
quicker in a pass of their own.
"""

import math

from nshyd.compiled.kernels import inlined
from nshyd.compiled.packs import Pack, any_of, maximum, where
from nshyd.laws.powers import LN2, exp2, log2
from nshyd.network.codes import Friction
from nshyd.network.units import CFS_M3S, FOOT_M

FOOT_PER_CFS = FOOT_M / CFS_M3S
# Where a power law's slope falls below this (s/m²) the law turns linear, as EPANET's does.
LEAST_SLOPE = 1e-7 * FOOT_PER_CFS
HAZEN_WILLIAMS_EXPONENT = 1.852
_HAZEN_WILLIAMS_DIAMETER, _MANNING_DIAMETER = 4.871, 5.333  # exponents
LAMINAR_REYNOLDS = 2000.0
TURBULENT_REYNOLDS = 4000.0
_LOG2_OF_5_74 = math.log2(5.74)
_QUARTER_IN_BASE_2 = 0.25 / math.log10(2) ** 2


@inlined
def resistance(friction: int, length_m: Pack, diameter_m: Pack, roughness: Pack, viscosity: float) -> Pack:
    """Return the r of the pipe's law.

    Hazen-Williams   10.67·L / (C^1.852·d^4.871)
    Chezy-Manning    10.24·L·n² / d^5.333
    Darcy-Weisbach   8·L / (π²·g·d⁵), over Re / |q|
    """
    if friction == Friction.HAZEN_WILLIAMS:
        power = HAZEN_WILLIAMS_EXPONENT * log2(roughness) + _HAZEN_WILLIAMS_DIAMETER * log2(diameter_m)
        return 10.66682948893 * length_m * exp2(-power)
    if friction == Friction.CHEZY_MANNING:
        power = _MANNING_DIAMETER * log2(diameter_m)
        return 10.23659894942 * length_m * (roughness * roughness) * exp2(-power)
    square = diameter_m * diameter_m
    return (
        0.08258846745434
        * length_m
        / (square * square * diameter_m * reynolds_per_flow(diameter_m, viscosity))
    )


@inlined
def minor_resistance(coefficient: Pack, diameter_m: Pack) -> Pack:
    """Return m in h = m·|q|·q for a loss coefficient K."""
    square = diameter_m * diameter_m
    return 0.08257874015748 * coefficient / (square * square)


@inlined
def reynolds_per_flow(diameter_m: Pack, viscosity_m2s: float) -> Pack:
    """Re / |q| = 4 / (π·d·ν)"""
    return 4.0 / (math.pi * diameter_m * viscosity_m2s)


@inlined
def roughness_term(height_m: Pack, diameter_m: Pack) -> Pack:
    """The ε / 3.7d of Swamee and Jain."""
    return height_m / (3.7 * diameter_m)


@inlined
def viscous_term(log2_reynolds: Pack) -> Pack:
    """The 5.74 / Re^0.9 of Swamee and Jain."""
    return exp2(_LOG2_OF_5_74 - 0.9 * log2_reynolds)


@inlined
def hazen_williams(r: Pack, flow: Pack, log2_flow: Pack) -> tuple[Pack, Pack]:
    """h = r·|q|^0.852·q"""
    return _power_law(r * exp2((HAZEN_WILLIAMS_EXPONENT - 1) * log2_flow), HAZEN_WILLIAMS_EXPONENT, flow)


@inlined
def chezy_manning(r: Pack, flow: Pack) -> tuple[Pack, Pack]:
    """h = r·|q|·q"""
    return _power_law(r * abs(flow), 2.0, flow)


@inlined
def power_law_derivatives(friction: int, loss: Pack) -> tuple[Pack, Pack]:
    """Return ∂h/∂ln(roughness) and ∂h/∂ln(d) of those two laws: h times each one's exponent in r."""
    if friction == Friction.HAZEN_WILLIAMS:
        return -HAZEN_WILLIAMS_EXPONENT * loss, -_HAZEN_WILLIAMS_DIAMETER * loss
    return 2.0 * loss, -_MANNING_DIAMETER * loss


@inlined
def has_turned_linear(slope: Pack) -> Pack:
    """Such a power law has no r in it. Its slope is LEAST_SLOPE over its exponent, and is otherwise more."""
    return slope < 0.75 * LEAST_SLOPE


@inlined
def darcy_weisbach(r: Pack, flow: Pack, reynolds: Pack, f: Pack, growth: Pack) -> tuple[Pack, Pack]:
    """h = f·Re·r·q. `f` and `growth` come from `swamee_jain`, at a Reynolds number of 4000 or more."""
    # Laminar loss is linear in flow, so h/q is the same at the top of that range as anywhere in it.
    reynolds = maximum(reynolds, LAMINAR_REYNOLDS)
    is_slow = reynolds < TURBULENT_REYNOLDS
    if any_of(is_slow):
        slow_f, slow_growth = _transition(reynolds, f, growth)
        f, growth = where(is_slow, slow_f, f), where(is_slow, slow_growth, growth)
    scale = r * reynolds
    return f * scale * flow, maximum((2.0 * f + growth) * scale, LEAST_SLOPE / 2)


@inlined
def darcy_weisbach_derivatives(r: Pack, flow: Pack, reynolds: Pack, rough: Pack) -> tuple[Pack, Pack]:
    """Return ∂h/∂ln(ε) and ∂h/∂ln(d), where `rough` is ε/3.7d.

    h is f(q/d, ε/d)·q²/d⁵ times a constant, so ∂h/∂ln(d) = −3h − q·∂h/∂q − ∂h/∂ln(ε).
    """
    viscous = viscous_term(log2(maximum(reynolds, TURBULENT_REYNOLDS)))
    both = rough + viscous
    logarithm = log2(both)
    f, growth = swamee_jain(rough, viscous, logarithm)
    loss, slope = darcy_weisbach(r, flow, reynolds, f, growth)
    # h is linear in f and its growth, so a difference in those is exact, in the transition too.
    share = rough / (both * LN2 * logarithm)
    f_by_roughness, growth_by_roughness = -2.0 * f * share, -(3.0 + LN2 * logarithm) * growth * share
    by_roughness = (
        darcy_weisbach(r, flow, reynolds, f + f_by_roughness, growth + growth_by_roughness)[0] - loss
    )
    by_roughness = where(reynolds > LAMINAR_REYNOLDS, by_roughness, 0.0)  # and not round-off
    return by_roughness, -3.0 * loss - flow * slope - by_roughness


@inlined
def minor_loss(m: Pack, flow: Pack) -> tuple[Pack, Pack]:
    """h = m·|q|·q"""
    per_flow = m * abs(flow)
    return per_flow * flow, 2.0 * per_flow


@inlined
def minor_loss_by_diameter(loss: Pack) -> Pack:
    """∂h/∂ln(d) = −4h"""
    return -4.0 * loss


@inlined
def _power_law(per_flow: Pack, exponent: float, flow: Pack) -> tuple[Pack, Pack]:
    """Given h/q = r·|q|ⁿ⁻¹, return h and dh/dq."""
    least = LEAST_SLOPE / exponent
    return maximum(per_flow, least) * flow, where(per_flow > least, exponent * per_flow, least)


@inlined
def swamee_jain(rough: Pack, viscous: Pack, log2_of_both: Pack) -> tuple[Pack, Pack]:
    """Return f = 0.25 / log₁₀(ε/3.7d + 5.74/Re^0.9)², and its growth Re·df/dRe."""
    both = rough + viscous
    reciprocal = 1.0 / (log2_of_both * both)
    per_log = reciprocal * both
    f = _QUARTER_IN_BASE_2 * per_log * per_log
    return f, 1.8 / LN2 * f * viscous * reciprocal


@inlined
def _transition(reynolds: Pack, turbulent_f: Pack, turbulent_growth: Pack) -> tuple[Pack, Pack]:
    """Return f and Re·df/dRe on the cubic that meets 64/Re at Re = 2000 and Swamee-Jain at 4000."""
    x = reynolds * (1 / LAMINAR_REYNOLDS) - 1.0
    laminar_f = 64 / LAMINAR_REYNOLDS
    rise, start_slope = turbulent_f - laminar_f, -laminar_f
    cube = start_slope + 0.5 * turbulent_growth - 2.0 * rise
    square = rise - start_slope - cube
    bend = square + x * cube
    secant = start_slope + x * bend
    return laminar_f + x * secant, (x + 1.0) * (secant + x * (bend + x * cube))
