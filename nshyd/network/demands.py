"""Which junctions draw water."""

import numpy as np

from nshyd.network.model import Flags, Network


def has_demand(network: Network) -> Flags:
    """For each junction, whether it has a demand at any time. Emitters and leaks are not demands."""
    demands, patterns = network.demands, network.patterns
    nonzero_before = np.concatenate([[0], np.cumsum(patterns.factor != 0)])
    always_zero = np.flatnonzero(np.diff(nonzero_before[patterns.start]) == 0)
    draws = (demands.base_m3s * network.options.demand_multiplier != 0) & ~np.isin(
        demands.pattern, always_zero
    )
    return np.bincount(demands.junction[draws], minlength=network.junction_count) > 0
