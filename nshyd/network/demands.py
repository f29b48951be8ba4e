"""Which junctions draw water, and at what pressures."""

import numpy as np

from nshyd.network.model import Flags, Floats, Network


def has_demand(network: Network) -> Flags:
    """For each junction, whether it has a demand at any time. Emitters and leaks are not demands."""
    demands, patterns = network.demands, network.patterns
    nonzero_before = np.concatenate([[0], np.cumsum(patterns.factor != 0)])
    always_zero = np.flatnonzero(np.diff(nonzero_before[patterns.start]) == 0)
    draws = (demands.base_m3s * network.options.demand_multiplier != 0) & ~np.isin(
        demands.pattern, always_zero
    )
    return np.bincount(demands.junction[draws], minlength=network.junction_count) > 0


def demand_limits(network: Network) -> Floats:
    """Return each junction's minimum and required pressure and its exponent, as [3, junction]."""
    options, own = network.options, network.pressure_limits
    usual = np.array(
        [[options.minimum_pressure_m], [options.required_pressure_m], [options.pressure_exponent]]
    )
    limits, given = np.repeat(usual, network.junction_count, 1), [own.minimum_m, own.required_m, own.exponent]
    limits[:, own.junction] = np.where(np.isnan(given), usual, given)
    return limits
