"""The scenario loop for lanes. Each is applied to the period, and what changes is copied to its lane."""

from nshyd.compiled.kernels import address_of_entry, call_entry, entry, kernel
from nshyd.compiled.packs import WIDTH
from nshyd.compiled.records import Coefficients, Fixed, Floats, Record, Values
from nshyd.compiled.rewinding import Rewind, plan_rewind, rewind
from nshyd.compiled.workspace import Workspace, lay_out_block
from nshyd.network.codes import NONE
from nshyd.scenarios.loop import DONE, FAILED, PAUSED, Loop, apply_row
from nshyd.scenarios.reducing import keep_row, keep_totals, needs_each_row, note_diameters
from nshyd.simulation.conditions import Condition
from nshyd.simulation.lanes import Lanes, advance_eight, advance_one, plan_lanes
from nshyd.simulation.period import Period

UNSOLVED = -1.0  # in place of a scenario's warnings
_OF_PIPES = ("starting_flow", "resistance", "minor", "reynolds_per_flow", "roughness_term")


class Abreast(Record):
    """Lanes, and their arrays as flat [element, lane]. A single lane is the period itself."""

    lanes: Lanes
    width: Fixed[int]
    advance: Fixed[int]  # an address
    reports_per_call: Fixed[int]
    start: Rewind
    has_own_pipes: Fixed[bool]  # otherwise all lanes share the file's
    scale: Floats
    elevation_m: Floats
    starting_flow: Floats
    resistance: Floats
    minor: Floats
    reynolds_per_flow: Floats
    roughness_term: Floats
    head: Floats
    flow: Floats
    lowest: Floats
    has_failed: Floats
    has_negative_pressure: Floats


def suits_lanes(period: Period) -> bool:
    """Is this a network of pipes and reservoirs, under the built-in null-space solver?"""
    solver, state = period.solver, period.state
    is_plain = state.layout.edge_end == state.layout.pipe_end and not state.switches.count
    is_simple = not (state.network.sources.is_tank.any() or state.network.options.flow_change_m3s)
    return (
        is_plain and is_simple and not (solver.is_schur or solver.is_published or solver.factor.is_external)
    )


def plan_abreast(period: Period, width: int, has_own_pipes: bool, steps_per_call: int) -> Abreast:
    """The period must stand as its plan begins."""
    lanes, start = plan_lanes(period), Rewind()
    if width > 1:
        blueprint, state = lay_out_block(lanes, (Values, Coefficients) if has_own_pipes else (Values,))
        workspace = Workspace(blueprint, state)
        lanes, start = workspace.root, plan_rewind(workspace, state)
    hydraulics = lanes.solver.state
    arrays = {
        "scale": lanes.demands.scale,
        "elevation_m": lanes.reservoirs.elevation_m,
        **{name: getattr(hydraulics.pipes, name) for name in _OF_PIPES},
        **{name: getattr(hydraulics, name) for name in ("head", "flow")},
        **{name: getattr(lanes, name) for name in ("lowest", "has_failed", "has_negative_pressure")},
    }
    return Abreast(
        lanes=lanes,
        width=width,
        advance=address_of_entry(advance_eight if width > 1 else advance_one),
        reports_per_call=max(steps_per_call // width, 1),
        start=start,
        has_own_pipes=has_own_pipes,
        **{name: array.reshape(-1) for name, array in arrays.items()},
    )


@entry
def run_abreast(loop: Loop, abreast: Abreast, values: Floats, block: Floats, first: int, end: int) -> int:
    """Run scenarios in groups. Stop after one in which any is UNSOLVED, with `loop.scenario` its first."""
    places, reports_left = loop.reducer.places, abreast.reports_per_call
    has_rows = needs_each_row(places)
    for group in range(first, end, abreast.width):
        loop.scenario, count = group, min(abreast.width, end - group)
        if not loop.is_under_way:
            _load(loop, abreast, values, group, count, group == first)
        loop.is_under_way = True
        while loop.row < places.times:
            if reports_left == 0:
                return PAUSED
            reports = 1 if has_rows else min(places.times - loop.row, reports_left)
            call_entry(abreast.advance, abreast.lanes, reports)
            if has_rows:
                _keep(loop, abreast, block, abreast.head, count, loop.row)
            loop.row, reports_left = loop.row + reports, reports_left - reports
        loop.is_under_way = False
        if not has_rows:
            _keep(loop, abreast, block, abreast.lowest, count, 0)
        if not _finish(loop, abreast, block, count):
            rewind(abreast.start)  # NaN could linger
            return FAILED
    return DONE


@kernel
def _load(loop: Loop, abreast: Abreast, values: Floats, group: int, count: int, is_first: bool) -> None:
    """Spare lanes repeat the last scenario."""
    period, pipes, lanes = loop.period, loop.period.state.pipes, abreast.lanes
    for lane in range(abreast.width):
        # Without gaps, each scenario overwrites all that the last one set.
        if lane < count and (loop.has_gaps or (is_first and lane == 0)):
            rewind(loop.start)
        if lane < count:
            apply_row(loop, values, group + lane)
            note_diameters(loop.reducer, period, lane)
        if abreast.width > 1:
            _into_lane(period.demands.scale, abreast.scale, lane)
            _into_lane(period.reservoirs.elevation_m, abreast.elevation_m, lane)
        if abreast.width > 1 and abreast.has_own_pipes:
            _into_lane(pipes.starting_flow, abreast.starting_flow, lane)
            _into_lane(pipes.resistance, abreast.resistance, lane)
            _into_lane(pipes.minor, abreast.minor, lane)
            _into_lane(pipes.reynolds_per_flow, abreast.reynolds_per_flow, lane)
            _into_lane(pipes.roughness_term, abreast.roughness_term, lane)
    lanes.time, lanes.next_report, lanes.solved_time, loop.row = 0, loop.reducer.places.first_report, NONE, 0


@kernel
def _into_lane(values: Floats, widened: Floats, lane: int) -> None:
    for i in range(len(values)):
        widened[WIDTH * i + lane] = values[i]


@kernel
def _keep(loop: Loop, abreast: Abreast, block: Floats, head_m: Floats, count: int, row: int) -> None:
    """Report each lane in turn."""
    period, reducer, report, width = loop.period, loop.reducer, loop.reducer.report, abreast.width
    for lane in range(count):
        for node in range(reducer.node_count):
            report.heads[node] = head_m[width * node + lane] * period.per_metre
        for source in range(len(report.source_elevations)):
            report.source_elevations[source] = abreast.elevation_m[width * source + lane] * period.per_metre
        for link in range(reducer.link_count if len(report.flows) else 0):
            slot = period.state.layout.link_slot[link]
            report.flows[link] = abreast.flow[width * slot + lane] * period.per_m3s[link] + 0.0
        keep_row(reducer, block, loop.offset + loop.scenario + lane, lane, row)


@kernel
def _finish(loop: Loop, abreast: Abreast, block: Floats, count: int) -> bool:
    """Note the warnings, and say whether all have converged."""
    are_solved = True
    for lane in range(count):
        scenario, is_negative = loop.offset + loop.scenario + lane, abreast.has_negative_pressure[lane] > 0
        keep_totals(loop.reducer, loop.period, block, scenario)  # all zero, as at the start
        block[scenario] = (
            UNSOLVED if abreast.has_failed[lane] else is_negative << Condition.NEGATIVE_PRESSURE + 0
        )
        are_solved &= not abreast.has_failed[lane]
    return are_solved
