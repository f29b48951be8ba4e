"""The laws of pressure-driven demands, emitters and leaks, kept within their bounds by an active set.

An outflow that crosses a bound is held there until its pressure pulls it back.
"""

from nshyd.compiled.kernels import kernel
from nshyd.laws.outflows import outflow_at, pressure_for
from nshyd.laws.pipes import FOOT_PER_CFS
from nshyd.solvers.state import Hydraulics, outflow_slot

FREE, DRY, FULL = 0, 1, 2  # the bound that holds an outflow
_BOUND_SLOPE = 1e9 * FOOT_PER_CFS
_ON_BOUND = 1e-12  # m³/s
_STARTING_PRESSURE = 30.0  # m
_ABSURD_M, _PUSHED = 1e5, 1e-7
_OVERSHOOT = 2.0
_REACH_M = 20.0  # a pressure further outside a demand's range tells no more


@kernel
def start_outflows(state: Hydraulics) -> None:
    """Begin with demands met in full, and emitters and leaks dry."""
    outflows = state.outflows
    for o in range(outflows.count):
        pressure = max(outflows.laws.span_m[o], _STARTING_PRESSURE)
        outflows.bound[o], outflows.pressure[o] = FULL if o < outflows.laws.demand_count else DRY, pressure


@kernel
def open_outflow(state: Hydraulics, o: int) -> None:
    """Have a leak that was dry begin from what the last pressure would drive."""
    laws = state.outflows.laws
    pressure = state.head[laws.junction[o]] - laws.datum_m[o]
    state.outflows.bound[o] = DRY
    state.outflows.pressure[o] = pressure if 1.0 < pressure < _ABSURD_M else _STARTING_PRESSURE


@kernel
def evaluate_outflows(state: Hydraulics) -> None:
    outflows, subnets, first = state.outflows, state.subnets, state.layout.link_end
    for subnet in range(subnets.count if outflows.laws.demand_count else 0):
        subnets.excess[subnet] = 0.0
    for o in range(outflows.laws.demand_count):
        if outflows.bound[o] == FREE:
            subnets.excess[_zone_of(state, o)] += _excess(state, o, state.flow[first + o])
    for o in range(outflows.count):
        _evaluate_outflow(state, o)


@kernel
def _zone_of(state: Hydraulics, o: int) -> int:
    return state.subnets.zone[state.subnets.of_node[state.outflows.laws.junction[o]]]


@kernel
def _excess(state: Hydraulics, o: int, flow: float) -> float:
    return flow - min(max(flow, 0.0), state.outflows.full[o])


@kernel
def _can_wait(state: Hydraulics, o: int, flow: float) -> bool:
    """If a zone's demands cross both bounds, only the side that does so by more is sure to stay there.

    Holding both could leave none free to take up a limited supply (Bitran and Hax's pegging rule).
    """
    return _excess(state, o, flow) * state.subnets.excess[_zone_of(state, o)] < 0


@kernel
def _evaluate_outflow(state: Hydraulics, o: int) -> None:
    outflows, laws, k = state.outflows, state.outflows.laws, outflow_slot(state, o)
    flow, pressure, full, bound = state.flow[k], outflows.pressure[o], outflows.full[o], outflows.bound[o]
    a, b, exponent = laws.a[o] * (full if o < laws.demand_count else 1.0), laws.b[o], laws.exponent[o]
    required, point, is_adrift = laws.span_m[o], flow, False
    if bound != FREE and abs(pressure) > _ABSURD_M and _PUSHED < flow < full - _PUSHED:
        pressure = required / 2  # it is being forced off its bound, and would take long to get there
    if full == 0:
        bound = DRY
    elif bound == FREE and o < laws.demand_count and _can_wait(state, o, flow):
        is_adrift = True
    elif bound == FREE:
        bound = FULL if flow > full else DRY if flow < 0 and not laws.can_reverse[o] else FREE
    elif bound == DRY and (pressure > 0 or laws.can_reverse[o]):
        bound, point = FREE, min(outflow_at(a, b, exponent, max(pressure, 1e-12)), full)
        is_adrift = point == full
    elif bound == FULL and pressure < required:
        bound, point, is_adrift = FREE, full, pressure < 0

    if is_adrift:
        pressure, slope = _chord(full, required, pressure, flow)
        state.is_exact = False
    elif bound == FREE:
        by_law, slope = pressure_for(a, b, exponent, point)
        if o < laws.demand_count and not 0 <= pressure <= required:  # aim only just past the bound
            room = _OVERSHOOT * (point if pressure < 0 else full - point)
            slope = max(slope, min(abs(pressure - by_law), _REACH_M) / max(room, _ON_BOUND))
        pressure = by_law + slope * (flow - point)
    else:
        excess, slope = flow - (full if bound == FULL else 0.0), _BOUND_SLOPE
        if abs(excess) > _ON_BOUND:
            pressure += slope * excess
        if abs(excess) > 100 * _ON_BOUND:
            state.is_exact = False
    outflows.bound[o] = bound
    state.loss[k], state.slope[k] = laws.datum_m[o] + pressure, slope


@kernel
def _chord(full: float, required: float, pressure: float, flow: float) -> tuple[float, float]:
    """The line from a free demand's pressure, outside its law's range, to the far end of that range.

    The range may be 0.1 m, and then a tangent would drive flows of many times the demand.
    """
    dry, met = min(max(pressure, -_REACH_M), 0.0), max(min(pressure, required + _REACH_M), required)
    return dry + (met - dry) * flow / full, (met - dry) / full


@kernel
def outflow_of(state: Hydraulics, junction: int) -> float:
    """All that leaves at a junction."""
    result = state.demand[junction]
    for o in range(state.outflows.count):
        if state.outflows.laws.junction[o] == junction:
            result += state.flow[outflow_slot(state, o)]
    return result
