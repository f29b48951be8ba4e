"""What one SI unit of each parameter does directly: which of the `Tangent`'s causes it is, and how much.

A parameter that adds ∂h to a link's loss is a drive of −c·∂h.
"""

from enum import IntEnum

import numpy as np

from nshyd.compiled.kernels import kernel
from nshyd.compiled.packs import WIDTH, load, store, where
from nshyd.compiled.records import Floats, Ints, Record, Scratch, Values
from nshyd.laws.outflows import outflow_by_demand
from nshyd.laws.pipes import (
    darcy_weisbach_derivatives,
    has_turned_linear,
    minor_loss,
    minor_loss_by_diameter,
    power_law_derivatives,
)
from nshyd.laws.pumps import pump_loss_by_speed
from nshyd.laws.valves import jump_flow_derivatives, valve_derivatives
from nshyd.network.codes import Friction, Kind
from nshyd.sensitivity.tangent import Tangent, is_running
from nshyd.simulation.patterns import find_unscaled
from nshyd.simulation.period import Period
from nshyd.solvers.losses import fixes_flow
from nshyd.solvers.outflows import FREE
from nshyd.solvers.state import BELOW, Hydraulics, link_flow
from nshyd.solvers.subnets import group_of

_LEAST_OUTFLOW = 1e-12  # m³/s: the solver cannot tell less from none


class Varied(IntEnum):
    """Named as in the table of parameters."""

    ROUGHNESS_FACTORS = 0
    DIAMETERS = 1
    SETTINGS = 2
    DEMAND_FACTORS = 3
    DEMANDS = 4
    RESERVOIR_HEADS = 5


class Causes(Record):
    """By link, junction or source, as the parameter has it."""

    cause: Scratch[Ints]
    amount: Scratch[Floats]
    of_slot: Scratch[Values]  # ∂h/∂ln of a pipe's roughness or diameter


def plan_causes(state: Hydraulics) -> Causes:
    most = np.zeros(max(len(state.network.link_ids), len(state.network.node_ids)))
    return Causes(cause=most, amount=most, of_slot=state.flow)


@kernel
def find_causes(period: Period, tangent: Tangent, causes: Causes, varied: int) -> None:
    """For each of the file's elements, after `linearise`."""
    state = period.state
    if varied <= Varied.SETTINGS:
        _of_links(state, tangent, causes, varied)
    elif varied == Varied.RESERVOIR_HEADS:
        sources = state.network.sources
        for source in range(len(sources.is_tank)):
            causes.cause[source] = tangent.first_lift + state.network.junction_count + source
            causes.amount[source] = period.demands.factors[sources.head_pattern[source] + 1]
    else:
        _of_demands(state, tangent, causes)
        if varied == Varied.DEMAND_FACTORS:
            _scale_by_demands(period, causes)


@kernel
def _of_links(state: Hydraulics, tangent: Tangent, causes: Causes, varied: int) -> None:
    layout, links = state.layout, state.network.links
    if varied != Varied.SETTINGS:
        _differentiate_pipes(state, tangent, causes, varied == Varied.ROUGHNESS_FACTORS)
    for k in range(state.fittings.link_count):
        causes.cause[k], amount = k, 0.0
        if links.kind[k] <= Kind.CHECK_VALVE:
            drive = -tangent.conductance[k] * layout.link_sign[k] * causes.of_slot[layout.link_slot[k]]
            if varied == Varied.SETTINGS or tangent.conductance[k] == 0:
                pass
            elif varied == Varied.DIAMETERS:
                amount = drive / state.diameter_m[k]
            elif state.roughness[k] > 0:  # the factor is on the file's roughness
                amount = drive * links.roughness[k] / state.roughness[k]
        elif varied != Varied.ROUGHNESS_FACTORS and is_running(state, k):
            by_setting, by_diameter = _of_device(state, tangent, k)
            if varied == Varied.DIAMETERS:
                amount = by_diameter / state.diameter_m[k] if by_diameter else 0.0
            elif fixes_flow(state, k) and Kind.PRV <= links.kind[k] <= Kind.PSV:
                held = links.end[k] if links.kind[k] == Kind.PRV else links.start[k]
                causes.cause[k], amount = tangent.first_lift + held, 1.0
            else:
                amount = by_setting
        causes.amount[k] = amount


@kernel
def _differentiate_pipes(state: Hydraulics, tangent: Tangent, causes: Causes, is_roughness: bool) -> None:
    pipes = state.pipes
    for k in range(0, state.layout.pipe_end, WIDTH):
        flow = load(state.flow, k)
        minor, minor_slope = minor_loss(load(pipes.minor, k) if pipes.has_minor else 0.0 * flow, flow)
        if pipes.friction == Friction.DARCY_WEISBACH:
            by_roughness, by_diameter = darcy_weisbach_derivatives(
                load(pipes.resistance, k),
                flow,
                abs(flow) * load(pipes.reynolds_per_flow, k),
                load(pipes.roughness_term, k),
            )
        else:
            is_linear = has_turned_linear(load(tangent.slope, k) - minor_slope)
            loss = where(is_linear, 0.0, load(tangent.loss, k) - minor)
            by_roughness, by_diameter = power_law_derivatives(pipes.friction, loss)
        store(
            causes.of_slot, k, by_roughness if is_roughness else by_diameter + minor_loss_by_diameter(minor)
        )


@kernel
def _of_device(state: Hydraulics, tangent: Tangent, link: int) -> tuple[float, float]:
    """Return the drive for a unit of a pump's or valve's setting, and of the logarithm of its diameter."""
    network, kind = state.network, state.network.links.kind[link]
    setting, flow, c = state.setting[link], link_flow(state, link), tangent.conductance[link]
    if kind == Kind.PUMP:
        return -c * pump_loss_by_speed(network, state.pumps, link, setting, flow), 0.0
    if fixes_flow(state, link):
        return jump_flow_derivatives(flow, setting) if kind == Kind.PBV else (1.0, 0.0)
    by_setting, by_diameter = valve_derivatives(
        network, link, state.diameter_m[link], setting, flow, state.side[link] == BELOW
    )
    return -c * by_setting, -c * by_diameter


@kernel
def _of_demands(state: Hydraulics, tangent: Tangent, causes: Causes) -> None:
    """A demand of 0 is taken to rise, and so to depend on pressure if any does."""
    network, limits, count = state.network, tangent.limits, state.network.junction_count
    for j in range(state.fittings.junction_count):
        causes.cause[j], causes.amount[j] = tangent.first_draw + j, 0.0 if tangent.is_lost[j] else 1.0
        if network.options.pressure_driven and state.requested[j] >= 0 and not tangent.is_lost[j]:
            pressure = state.head[j] - network.elevation_m[j] - limits[j]
            causes.amount[j] = outflow_by_demand(
                pressure, limits[count + j] - limits[j], limits[2 * count + j]
            )
    for o in range(state.outflows.laws.demand_count):
        j, flow = state.outflows.laws.junction[o], state.flow[state.layout.link_end + o]
        # Near no pressure, the flow tells the share more exactly.
        if state.outflows.bound[o] == FREE and flow > _LEAST_OUTFLOW and not tangent.is_lost[j]:
            causes.amount[j] = flow / state.outflows.full[o]


@kernel
def _scale_by_demands(period: Period, causes: Causes) -> None:
    """The factor is on the file's demand, and so does nothing to one that was set outright."""
    demands, multiplier = period.demands, period.state.network.options.demand_multiplier
    find_unscaled(demands)
    for j in range(period.state.fittings.junction_count):
        if demands.scale[j] == 0 and demands.unscaled[j] < 0 and group_of(period.state, j) == 0:
            causes.amount[j] = 1.0  # this 0 rises to an inflow, which does not depend on pressure
        causes.amount[j] *= 0.0 if demands.given[j] else multiplier * demands.unscaled[j]
