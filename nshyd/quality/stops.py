"""The nodes that do more than mix: reservoirs, tanks, traced nodes and the sources of a chemical."""

from nshyd.compiled.kernels import kernel
from nshyd.network.codes import NONE, Dosing, Substance
from nshyd.network.units import CFS_M3S
from nshyd.quality.mixing import foresee_tank, mix_tank
from nshyd.quality.water import SUPPLIED, TRACED, Water, book, clock_of, sent_by_nodes

_STAGNANT = 0.005 / 448.831 * CFS_M3S  # 0.005 GPM: no source acts on less
_LITRES_PER_MINUTE = 60_000  # in 1 m³/s


@kernel
def initial_value(water: Water, analysis: int, node: int) -> float:
    substance = water.substance[analysis]
    if substance == Substance.TRACE or substance == Substance.INFLOW:
        return TRACED * _is_traced(water, analysis, node)
    return water.network.quality.initial[node]


@kernel
def _is_traced(water: Water, analysis: int, node: int) -> bool:
    return water.substance[analysis] == Substance.TRACE and water.traced[analysis] == node


@kernel
def visit(water: Water, analysis: int, node: int, seconds: float) -> None:
    """All that flows into the node has arrived. Settle what it sends on."""
    route, sent = water.route, sent_by_nodes(water, analysis)
    source = node - water.network.junction_count
    flow = _throughput(water, node)
    if route.is_reservoir[node]:
        sent[node] = shown = _of_reservoir(water, analysis, node, sent[node])
        book(water, analysis, SUPPLIED, flow * seconds, flow * seconds * shown)
    else:
        shown = sent[node]
        if source >= 0:
            shown = mix_tank(water, analysis, source, sent[route.inlet[node]], seconds)
        added = _added(water, analysis, node, shown)
        sent[node] = shown + added
        book(water, analysis, SUPPLIED, 0.0, flow * seconds * added)
    if source >= 0:  # a tank shows what it holds, not what is added to its outflow
        is_traced = _is_traced(water, analysis, node)
        water.shown[analysis * len(water.tank_m3) + source] = TRACED if is_traced else shown


@kernel
def foresee(water: Water, analysis: int, node: int, c: float, seconds: float) -> float:
    """What `visit` would have a junction or tank send on, if its inflow had this value."""
    source = node - water.network.junction_count
    c = foresee_tank(water, analysis, source, c, seconds) if source >= 0 else c
    return c + _added(water, analysis, node, c)


@kernel
def _throughput(water: Water, node: int) -> float:
    """A junction's includes its demand. What enters a tank goes to its inlet, and so does not count."""
    return max(water.route.inflow[node], water.route.outflow[node])


@kernel
def _added(water: Water, analysis: int, node: int, c: float) -> float:
    """A negative strength or pattern can take away no more than there is."""
    return max(_addition(water, analysis, node, c), -max(c, 0.0))


@kernel
def _of_reservoir(water: Water, analysis: int, node: int, last: float) -> float:
    """As in EPANET, a source there replaces the value, and leaves the last one while it adds nothing."""
    if water.substance[analysis] != Substance.CHEMICAL or water.feed.rates.strength[node] == 0:
        return initial_value(water, analysis, node) - clock_of(water, analysis)
    added = _addition(water, analysis, node, last)
    return added if added > 0 else last


@kernel
def _addition(water: Water, analysis: int, node: int, c: float) -> float:
    """How much a node adds to the value c of the water that it sends on."""
    route, quality, substance = water.route, water.network.quality, water.substance[analysis]
    if _is_traced(water, analysis, node):
        return TRACED - c
    if substance == Substance.INFLOW and water.traced[analysis] == node:
        return TRACED * route.fresh_share[node]
    dosing, flow = quality.dosing[node], _throughput(water, node)
    if substance != Substance.CHEMICAL or dosing == NONE or flow <= _STAGNANT:
        return 0.0
    strength = water.feed.rates.strength[node] * water.factors[quality.dosing_pattern[node] + 1]
    if dosing == Dosing.MASS:
        return strength / (flow * _LITRES_PER_MINUTE)
    if dosing == Dosing.SETPOINT:
        return max(strength - c, 0.0)
    if dosing == Dosing.CONCEN and node < water.network.junction_count:
        return strength * route.fresh_share[node]
    return strength
