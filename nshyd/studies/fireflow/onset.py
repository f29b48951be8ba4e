"""The state of a network when the fire begins."""

from dataclasses import replace

from nshyd.errors import InputError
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
