"""Fill `state.loss` and `state.slope` from the laws."""

import math

from nshyd.compiled.kernels import inlined, kernel
from nshyd.compiled.packs import WIDTH, Pack, gather, load, store, stride, where
from nshyd.compiled.records import Coefficients
from nshyd.laws.pipes import minor_resistance, resistance, reynolds_per_flow, roughness_term
from nshyd.laws.pumps import has_constant_power, pump_loss
from nshyd.laws.tanks import level_and_area
from nshyd.laws.valves import LOSSLESS_SLOPE, jump, valve_loss
from nshyd.linalg.vectors import fill
from nshyd.network.codes import Friction, Kind, Status
from nshyd.network.units import CFS_M3S, FOOT_M
from nshyd.solvers.clock import HEAD_LOSSES
from nshyd.solvers.outflows import evaluate_outflows, start_outflows
from nshyd.solvers.pipe_losses import Pipes, pipe_losses
from nshyd.solvers.state import ABOVE, BELOW, ON_JUMP, Hydraulics, source_of

STARTING_SPEED = FOOT_M  # m/s
_IDLE_SLOPE = 1e4  # s/m², of a device that no source reaches
_IDLE_LIFT_M = 100.0  # for constant power, which has no shut-off head
_STAGNANT = 1e-9  # m³/s
_LEAST_DROP_M, _USUAL_DROP_M, _LARGEST_DROP_M = 1e-5, 1.0, 100.0
PIN_SLOPE = 1e-6  # any value gives the same answer, since a pin ends with no flow
LEAST_PUMPED = 1e-6 * CFS_M3S


@kernel
def size_pipes(state: Hydraulics) -> None:
    """Work out the pipes' coefficients from their diameters and roughness."""
    pipes, viscosity = state.pipes, state.network.options.viscosity_m2s
    for k in range(0, len(pipes.sign), WIDTH):
        diameter_m, roughness = (
            gather(state.diameter_m, pipes.link, k),
            gather(state.roughness, pipes.link, k),
        )
        r = resistance(pipes.friction, load(pipes.length_m, k), diameter_m, roughness, viscosity)
        _store_of_pipes(pipes, pipes.resistance, k, r)
        _store_of_pipes(pipes, pipes.starting_flow, k, load(pipes.sign, k) * starting_flow(diameter_m))
        if pipes.has_minor:
            _store_of_pipes(pipes, pipes.minor, k, minor_resistance(load(pipes.minor_loss, k), diameter_m))
        if pipes.friction == Friction.DARCY_WEISBACH:
            _store_of_pipes(pipes, pipes.reynolds_per_flow, k, reynolds_per_flow(diameter_m, viscosity))
            _store_of_pipes(pipes, pipes.roughness_term, k, roughness_term(roughness, diameter_m))
    pipes.is_stale = False


@inlined
def _store_of_pipes(pipes: Pipes, coefficients: Coefficients, k: int, values: Pack) -> None:
    store(coefficients, k, where(abs(load(pipes.sign, k)) > 0.0, values, load(coefficients, k)))


@kernel
def evaluate_pipes(state: Hydraulics, first: int, end: int) -> None:
    """Evaluate the pipes in a range of slots."""
    pipe_losses(state.pipes, state.flow, state.loss, state.slope, first, end)
    state.clock.counts[HEAD_LOSSES] += end - first


@inlined
def starting_flow(diameter_m: Pack) -> Pack:
    """q = v·π/4·d², at the speed that EPANET starts from."""
    return STARTING_SPEED * math.pi / 4 * diameter_m * diameter_m


@kernel
def start_pipes(state: Hydraulics) -> None:
    """Begin with no flow, and with each pipe's slope at the speed that EPANET starts from.

    Where statuses can change, the tangents there make Newton's method follow EPANET's path, so that a valve
    that could rest in either state gets the same one. Elsewhere lines through the origin converge sooner.
    """
    layout = state.layout
    fill(state.flow, 0.0)
    fill(state.loss, 0.0)
    fill(state.slope, 1.0)
    state.flow_sum[0] = 0.0
    for k in range(0, layout.pipe_end, stride(state.flow)):
        store(state.flow, k, load(state.pipes.starting_flow, k))
    evaluate_pipes(state, 0, layout.pipe_end)
    for k in range(0, layout.pipe_end, stride(state.flow)):
        at_no_flow = load(state.loss, k) - load(state.slope, k) * load(state.flow, k)
        store(state.loss, k, at_no_flow if state.switches.checked_end else 0.0)
    fill(state.flow, 0.0)


@kernel
def note_resistances(state: Hydraulics) -> None:
    """After `start_pipes`, read each switch's resistance off its tangent, for `wake_pipe`."""
    switches, layout = state.switches, state.layout
    for s in range(switches.checked_end):
        k = switches.slot[s]
        switches.was_shut[s], switches.roughly[s] = False, 0.0
        if k < layout.pipe_end:
            flow = state.pipes.starting_flow[k]
            switches.roughly[s] = (state.loss[k] / flow + state.slope[k]) / abs(flow)


@kernel
def wake_pipe(state: Hydraulics, switch: int) -> bool:
    """If a checked switch is a pipe that has just opened, give it a slope, and say so.

    At no flow it has none, so the first step would be huge, and each later one would only halve it. The line
    through the flow that its present drop would drive leads to that flow at most.
    """
    switches, k = state.switches, state.switches.slot[switch]
    if k >= state.layout.pipe_end or state.status[switches.link[switch]] <= Status.CLOSED:
        return False
    if abs(state.flow[k]) > _STAGNANT or not switches.was_shut[switch]:
        return False
    drop = abs(state.head[switches.start[switch]] - state.head[switches.end[switch]])
    drop = min(drop, _LARGEST_DROP_M) if drop > _LEAST_DROP_M else _USUAL_DROP_M
    state.slope[k] = max(state.slope[k], math.sqrt(switches.roughly[switch] * drop))
    return True


@kernel
def start_others(state: Hydraulics) -> None:
    """Begin with devices not yet linearised."""
    for j in range(state.network.junction_count):
        state.head[j] = state.network.elevation_m[j]
    for device in range(len(state.point)):
        state.point[device] = math.nan
    start_outflows(state)


@kernel
def fixes_flow(state: Hydraulics, link: int) -> bool:
    """Is this an active FCV, PRV, PSV or fitting, or a PBV on its jump?"""
    kind = state.network.links.kind[link]
    if kind == Kind.PBV:
        return state.side[link] == ON_JUMP and state.status[link] > Status.CLOSED
    return state.status[link] == Status.ACTIVE and (Kind.PRV <= kind <= Kind.FCV or kind >= Kind.MOUTH)


@kernel
def fixed_flow(state: Hydraulics, link: int) -> float:
    """The flow that such a link holds, or NaN if a pin decides it."""
    kind = state.network.links.kind[link]
    if kind == Kind.PBV:
        return jump(state.network, link, state.diameter_m[link], state.setting[link])[0]
    if kind == Kind.STORAGE:
        source = source_of(state, link)
        return state.storage.most[source] if state.side[link] == ABOVE else state.storage.least[source]
    return state.setting[link] if kind == Kind.FCV else math.nan


@kernel
def evaluate_others(state: Hydraulics) -> None:
    """Evaluate every edge that is not a pipe."""
    layout, network = state.layout, state.network
    state.is_exact, state.has_idle_flow = True, False
    for k in range(layout.pipe_end, layout.link_end):
        _evaluate_device(state, k)
    evaluate_outflows(state)
    for k in range(layout.outflow_end, layout.edge_end):
        valve = layout.link[k]
        is_active = state.status[valve] == Status.ACTIVE
        state.loss[k] = network.elevation_m[layout.start[k]] + state.setting[valve] if is_active else 0.0
        state.slope[k] = PIN_SLOPE
    state.clock.counts[HEAD_LOSSES] += layout.outflow_end - layout.pipe_end


@kernel
def _evaluate_device(state: Hydraulics, k: int) -> None:
    """A pump's or valve's loss: the tangent to its law at `state.point`."""
    network, link, device = state.network, state.layout.link[k], k - state.layout.pipe_end
    flow, point, setting = state.flow[k], state.point[device], state.setting[link]
    if state.status[link] <= Status.CLOSED or fixes_flow(state, link):
        # Its flow is held, so its law only has to be harmless.
        state.loss[k], state.slope[k] = flow, 1.0
        state.point[device] = math.nan if state.status[link] <= Status.CLOSED else flow
        return
    is_pump = network.links.kind[link] == Kind.PUMP
    if state.subnets.group[state.subnets.of_node[state.layout.start[k]]] != 0:
        _evaluate_idle(state, k, is_pump)
        return
    if math.isnan(point):  # at zero flow the slope is zero, and the first step would be huge
        typical = starting_flow(state.diameter_m[link])
        point = setting * state.pumps.design_m3s[link] if is_pump else typical
        state.point[device] = point
    if is_pump:
        loss, slope = pump_loss(network, state.pumps, link, setting, point)
    elif network.links.kind[link] == Kind.STORAGE:
        loss, slope = _storage_loss(state, link, point)
    else:
        loss, slope = valve_loss(
            network, link, state.diameter_m[link], setting, point, state.side[link] == BELOW
        )
    state.loss[k], state.slope[k] = loss + slope * (flow - point), slope
    if flow != point:
        state.is_exact = False


@kernel
def _storage_loss(state: Hydraulics, link: int, inflow: float) -> tuple[float, float]:
    """h = level(base + seconds·q) − the level that the tank has now"""
    network, storage, source = state.network, state.storage, source_of(state, link)
    if storage.seconds == 0:
        return LOSSLESS_SLOPE * inflow, LOSSLESS_SLOPE
    level_m, area_m2 = level_and_area(network, source, storage.base[source] + storage.seconds * inflow)
    node, slope = network.links.end[link], storage.seconds / area_m2
    if network.sources.can_overflow[source] and level_m > network.sources.max_level_m[source]:
        level_m, slope = network.sources.max_level_m[source], 0.0
    elif storage.rationed[source] > 0 and inflow < storage.least[source]:  # the rations will make that up
        level_m, slope = network.sources.min_level_m[source], 0.0
    rise_m = network.elevation_m[node] + level_m - state.head[node]
    return rise_m + LOSSLESS_SLOPE * inflow, slope + LOSSLESS_SLOPE


@kernel
def _evaluate_idle(state: Hydraulics, k: int, is_pump: bool) -> None:
    """With no source it moves no water, but the head that it would add decides its neighbours' statuses."""
    link, gain = state.layout.link[k], 0.0
    if is_pump:
        lift = _IDLE_LIFT_M if has_constant_power(state.pumps, link) else state.pumps.shutoff_m[link]
        gain, state.has_idle_flow = state.setting[link] * state.setting[link] * lift, True
    state.loss[k], state.slope[k] = _IDLE_SLOPE * state.flow[k] - gain, _IDLE_SLOPE
    state.point[k - state.layout.pipe_end] = math.nan


@kernel
def follow_step(state: Hydraulics) -> None:
    """After a Newton step, choose where the laws of pumps and valves are next taken."""
    layout = state.layout
    for k in range(layout.pipe_end, layout.link_end):
        point, device = state.flow[k], k - layout.pipe_end
        if has_constant_power(state.pumps, layout.link[k]):  # its law has a pole at zero flow
            point = max(max(point, state.point[device] / 4), LEAST_PUMPED)
        state.point[device] = point
