"""Which junctions serve customers."""

import math

import numpy as np

from nshyd.network.model import Flags, Network, pattern_factors

_MOST_PERIODS = 100_000  # patterns of unlike lengths may take far longer than any run to repeat together


def customers(network: Network) -> Flags:
    """For each junction, whether it draws a positive demand at some time of its patterns.

    A junction that only puts water in has no customers, and emitters and leaks are not demands.
    """
    demands, patterns = network.demands, network.patterns
    base = demands.base_m3s * network.options.demand_multiplier
    # NONE picks the 1 at the end.
    least, most = (
        np.append(extreme.reduceat(patterns.factor, patterns.start[:-1]), 1.0)[demands.pattern] * base
        for extreme in (np.minimum, np.maximum)
    )
    draws, gives = np.zeros((2, network.junction_count), bool)
    draws[demands.junction[np.maximum(least, most) > 0]] = True
    gives[demands.junction[np.minimum(least, most) < 0]] = True
    has_several = np.bincount(demands.junction, minlength=network.junction_count) > 1
    if len(mixed := np.flatnonzero(draws & gives & has_several)):
        factors = pattern_factors(network)
        for junction in mixed:
            rows = np.flatnonzero(demands.junction == junction)
            own = [base[row] * factors[demands.pattern[row]] for row in rows]
            periods = min(math.lcm(*map(len, own)), _MOST_PERIODS)
            draws[junction] = np.sum([np.resize(each, periods) for each in own], axis=0).max() > 0
    return draws
