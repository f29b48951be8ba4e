"""Demands and reservoir heads at a given time."""

import numpy as np

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load, store
from nshyd.compiled.records import Fixed, Flags, Floats, Ints, Record, Scratch, Values
from nshyd.linalg.products import Product, multiply, product_from
from nshyd.linalg.vectors import zeros
from nshyd.network.model import Network, Times
from nshyd.solvers.state import Hydraulics


class Demands(Record):
    """A junction asks for scale × Σ base × pattern + given.

    Most junctions have one category of demand, so each one's first is kept apart from the rest.
    """

    factors: Floats  # 1 for no pattern, then each pattern's present factor, whatever it multiplies
    first_base: Fixed[Floats]  # [junction]
    first_factor: Fixed[Ints]
    to_rest: Product
    rest: Floats
    unscaled: Scratch[Floats]
    scale: Values  # the demand multiplier, times any factor that a caller has set
    has_given: bool
    given: Floats  # a demand that a caller has set outright
    is_timed: Flags  # a timetable sets its scale, or its given demand


class Reservoirs(Record):
    elevation_m: Values  # [source]: a reservoir's base head, or a tank's bottom


def plan_demands(network: Network) -> Demands:
    """Sort the file's rows of demand into each junction's first, and the rest."""
    rows, base = network.demands, zeros(network.junction_count)
    used = np.flatnonzero(rows.base_m3s)
    junctions, firsts = np.unique(rows.junction[used], return_index=True)
    first, rest, factor = used[firsts], np.delete(used, firsts), np.zeros(len(base), np.int32)
    base[junctions], factor[junctions] = rows.base_m3s[first], rows.pattern[first] + 1
    return Demands(
        factors=np.ones(len(network.patterns.ids) + 1),
        first_base=base,
        first_factor=factor,
        to_rest=product_from(rows.junction[rest], rows.pattern[rest] + 1, rows.base_m3s[rest]),
        scale=np.full_like(base, network.options.demand_multiplier),
        **{name: np.zeros_like(base) for name in ("rest", "unscaled", "given", "is_timed")},
    )


@kernel
def pattern_period(times: Times, time: int) -> int:
    return (time + times.pattern_start_s) // times.pattern_step_s


@kernel
def read_patterns(network: Network, factors: Floats, time: int) -> None:
    """Find each pattern's multiplier at this time."""
    patterns, period = network.patterns, pattern_period(network.times, time)
    for pattern in range(len(factors) - 1):
        first = patterns.start[pattern]
        length = patterns.start[pattern + 1] - first
        has_ended = period >= length and not patterns.wraps[pattern]
        factors[pattern + 1] = 0.0 if has_ended else patterns.factor[first + period % length]


@kernel
def set_demand(demands: Demands, junction: int, scale: float, given: float) -> None:
    demands.scale[junction], demands.given[junction] = scale, given
    demands.has_given |= given != 0


@kernel
def request_demands(demands: Demands, requested: Floats) -> None:
    """Find what each junction asks for at present."""
    multiply(demands.to_rest, demands.factors, demands.rest)
    for j in range(0, len(requested), WIDTH):
        asked = _unscaled(demands, j) * load(demands.scale, j)
        store(requested, j, asked + load(demands.given, j) if demands.has_given else asked)


@kernel
def find_unscaled(demands: Demands) -> None:
    """Find what each junction would ask for at a scale of 1."""
    multiply(demands.to_rest, demands.factors, demands.rest)
    for j in range(0, len(demands.unscaled), WIDTH):
        store(demands.unscaled, j, _unscaled(demands, j))


@inlined
def _unscaled(demands: Demands, j: int) -> Pack:
    first = load(demands.first_base, j) * gather(demands.factors, demands.first_factor, j)
    return first + load(demands.rest, j) if len(demands.to_rest.row) else first


@kernel
def set_reservoir_heads(state: Hydraulics, reservoirs: Reservoirs, factors: Floats) -> None:
    """H = base head × pattern"""
    network, sources = state.network, state.network.sources
    for source in range(len(sources.is_tank)):
        if not sources.is_tank[source]:
            head = reservoirs.elevation_m[source] + sources.initial_level_m[source]
            state.head[network.junction_count + source] = head * factors[sources.head_pattern[source] + 1]
