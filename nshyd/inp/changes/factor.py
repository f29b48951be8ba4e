"""Multiply every demand by one factor."""

from dataclasses import replace

import numpy as np

from nshyd.errors import InputError, Problem
from nshyd.network.arguments import is_number
from nshyd.network.demands import has_demand
from nshyd.network.model import Network
from nshyd.text.wording import listed

MAX_FACTOR = 1e6


def with_demand_factor(network: Network, factor: float) -> Network:
    """It multiplies the file's Demand Multiplier, so inflows grow too, as they do in EPANET."""
    if not is_number(factor) or isinstance(factor, bool) or not 0 <= factor <= MAX_FACTOR:
        raise InputError(f"demand_factor must be a number from 0 to {MAX_FACTOR:,.0f}, not {factor!r}")
    if factor == 1:
        return network
    notes, demands = list(network.notes), network.demands
    if not has_demand(network).any():
        cause = "no junction has a demand, so the demand factor changes nothing"
        notes.append(Problem(cause, network.name, code="factor_without_demand"))
    elif inflows := [network.node_ids[node] for node in np.unique(demands.junction[demands.base_m3s < 0])]:
        cause = f"the demand factor also multiplies the inflows (negative demands) at {listed(inflows)}"
        notes.append(Problem(cause, network.name, code="inflows_multiplied"))
    multiplier = network.options.demand_multiplier * float(factor)
    return replace(
        network, options=replace(network.options, demand_multiplier=multiplier), notes=tuple(notes)
    )
