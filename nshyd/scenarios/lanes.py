"""Load scenarios into lanes, eight at a time, run them, and keep each one's results."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Coefficients, Values
from nshyd.compiled.workspace import Workspace, lay_out_block
from nshyd.network.codes import NONE
from nshyd.network.model import Floats, Network
from nshyd.results.quantities import KEEPABLE
from nshyd.results.solutions import Solutions
from nshyd.scenarios.changes import Changes
from nshyd.scenarios.keep import Keep, Rows
from nshyd.scenarios.parameters import PARAMETERS
from nshyd.simulation.conditions import Condition
from nshyd.simulation.engine import Engine
from nshyd.simulation.lanes import Lanes, advance_lanes
from nshyd.simulation.period import Period
from nshyd.simulation.plan import Plan
from nshyd.simulation.schedule import report_times


def suits_lanes(period: Period, changes: Changes, keep: Keep) -> bool:
    """Lanes take only the parameters and quantities whose entries say that they can."""
    solver, state = period.solver, period.state
    is_plain = state.layout.edge_end == state.layout.pipe_end and not state.switches.count
    is_simple = not (state.network.sources.is_tank.any() or state.network.options.flow_change_m3s)
    is_builtin = not (solver.is_schur or solver.is_published or solver.factor.is_external)
    knows_changes = bool(changes.edits) and all(PARAMETERS[edit.name].lane_arrays for edit in changes.edits)
    knows_quantities = all(KEEPABLE[name].is_in_lanes for name in keep.names)
    return is_plain and is_simple and is_builtin and knows_changes and knows_quantities


class LaneRunner:
    """One thread's widened copy of a plan. Each scenario is applied to an engine, and copied to its lane."""

    def __init__(self) -> None:
        self._paths: set[str] = set()  # of the arrays that differ between lanes

    def run(
        self, engine: Engine, changes: Changes, keep: Keep, rows: Rows, check: Callable[[], None]
    ) -> list[int]:
        """Return the scenarios that did not converge. `check` is called often, and may raise to stop."""
        paths, failed = {path for edit in changes.edits for path in PARAMETERS[edit.name].lane_arrays}, []
        for first in range(0, changes.count, WIDTH):
            group = range(first, min(first + WIDTH, changes.count))
            if paths != self._paths:
                self._widen(engine, paths)
            self._load(engine, changes, group)
            self._simulate(engine.plan, group, keep, rows, check)
            if (has_failed := self._lanes.has_failed[0]).any():
                failed += [scenario for lane, scenario in enumerate(group) if has_failed[lane]]
                self._paths = set()  # NaN could linger, so the next group gets new lanes
        return failed

    def _widen(self, engine: Engine, paths: set[str]) -> None:
        engine.restore(engine.plan.start)
        period, nodes = engine.period, len(engine.plan.network.node_ids)
        lanes = Lanes(
            solver=period.solver,
            demands=period.demands,
            reservoirs=period.reservoirs,
            lowest=np.zeros(nodes),
            has_failed=[0.0],
            has_negative_pressure=[0.0],
        )
        widened = (Values, Coefficients) if any(".pipes." in path for path in paths) else (Values,)
        self._workspace = Workspace(*lay_out_block(lanes, widened))
        self._lanes: Lanes = self._workspace.root
        self._paths = paths

    def _load(self, engine: Engine, changes: Changes, group: range) -> None:
        """Spare lanes repeat the last scenario."""
        pairs = [(attrgetter(path)(engine.period), attrgetter(path)(self._lanes)) for path in self._paths]
        for lane, scenario in enumerate(group):
            if not lane or changes.has_gaps:  # otherwise each scenario overwrites all that the last one set
                engine.restore(engine.plan.start)
            changes.apply(scenario, engine)
            for narrow, wide in pairs:
                wide[:, lane : WIDTH if scenario == group[-1] else lane + 1] = narrow[:, None]

    def _simulate(self, plan: Plan, group: range, keep: Keep, rows: Rows, check: Callable[[], None]) -> None:
        lanes, times = self._lanes, report_times(plan.network.times, keep.duration_s)
        lanes.time, lanes.next_report, lanes.solved_time = 0, times.start, NONE
        lanes.lowest[:], lanes.has_negative_pressure[:] = np.inf, 0.0
        has_series = any(KEEPABLE[name].is_series for name in keep.names)
        stretch = 1 if has_series else max(plan.steps_per_call // WIDTH, 1)
        for first in range(0, len(times), stretch):
            check()
            advance_lanes(lanes, len(times[first : first + stretch]))
            if has_series:
                state, links = lanes.solver.state, len(plan.network.link_ids)
                per_m3s = state.layout.link_sign[:links] / plan.network.units.flow_m3s
                flows = state.flow[state.layout.link_slot[:links]].T * per_m3s
                self._keep(plan.network, group, keep, rows, first, state.head, flows)
        is_negative = lanes.has_negative_pressure[0, : len(group)] > 0
        rows["warnings"][group.start : group.stop] = is_negative << int(Condition.NEGATIVE_PRESSURE)
        if not has_series:
            self._keep(plan.network, group, keep, rows, 0, lanes.lowest, np.empty((WIDTH, 0)))

    def _keep(
        self, network: Network, group: range, keep: Keep, rows: Rows, row: int, head_m: Floats, flows: Floats
    ) -> None:
        per_metre = 1 / network.units.length_m
        heads, elevations = head_m[: len(network.node_ids)].T * per_metre, network.elevation_m * per_metre
        of_sources = self._lanes.reservoirs.elevation_m.T * per_metre
        for lane, scenario in enumerate(group):
            elevations[network.junction_count :] = of_sources[lane]
            solutions = Solutions(network, network.units, heads[lane, None], flows[lane, None], elevations)
            keep.add(rows, scenario, row, solutions)
