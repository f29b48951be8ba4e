"""Find, in few solves, the largest flow at which no pressure or velocity passes its limit."""

import math

from nshyd.compiled.kernels import entry, kernel, part
from nshyd.compiled.packs import WIDTH, load, store, where
from nshyd.compiled.records import Floats, Ints
from nshyd.network.codes import NONE
from nshyd.studies.fireflow.fires import (
    Fires,
    attempt,
    begin_hydrant,
    end_hydrant,
    hydrant_head,
    keep_last,
    place_of_least,
)

TOLERANCE = 1e-4  # of the flow
MOST_M3S = 10.0  # where the search ends, at a hydrant that nothing limits
# What is found for each hydrant. Its LIMIT is a place among a trial's margins, and FAILED_AT a flow or NaN.
HEAD, MEETS, AVAILABLE, LIMIT, VALVE, SOLVES, FAILED_AT = range(7)
COLUMNS = 7
CURVE_POINTS = 11

_LEAST_M3S = 1e-7
_NEAR_M = 0.01  # a larger margin, however near its end seems, is short of a jump
_EXPONENT = 1.852  # pressures fall nearly in proportion to this power of the flow
_FIRST_EXPONENT = 1.75  # less at first, since the pipes already carry a flow
_GROWTH = 10.0
_TRUSTED_STEPS = 6  # after which every other step halves the bracket
_MOST_CHECKS = 2 * _TRUSTED_STEPS
_LOCAL = 0.25  # of the flow: the longest secant that is taken for a slope
_ROUGH_STEPS = 3
_FAR = 0.03  # a trial that moves the flow by this share will not be the last, and may be rough
_SLACK, _MOST_SLACK_M = 0.005, 0.05  # of the margin that it sets out to remove
_TELLING = 10.0  # times its slack: the least margin at which a rough trial can be one end of a secant


@entry
def search_each(fires: Fires, hydrants: Ints, floors_m: Floats, required_m3s: Floats, found: Floats) -> None:
    """Fill a row of COLUMNS for each hydrant."""
    for i in range(len(hydrants)):
        row, usual_m = part(found, COLUMNS * i, COLUMNS), begin_hydrant(fires, hydrants[i], floors_m[i])
        attempt(fires, required_m3s[i], 0.0)
        row[HEAD], row[MEETS] = hydrant_head(fires), fires.last.least_m >= 0
        row[AVAILABLE], row[LIMIT], row[VALVE] = 0.0, fires.idle.limit, NONE
        row[FAILED_AT] = math.nan if fires.last.is_converged else required_m3s[i]
        if fires.last.is_converged and fires.idle.least_m >= 0:
            largest_flow(fires, max(MOST_M3S, required_m3s[i]), row)
        row[SOLVES] = fires.solves
        end_hydrant(fires, usual_m)


@entry
def trace_each(fires: Fires, hydrants: Ints, most_m3s: Floats, heads_m: Floats) -> None:
    """Find each hydrant's head at CURVE_POINTS even flows, from none to its most."""
    for i in range(len(hydrants)):
        begin_hydrant(fires, hydrants[i], fires.floor_m[hydrants[i]])
        for point in range(CURVE_POINTS):
            attempt(fires, most_m3s[i] * point / (CURVE_POINTS - 1), 0.0)
            heads_m[CURVE_POINTS * i + point] = hydrant_head(fires)


@kernel
def largest_flow(fires: Fires, most_m3s: float, row: Floats) -> None:
    """Go on from a first trial to a flow that holds, and note what ends it.

    A rough trial only aims the next. Neither end of the bracket, and so no answer, rests on one.
    """
    last, low, high, steps = fires.last, 0.0, math.inf, 0
    while True:
        guess, holds, seems_at_limit = _crossing(fires), last.least_m >= 0, False
        if last.slack_m == 0:
            low, high = (last.flow_m3s, high) if holds else (low, last.flow_m3s)
            seems_at_limit = holds and guess <= low * (1 + TOLERANCE) and last.least_m <= _NEAR_M
            is_at_limit = seems_at_limit and _is_sloping(fires)
            row[AVAILABLE] = low
            if is_at_limit or not holds:
                row[LIMIT], row[VALVE] = last.limit, last.valve
                row[FAILED_AT] = math.nan if last.is_converged else high
            if is_at_limit or high - low <= TOLERANCE * low + _LEAST_M3S:
                return
            if low >= most_m3s:
                row[LIMIT] = NONE
                return
        guess *= 1 - TOLERANCE / 2  # so that it holds
        is_trusted = low < guess and (guess < high or high == math.inf)
        is_trusted = is_trusted and (steps < _TRUSTED_STEPS or steps % 2 == 1)
        if last.slack_m > 0 and last.least_m == -math.inf:  # which aims nowhere, but may close the bracket
            guess, is_trusted = last.flow_m3s, False
        elif seems_at_limit and steps < _MOST_CHECKS:
            guess = low * (1 + 0.99 * TOLERANCE)
        elif high == math.inf:
            guess = min(guess if is_trusted else 2 * low, _GROWTH * max(low, last.flow_m3s), most_m3s)
        elif not is_trusted:
            guess = (low + high) / 2
        is_rough = is_trusted and steps < _ROUGH_STEPS and abs(guess - last.flow_m3s) > _FAR * guess
        if abs(last.least_m) >= _TELLING * last.slack_m:
            keep_last(fires)
        attempt(fires, guess, min(_SLACK * abs(last.least_m), _MOST_SLACK_M) if is_rough else 0.0)
        steps += 1


@kernel
def _is_sloping(fires: Fires) -> bool:
    """Can the last secant be believed? If not, a flow just beyond must be seen to fail."""
    last = fires.last
    is_local = abs(last.flow_m3s - fires.before.flow_m3s) <= _LOCAL * last.flow_m3s
    return is_local and not fires.has_plateau


@kernel
def _crossing(fires: Fires) -> float:
    """Follow each margin's secant to zero, and return the first flow at which one gets there."""
    before, last, there = fires.before, fires.last, fires.crossings
    if last.limit == NONE or before.limit == NONE:
        return math.inf
    exponent = _EXPONENT if before.flow_m3s > 0 else _FIRST_EXPONENT
    here = last.flow_m3s**exponent
    span = here - before.flow_m3s**exponent
    noise_m = fires.noise_m + before.slack_m + last.slack_m
    for i in range(0, len(there), WIDTH):
        margin = load(last.margin_m, i)
        rise = margin - load(before.margin_m, i)
        is_falling = (rise * span < 0.0) & (abs(rise) > noise_m) & (abs(rise) < math.inf)
        store(there, i, where(is_falling, here - margin * span / rise, math.inf))
    first = place_of_least(there)
    flow = max(there[first], 0.0) ** (1 / exponent)
    return _bent(fires, first, flow) if before.flow_m3s > 0 and 0 < flow < math.inf else flow


@kernel
def _bent(fires: Fires, place: int, flow: float) -> float:
    """Correct one margin's secant, by the parabola in √(q^1.852) that also has its value with no fire."""
    before, last, root = fires.before, fires.last, _EXPONENT / 2
    a, b, x = before.flow_m3s**root, last.flow_m3s**root, flow**root
    margin, margin_before = last.margin_m[place], before.margin_m[place]
    slope = (margin - margin_before) / (b - a)
    bend = (slope - (margin_before - fires.idle.margin_m[place]) / a) / b
    for _ in range(2):
        x = b - margin / (slope + bend * (x - a))
    bent = max(x, 0.0) ** (1 / root)
    # At a kink, such as where a valve opens, the secant is the safer.
    return bent if abs(bent - flow) < abs(flow - last.flow_m3s) / 2 else flow
