"""The demand that a model asks for, by pattern and in all."""

from typing import NamedTuple

import numpy as np

from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Network, Seconds, pattern_factors
from nshyd.text.durations import DAY_S

_MOST_PERIODS = 1_000_000


class Course(NamedTuple):
    """How a flow goes over time, in m³/s."""

    at_start: float
    mean: float
    peak: float
    peak_s: int  # the first time at which it is reached


class Share(NamedTuple):
    """The demands that follow one pattern."""

    pattern: int
    junction_count: int
    base_m3s: float
    course: Course


class Demand(NamedTuple):
    """A negative demand is an inflow, and is kept apart from the rest."""

    span_s: int
    total: Course
    shares: list[Share]  # the largest first
    mean_m3s: Floats  # [junction]
    mean_inflow_m3s: Floats


def find_demand(network: Network) -> Demand:
    demands, factors = network.demands, pattern_factors(network)
    base_m3s = demands.base_m3s * network.options.demand_multiplier
    used = sorted(set(demands.pattern[base_m3s != 0].tolist()))  # np.unique would load numpy.ma
    periods, times_s = _periods(network, [len(factors[pattern]) for pattern in used if pattern != NONE])
    span_s = int(times_s[-1])
    weights = np.diff(times_s, append=span_s) / span_s if span_s else np.ones(1)

    def course(flow: Floats) -> Course:
        first = np.argmax(flow >= flow.max() * (1 - 1e-12))
        return Course(float(flow[0]), float(flow @ weights), float(flow.max()), int(times_s[first]))

    total, shares = np.zeros(len(periods)), []
    mean_above, mean_below = np.zeros((2, len(factors)))  # of each pattern's factors, on each side of zero
    positive, negative = np.maximum(base_m3s, 0), np.maximum(-base_m3s, 0)
    for pattern in used:
        factor = factors[pattern][periods % len(factors[pattern])]
        above, below = np.maximum(factor, 0), np.maximum(-factor, 0)
        mean_above[pattern], mean_below[pattern] = above @ weights, below @ weights
        rows = np.flatnonzero(demands.pattern == pattern)
        drawing = rows[(positive[rows] > 0) | ((negative[rows] > 0) & below.any())]
        if len(drawing):
            total += (flow := positive[rows].sum() * above + negative[rows].sum() * below)
            junction_count = int(np.count_nonzero(np.bincount(demands.junction[drawing])))
            shares.append(Share(pattern, junction_count, float(base_m3s[drawing].sum()), course(flow)))
    above, below = mean_above[demands.pattern], mean_below[demands.pattern]
    drawn, given = (
        np.bincount(demands.junction, flow, network.junction_count).astype(float)
        for flow in (positive * above + negative * below, positive * below + negative * above)
    )
    return Demand(span_s, course(total), sorted(shares, key=lambda share: -share.course.mean), drawn, given)


def _periods(network: Network, lengths: list[int]) -> tuple[Seconds, Seconds]:
    """Return the pattern period at the start, at each change and at the end, and those times.

    A run of less than a day would miss the peak, so there the longest pattern is followed to its end.
    """
    times = network.times
    step_s, span_s = times.pattern_step_s, times.duration_s
    if span_s < DAY_S:
        span_s = max(span_s, max(lengths, default=0) * step_s)
    span_s = min(span_s, _MOST_PERIODS * step_s)
    changes_s = np.arange(-times.pattern_start_s % step_s, span_s, step_s, dtype=np.int64)
    times_s = np.concatenate([[0], changes_s[changes_s > 0], [span_s] * bool(span_s)]).astype(np.int64)
    return (times_s + times.pattern_start_s) // step_s, times_s
