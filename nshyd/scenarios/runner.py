"""Run scenarios on one plan: in lanes where they can be, and otherwise one by one."""

from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from functools import partial
from threading import Event

from nshyd.compiled.packs import WIDTH
from nshyd.results.solutions import Reported
from nshyd.results.water import is_short, leaky_sources
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.keep import Keep, Rows
from nshyd.scenarios.lanes import LaneRunner, suits_lanes
from nshyd.simulation.conditions import Condition
from nshyd.simulation.engine import Chunk, Engine
from nshyd.simulation.journal import NEW_CONDITION, STEP_CONVERGED, STEP_RESIDUAL, STEP_TIME
from nshyd.simulation.plan import Plan
from nshyd.simulation.pool import Pool

GROUP = WIDTH  # scenarios that may run side by side; a group starts at a multiple of this
# The others show in the kept arrays, or are judged on the whole run.
_WARNINGS = frozenset(Condition) - {
    Condition.NONE,
    Condition.NOT_CONVERGED,
    Condition.CUT_OFF,
    Condition.WATER_UNACCOUNTED,
}


class Runner:
    """Threads may share one. It pickles as its plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._engines, self._lanes = plan, Pool(partial(Engine, plan)), Pool(LaneRunner)

    def run(self, changes: Changes, keep: Keep, stop: Event | None = None) -> Rows:
        """Run scenarios, of which the first begins a group. Raise CancelledError once `stop` is set."""
        rows, check = keep.empty_rows(self.plan.network, changes.count), partial(check_not_stopped, stop)
        with self._engines.borrow() as engine:
            engine.restart(self.plan, keep.duration_s)
            left: Iterable[int] = range(changes.count)
            if suits_lanes(engine.period, changes, keep):
                with self._lanes.borrow() as lanes:
                    left = lanes.run(engine, changes, keep, rows, check)
            for scenario in left:
                attempt = partial(_run_alone, engine, changes, scenario, keep, rows, check)
                failure = attempt(self.plan)
                if failure and (plan := self.plan.suited_to(engine.diameter_m)) is not self.plan:
                    failure = attempt(plan)
                if failure:
                    keep.fail(rows, scenario, failure)
        return rows


def check_not_stopped(stop: Event | None) -> None:
    if stop is not None and stop.is_set():
        raise CancelledError


def failure_at(time_s: float, residual_m: float) -> str:
    return f"did not converge at {time_s:.0f} s, where the residual is {residual_m:.3g} m"


def _run_alone(
    engine: Engine,
    changes: Changes,
    scenario: int,
    keep: Keep,
    rows: Rows,
    check: Callable[[], None],
    plan: Plan,
) -> str:
    """Run one scenario into its rows. Return why it failed, if it did."""
    engine.restart(plan, keep.duration_s)
    changes.apply(scenario, engine)
    rows["warnings"][scenario] = done = 0
    for chunk in engine.stream():
        check()
        if chunk.failures:
            steps = chunk.page.steps
            return failure_at(*steps[steps[:, STEP_CONVERGED].argmin(), [STEP_TIME, STEP_RESIDUAL]])
        keep.add(rows, scenario, done, Reported(chunk, plan.network.units))
        rows["warnings"][scenario] |= _warning_bits(chunk)
        done += len(chunk.times)
    if len(plan.network.tank_ids) and leaky_sources(chunk.water):
        rows["warnings"][scenario] |= 1 << Condition.WATER_UNACCOUNTED
    if is_short(chunk.water) and not chunk.shortfall_m3s.any():  # only between report times
        rows["warnings"][scenario] |= 1 << Condition.DEMAND_NOT_MET
    return ""


def _warning_bits(chunk: Chunk) -> int:
    return sum(
        1 << int(code) for code in _WARNINGS.intersection(chunk.page.conditions[:, NEW_CONDITION].tolist())
    )
