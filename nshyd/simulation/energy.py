"""What the pumps use and cost."""

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.records import Floats, Record
from nshyd.laws.pumps import efficiency_at, power_drawn
from nshyd.network.codes import NONE, Status
from nshyd.network.model import Network
from nshyd.solvers.state import Hydraulics, link_flow
from nshyd.solvers.subnets import group_of

# Each pump's running totals; then come the peak kW of all pumps together, and the hours metered.
HOURS, EFFICIENCY_HOURS, KWH, INTENSITY_HOURS, PEAK_KW, COST, VOLUME = range(7)
TOTALS = 7


class Meters(Record):
    """Each pump's present power, and its totals since time zero."""

    kw: Floats  # [pump]: at the last solution; negative while it is off
    efficiency: Floats
    flow: Floats
    totals: Floats


def plan_meters(network: Network) -> Meters:
    """Begin with every total at zero."""
    count = len(network.pumps.link)
    return Meters(
        kw=np.zeros(count),
        efficiency=np.zeros(count),
        flow=np.zeros(count),
        totals=np.zeros(TOTALS * count + 2),
    )


@kernel
def read_meters(state: Hydraulics, meters: Meters) -> None:
    """Find each pump's power and efficiency in the present solution."""
    network, pumps = state.network, state.network.pumps
    for pump in range(len(pumps.link)):
        link = pumps.link[pump]
        start, end = network.links.start[link], network.links.end[link]
        meters.kw[pump] = -1.0
        if state.status[link] > Status.CLOSED and group_of(state, start) == 0:
            flow = meters.flow[pump] = abs(link_flow(state, link))
            percent, curve = pumps.efficiency_percent[pump], pumps.efficiency_curve[pump]
            if curve != NONE:
                percent = efficiency_at(network.curves, curve, state.setting[link], flow)
            meters.efficiency[pump] = percent = min(max(percent, 1.0), 100.0)
            gain_m = abs(state.head[end] - state.head[start])
            meters.kw[pump] = power_drawn(gain_m, flow, network.units.specific_gravity, percent)


@kernel
def run_meters(state: Hydraulics, meters: Meters, factors: Floats, hours: float) -> None:
    """Add some hours at the power last read, and at the prices of the patterns' present factors."""
    pumps, totals, all_kw = state.network.pumps, meters.totals, 0.0
    for pump in range(len(pumps.link)):
        kw, first = meters.kw[pump], TOTALS * pump
        if kw >= 0:
            totals[first + HOURS] += hours
            totals[first + EFFICIENCY_HOURS] += meters.efficiency[pump] * hours
            totals[first + KWH] += kw * hours
            totals[first + VOLUME] += meters.flow[pump] * 3600 * hours
            totals[first + INTENSITY_HOURS] += kw / max(meters.flow[pump], 1e-9) * hours
            totals[first + PEAK_KW] = max(totals[first + PEAK_KW], kw)
            totals[first + COST] += (
                kw * hours * pumps.price_per_kwh[pump] * factors[pumps.price_pattern[pump] + 1]
            )
            all_kw += kw
    totals[len(totals) - 2] = max(totals[len(totals) - 2], all_kw)
    totals[len(totals) - 1] += hours
