"""Where the water comes from and where it goes."""

import math

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats, Record
from nshyd.linalg.vectors import net_and_gross
from nshyd.simulation.tanks import Tanks
from nshyd.solvers.state import Hydraulics, outflow_slot

# The totals are these volumes; the time and flows of the worst shortfall; and what each source has lost.
REQUESTED, DELIVERED, LEAKED, SUPPLIED, STORED, SPILLED = range(6)
WORST_TIME, WORST_REQUESTED, WORST_DELIVERED, FIRST_LOST = range(6, 10)
_FLOWS = SUPPLIED + 1
_NOTICEABLE = 1e-6  # m³, or that share of a step's inflow
ALLOWED = 1e-3  # of a run's supply
_LEAST_M3 = 1e-4


class Ledger(Record):
    """The present flows, and the totals since time zero."""

    flows: Floats  # REQUESTED to SUPPLIED
    net_demand: float  # asked of the parts that have a source
    imbalance: float  # what the sources give, less what leaves at the junctions
    has_lost: bool  # a tank has, since the last instant
    totals: Floats


def plan_ledger(state: Hydraulics) -> Ledger:
    return Ledger(flows=np.zeros(_FLOWS), totals=np.zeros(FIRST_LOST + len(state.network.sources.is_tank)))


@kernel
def read_flows(state: Hydraulics, tanks: Tanks, ledger: Ledger) -> None:
    """Add up the present solution's flows."""
    flows = ledger.flows
    net, gross = net_and_gross(state.demand)
    flows[REQUESTED] = flows[DELIVERED] = (gross + net) / 2
    flows[SUPPLIED], flows[LEAKED], stored = (gross - net) / 2, 0.0, 0.0
    if state.outflows.laws.demand_count or state.subnets.floating or state.storage.is_rationing:
        asked_net, asked_gross = net_and_gross(state.requested)
        flows[REQUESTED] = (asked_gross + asked_net) / 2
    for o in range(state.outflows.count):
        use = DELIVERED if o < state.outflows.laws.demand_count else LEAKED
        flows[use] += state.flow[outflow_slot(state, o)]
        net += state.outflows.full[o] if use == DELIVERED else 0.0
    for source in range(len(tanks.inflow)):
        if state.network.sources.is_tank[source]:
            stored += tanks.inflow[source]
        else:
            flows[SUPPLIED] -= tanks.inflow[source]
    ledger.net_demand, ledger.imbalance = net, flows[SUPPLIED] - stored - flows[DELIVERED] - flows[LEAKED]


@kernel
def note_worst_shortfall(ledger: Ledger, time: int) -> None:
    flows, totals = ledger.flows, ledger.totals
    if flows[REQUESTED] - flows[DELIVERED] > totals[WORST_REQUESTED] - totals[WORST_DELIVERED]:
        totals[WORST_TIME] = time
        totals[WORST_REQUESTED], totals[WORST_DELIVERED] = flows[REQUESTED], flows[DELIVERED]


@kernel
def book_water(state: Hydraulics, tanks: Tanks, ledger: Ledger, seconds: float, share: float) -> None:
    """Count a share of the time for which the flows last read have just run. The rest is past the end."""
    totals, sources = ledger.totals, state.network.sources
    for flow in range(_FLOWS):
        if math.isfinite(ledger.flows[flow]):
            totals[flow] += ledger.flows[flow] * seconds * share
    for source in range(len(tanks.volume)):
        if sources.is_tank[source]:
            entered, gained = tanks.inflow[source] * seconds, tanks.volume[source] - tanks.before[source]
            totals[STORED] += gained * share
            if (
                sources.can_overflow[source]
                and tanks.volume[source] >= tanks.full[source]
                and entered > gained
            ):
                totals[SPILLED] += (entered - gained) * share
            else:
                totals[FIRST_LOST + source] += (entered - gained) * share
                ledger.has_lost |= abs(entered - gained) > _NOTICEABLE * max(abs(entered), seconds)


@kernel
def unaccounted_m3(totals: Floats) -> float:
    return float(totals[SUPPLIED] - totals[DELIVERED] - totals[LEAKED] - totals[STORED] - totals[SPILLED])


@kernel
def is_short(totals: Floats) -> bool:
    """Is a noticeable share of the demand not delivered?"""
    return bool(totals[REQUESTED] - totals[DELIVERED] > max(ALLOWED * totals[REQUESTED], _LEAST_M3))


@kernel
def supply_m3(totals: Floats) -> float:
    """What the reservoirs give, or the tanks if the reservoirs give nothing."""
    if totals[SUPPLIED] > _LEAST_M3:
        return float(totals[SUPPLIED])
    return float(max(-totals[STORED], totals[DELIVERED] + totals[LEAKED] + totals[SPILLED]))


@kernel
def has_lost_water(totals: Floats) -> bool:
    """One tank may lose what another gains from nowhere, so each is held to the limit as well."""
    worst = abs(unaccounted_m3(totals))
    for source in range(FIRST_LOST, len(totals)):
        worst = max(worst, abs(totals[source]))
    return worst > max(ALLOWED * supply_m3(totals), _LEAST_M3)
