"""The implicit step: tank levels are solved together with the heads.

A piece of h seconds takes the two stages of Alexander's L-stable, second-order method, with γ = 1 − 1/√2:

    V₁ = V₀ + γh·q₁            V₂ = V₀ + (1 − γ)h·q₁ + γh·q₂

Each q is the inflow when the tanks hold that stage's V. Meters run on the same flows and weights, so
water is conserved. The second stage can overshoot a tank that settles well within h. Then only the first is
kept, which is a backward Euler step and cannot, and the rest of the step is a new piece.
"""

import math

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats
from nshyd.laws.tanks import level_and_area
from nshyd.network.codes import NONE
from nshyd.simulation.controls import seconds_to_level
from nshyd.simulation.energy import read_meters, run_meters
from nshyd.simulation.explicit import fill_until_rule
from nshyd.simulation.feeding import begin_span, lengthen_span
from nshyd.simulation.instant import balance_at_levels, begin_balancing, end_balancing
from nshyd.simulation.journal import Reason
from nshyd.simulation.period import Period
from nshyd.simulation.rules import apply_rules
from nshyd.simulation.tanks import (
    find_inflows,
    free_levels,
    note_volumes,
    seconds_to_limit,
    set_volume,
)
from nshyd.simulation.water import book_water
from nshyd.solvers.state import Hydraulics, link_flow

_GAMMA = 1 - math.sqrt(0.5)
_MOST_PIECES = 12  # the last is one backward Euler step
MOST_STAGES = 2 * _MOST_PIECES
# A flow that decays as e^(−t/T) has made this share of its change by the first stage, once h is long enough
# for the second to overshoot. A slow one has made the share γ.
_STIFF_SHARE = 0.41
_LEVEL_NOISE_M = 1e-4  # a smaller departure from that share is no reason for a new piece
_CROSSING_M = 1e-6  # nor is a smaller overshoot
_SLIVER = 1e-9  # of a tank
_NO_TIME_S = 1e-9
_ROUND_OFF = 2e-9  # m³/s


@kernel
def take_step(period: Period, end: int) -> int:
    """Move the tanks and meters on to `end`, or to a control or rule before it. Return that time."""
    network, start = period.state.network, period.time
    run_meters(period.state, period.meters, period.demands.factors, 0.0)  # for the peak
    if len(network.rules.priority):
        end = _end_for_rules(period, end)
    now = float(start)
    _note_flows(period.state, period.stages.start)
    for pieces_left in range(_MOST_PIECES - 1, -1, -1):
        now, end = _take_piece(period, now, end, pieces_left == 0)
        if now >= end - _NO_TIME_S:
            break
    if len(network.rules.priority):
        last_test = max((end - 1) // network.times.rule_step_s * network.times.rule_step_s, start)
        apply_rules(period.rulebook, end, end - last_test, False)
    return end


@kernel
def _end_for_rules(period: Period, end: int) -> int:
    """Rules see the present flows, and the levels that those lead to. The true levels decide at the end."""
    state, tanks = period.state, period.tanks
    note_volumes(tanks)
    due = fill_until_rule(period, end, True)
    for source in range(len(tanks.volume)):
        if state.network.sources.is_tank[source]:
            set_volume(state, tanks, source, tanks.before[source])
    return due


@kernel
def _take_piece(period: Period, now: float, end: int, is_last: bool) -> tuple[float, int]:
    """Go to the end, or a share γ of the way. Return the time reached, and the end, which may have moved."""
    stages, whole = period.stages, end - now
    first = whole if is_last else _GAMMA * whole
    if not (_solve_stage(period, 0.0, first) or _solve_stage(period, 0.0, first)):  # then from cold
        return _coast(period, now, end, is_last)
    if not _finish_stage(period, True, first) or is_last:
        return now + first, end

    now, between, sooner = now + first, whole - 2 * first, end
    _note_flows(period.state, stages.middle)
    if _stays_within_limits(period, between):
        is_solved = _solve_stage(period, between, first)
        if is_solved and not _has_overshot(period, first):
            _mix_inflows(period, _GAMMA / (1 - _GAMMA))
            sooner = _end_for_levels(period, now, end)
            _mix_inflows(period, 0.0)
            if sooner == end:
                _run_on(period, between)
                _finish_stage(period, True, first)
                return float(end), end
    else:
        sooner = _end_for_levels(period, now, end)
    for fitting in range(len(stages.start)):
        stages.start[fitting] = stages.middle[fitting]
    return now, sooner


@kernel
def _coast(period: Period, now: float, end: int, is_last: bool) -> tuple[float, int]:
    """A stage may have no solution if a tank cannot last it. Run on the present flows, up to a limit."""
    state, tanks = period.state, period.tanks
    is_converged = balance_at_levels(period)
    period.stages.iterations += period.solver.iterations
    if not is_converged:
        _finish_stage(period, False, end - now)
        return float(end), end
    find_inflows(state, tanks)
    seconds = end - now if is_last else _GAMMA * (end - now)
    for source in range(len(tanks.volume)):
        inflow = tanks.inflow[source]
        room = (tanks.full[source] if inflow > 0 else tanks.empty[source]) - tanks.volume[source]
        if state.network.sources.is_tank[source] and room * inflow > 0:
            seconds = min(seconds, room / inflow)
    if is_last and math.ceil(now + seconds) < end:
        end, period.reason = math.floor(now + seconds) + 1, Reason.TANK
    seconds = end - now if is_last else seconds
    _finish_stage(period, True, seconds)
    _note_flows(state, period.stages.start)
    return now + seconds, end


@kernel
def _solve_stage(period: Period, known_seconds: float, seconds: float) -> bool:
    """Balance the network with the tanks at V = V₀ + known_seconds × the inflow last read + seconds × q."""
    state, tanks, storage = period.state, period.tanks, period.state.storage
    for source in range(len(tanks.volume)):
        base = storage.base[source] = _volume_after(period, source, known_seconds)
        storage.most[source] = max(tanks.full[source] - base, 0.0) / seconds
        storage.least[source] = min(tanks.empty[source] - base, 0.0) / seconds
    free_levels(state, seconds)
    is_converged = begin_balancing(period)
    period.needs_cold_start = not is_converged
    period.stages.iterations += period.solver.iterations
    return is_converged


@kernel
def _finish_stage(period: Period, is_converged: bool, seconds: float) -> bool:
    """Read a stage's flows, and let them run for so long."""
    if not end_balancing(period, is_converged):
        period.stages.has_failed, period.stages.residual, is_converged = True, period.solver.residual, False
    read_meters(period.state, period.meters)
    begin_span(period)
    _run_on(period, seconds)
    return is_converged


@kernel
def _run_on(period: Period, seconds: float) -> None:
    state, tanks = period.state, period.tanks
    note_volumes(tanks)
    for source in range(len(tanks.volume)):
        tanks.last_inflow[source] = tanks.inflow[source]
        if state.network.sources.is_tank[source]:
            set_volume(state, tanks, source, _volume_after(period, source, seconds))
    run_meters(state, period.meters, period.demands.factors, seconds / 3600)
    book_water(state, tanks, period.ledger, seconds, 1.0)
    lengthen_span(period.feed, seconds)


@kernel
def _volume_after(period: Period, source: int, seconds: float) -> float:
    """At the inflow last read. A limit that is met to within round-off is met exactly."""
    tanks, inflow = period.tanks, period.tanks.inflow[source]
    volume = tanks.volume[source] + inflow * seconds
    slack = _ROUND_OFF * seconds + _SLIVER * (tanks.full[source] - tanks.empty[source])
    can_overflow = period.state.network.sources.can_overflow[source] or period.stages.has_failed
    if abs(volume - tanks.full[source]) <= slack or (volume > tanks.full[source] and can_overflow):
        return tanks.full[source]
    if abs(volume - tanks.empty[source]) <= slack or (
        volume < tanks.empty[source] and period.stages.has_failed
    ):
        return tanks.empty[source]
    return volume


@kernel
def _stays_within_limits(period: Period, seconds: float) -> bool:
    tanks = period.tanks
    for source in range(len(tanks.volume)):
        volume, now = _volume_after(period, source, seconds), tanks.volume[source]
        is_past = volume > max(tanks.full[source], now + _ROUND_OFF * seconds) or volume < min(
            tanks.empty[source], now - _ROUND_OFF * seconds
        )
        if is_past and period.state.network.sources.is_tank[source]:
            return False
    return True


@kernel
def _note_flows(state: Hydraulics, flows: Floats) -> None:
    for fitting in range(len(flows)):
        flows[fitting] = link_flow(state, state.fittings.link_count + fitting)


@kernel
def _has_overshot(period: Period, seconds: float) -> bool:
    """Has a flow at a tank stopped or turned in the second stage, or changed too much in the first?"""
    state, stages = period.state, period.stages
    for fitting in range(len(stages.start)):
        source, last = state.fittings.source[fitting], link_flow(state, state.fittings.link_count + fitting)
        rise_per_flow = seconds / level_and_area(state.network, source, period.tanks.volume[source])[1]
        middle = stages.middle[fitting]
        early, whole = middle - stages.start[fitting], last - stages.start[fitting]
        has_turned = (
            middle * last < 0 and abs(middle) > _ROUND_OFF and abs(last) * rise_per_flow > _CROSSING_M
        )
        has_stopped = abs(last) <= _ROUND_OFF and abs(middle) * rise_per_flow > _LEVEL_NOISE_M
        excess = abs(early) - _STIFF_SHARE * whole * math.copysign(1.0, early)
        if has_turned or has_stopped or min(excess, abs(early)) * rise_per_flow > _LEVEL_NOISE_M:
            return True
    return False


@kernel
def _mix_inflows(period: Period, share: float) -> None:
    """Give each tank the first stage's inflow, with this share of it replaced by the second's."""
    fittings = period.state.fittings
    for source in range(len(fittings.storage)):
        if fittings.storage[source] != NONE:
            early = period.stages.middle[fittings.storage[source] - fittings.link_count]
            period.tanks.inflow[source] = early + share * (
                link_flow(period.state, fittings.storage[source]) - early
            )


@kernel
def _end_for_levels(period: Period, now: float, end: int) -> int:
    """End the step sooner if a tank has gathered speed, and would pass a limit or a control's level."""
    state, tanks, left = period.state, period.tanks, math.floor(end - now)
    to_level = seconds_to_level(state, period.commands, tanks, left)
    seconds = seconds_to_limit(state, tanks, to_level)
    if seconds >= left:
        return end
    period.reason = Reason.TANK if seconds < to_level else Reason.CONTROL
    return math.floor(now + 0.5) + seconds
