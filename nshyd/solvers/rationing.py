"""Fixed demands that only an empty tank feeds share what comes into it, each in proportion to its size."""

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import Status
from nshyd.solvers.state import Hydraulics, is_pressure_driven, link_flow

_MET = 5e-10  # m³/s


@kernel
def fixed_demand_of(state: Hydraulics, subnet: int, sign: float) -> float:
    """The sum of a subnet's demands of this sign that do not depend on pressure."""
    subnets, total = state.subnets, 0.0
    if sign < 0 or not is_pressure_driven(state):
        for i in range(subnets.first_node[subnet], subnets.first_node[subnet + 1]):
            total += max(sign * state.requested[subnets.node[i]], 0.0)
    return total


@kernel
def start_rationing(state: Hydraulics, source: int, group: int) -> None:
    """Have a tank ration the subnets of a group, other than those that another tank does already."""
    storage, subnets = state.storage, state.subnets
    for subnet in range(1, subnets.count):
        if subnets.group[subnet] == group and not subnets.rationed_by[subnet]:
            subnets.rationed_by[subnet] = source + 1
            storage.rationed[source] += fixed_demand_of(state, subnet, 1.0)
            storage.is_rationing |= storage.rationed[source] > 0


@kernel
def stop_rationing(state: Hydraulics) -> None:
    for subnet in range(state.subnets.count):
        state.subnets.rationed_by[subnet] = 0
    for source in range(len(state.storage.cut)):
        state.storage.cut[source] = state.storage.rationed[source] = 0.0
    state.storage.is_rationing = False


@kernel
def cut_of(state: Hydraulics, junction: int) -> float:
    """The share of its demand that a junction does not get."""
    tank = state.subnets.rationed_by[state.subnets.of_node[junction]]
    return state.storage.cut[tank - 1] if tank and state.requested[junction] > 0 else 0.0


@kernel
def adjust_rations(state: Hydraulics) -> bool:
    """Cut demands by what each tank gives beyond what it has, and say whether any ration has changed."""
    storage, has_changed = state.storage, False
    for source in range(len(storage.cut) if storage.is_rationing else 0):
        link, demand = state.fittings.storage[source], storage.rationed[source]
        if demand == 0:
            continue
        cut = max(storage.cut[source] + (storage.least[source] - link_flow(state, link)) / demand, 0.0)
        if state.status[link] == Status.ACTIVE:  # it can throttle after all
            cut = 0.0
        elif cut > 1 + _MET / demand or state.is_empty[state.network.links.start[link]]:  # nothing to share
            storage.cannot_throttle[source] = -int(storage.least[source] >= 0)
            cut, storage.rationed[source], has_changed = 0.0, 0.0, True
        if abs(cut - storage.cut[source]) * demand > _MET or cut == 0:
            has_changed |= cut != storage.cut[source]
            storage.cut[source] = min(cut, 1.0)
    return has_changed
