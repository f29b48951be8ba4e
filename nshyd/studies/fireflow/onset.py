"""The state of a network when the fire begins."""

from dataclasses import replace

import numpy as np

from nshyd.errors import InputError
from nshyd.network.codes import Kind, Status, Trigger
from nshyd.network.limits import check_duration
from nshyd.simulation.engine import Engine
from nshyd.simulation.many import failure_at
from nshyd.simulation.plan import Plan, make_plan
from nshyd.studies.common.cases import NotConverged, total_demand
from nshyd.text.wording import clock

_TIE = 1e-12  # totals that differ by no more than round-off


def at_onset(plan: Plan, time_s: int | None) -> Engine:
    """Return an engine that stands solved at this time. Without one, take the first at which demand peaks.

    From then on every demand is met in full, even in a pressure-driven model.
    """
    engine, network = _at_peak(plan) if time_s is None else _at_time(plan, time_s), plan.network
    if network.options.pressure_driven:
        fixed = replace(network, options=replace(network.options, pressure_driven=False))
        engine.move_to(make_plan(fixed, plan.method, engine.plan.room))
    engine.solve()
    if not engine.period.is_converged:
        raise NotConverged(network, "did not converge with its demands fixed")
    return engine


def pared_down(onset: Engine) -> Engine:
    """The same instant in a plan that has no switch for the links that no fire can move, which is quicker."""
    network, state = onset.plan.network, onset.period.state
    if onset.plan.method.tank_method != "epanet":
        return onset
    links, controls, actions = network.links, network.controls, network.rules.actions
    status, is_at_limit = state.status[: len(links.kind)], state.is_full | state.is_empty
    is_settled = (links.kind == Kind.PIPE) | ((links.kind == Kind.PUMP) & (status == Status.CLOSED))
    is_settled &= ~(is_at_limit[links.start] | is_at_limit[links.end])
    is_on_pressure = (controls.trigger >= Trigger.BELOW) & (controls.node < network.junction_count)
    is_settled[controls.link[is_on_pressure]] = False
    is_settled[actions.link[network.rules.is_instant[actions.rule]]] = False
    if not is_settled[state.switches.link[: state.switches.checked_end]].any():
        return onset
    as_now = replace(links, status=np.where(is_settled, status, links.status))
    pared, settled = onset.copy(), np.flatnonzero(is_settled).astype(np.int32)
    pared.move_to(make_plan(replace(network, links=as_now, settled_links=settled), onset.plan.method))
    pared.solve()
    # Where a valve can rest in either status, a cold start may find the other.
    return pared if pared.period.is_converged and (pared.period.state.status == state.status).all() else onset


def _at_time(plan: Plan, time_s: int) -> Engine:
    check_duration(plan.network, time_s)
    engine, last_s = Engine(plan, time_s), 0
    for now_s in engine.instants():
        if now_s > time_s:
            break
        if failure := _failure(engine):
            raise NotConverged(plan.network, failure)
        if now_s == time_s:
            return engine
        last_s = now_s
    cause = f"no hydraulic step falls at {clock(time_s)}; the last before it is at {clock(last_s)}"
    raise InputError(f"{plan.network.name}: {cause}")


def _at_peak(plan: Plan) -> Engine:
    duration_s = plan.network.times.duration_s
    engine, failure = Engine(plan, duration_s), ""
    peak, state, failure_by_then = -1.0, plan.start, ""
    for now_s in engine.instants():
        failure = failure or _failure(engine)
        if now_s <= duration_s and (total := total_demand(engine)) > peak * (1 + _TIE):
            peak, state, failure_by_then = total, engine.save(), failure
    if failure_by_then:
        raise NotConverged(plan.network, failure_by_then)
    engine.restore(state)
    return engine


def _failure(engine: Engine) -> str:
    period = engine.period
    return "" if period.is_converged else failure_at(period.time, period.solver.residual)
