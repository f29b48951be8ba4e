"""Find, in few solves, the largest flow at which no pressure falls below its limit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nshyd.network.model import Floats

TOLERANCE = 1e-4  # of the flow
_LEAST_M3S = 1e-7
_NEAR_M = 0.01  # a larger margin, however near its end seems, is short of a jump
_EXPONENT = 1.852  # pressures fall nearly in proportion to this power of the flow
_GROWTH = 10.0
_TRUSTED_STEPS = 6  # after which every other step halves the bracket


@dataclass(frozen=True, eq=False)
class Trial:
    flow_m3s: float
    margin_m: Floats  # [watched junction]: its pressure above the limit; −∞ where there is none

    @property
    def holds(self) -> bool:
        return bool(self.margin_m.min() >= 0)


def largest_flow(
    attempt: Callable[[float], Trial], idle: Trial, first: Trial, most_m3s: float
) -> tuple[float, Trial | None]:
    """Return a flow that holds, and the trial whose least margin ends it; None if `most_m3s` holds."""
    if not idle.holds:
        return 0.0, idle
    low, high, before, last, steps = idle, None, idle, first, 0
    while True:
        low, high = (last, high) if last.holds else (low, last)
        guess = _crossing(before, last)
        if low is last and guess <= last.flow_m3s * (1 + TOLERANCE) and last.margin_m.min() <= _NEAR_M:
            return last.flow_m3s, last
        guess *= 1 - TOLERANCE / 2  # so that it holds
        is_trusted = guess > low.flow_m3s and (steps < _TRUSTED_STEPS or steps % 2 == 1)
        if high is None:
            if low.flow_m3s >= most_m3s:
                return most_m3s, None
            guess = min(guess if is_trusted else 2 * low.flow_m3s, _GROWTH * low.flow_m3s, most_m3s)
        elif high.flow_m3s - low.flow_m3s <= TOLERANCE * low.flow_m3s + _LEAST_M3S:
            return low.flow_m3s, high
        elif not is_trusted or guess >= high.flow_m3s:
            guess = (low.flow_m3s + high.flow_m3s) / 2
        before, last, steps = last, attempt(guess), steps + 1


def _crossing(before: Trial, last: Trial) -> float:
    """Follow each junction's secant to zero margin, and return the first flow at which one gets there."""
    here = last.flow_m3s**_EXPONENT
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = (last.margin_m - before.margin_m) / (here - before.flow_m3s**_EXPONENT)
    is_falling = np.isfinite(slope) & (slope < 0)
    there = (here - last.margin_m[is_falling] / slope[is_falling]).min(initial=np.inf)
    return float(max(there, 0.0) ** (1 / _EXPONENT))
