"""The set of pictures for a run's results folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nshyd.errors import InputError
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import MOST_LINES, draw_lines, draw_pump_states
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.saved import SavedResults, Series
from nshyd.studies.common.pictures import draw_pressure_limits
from nshyd.studies.common.saved_run import limits_of
from nshyd.studies.run.quality_pictures import draw_quality
from nshyd.studies.run.state_map import SHUT, State, draw_state
from nshyd.studies.run.summary import headline_pressure
from nshyd.studies.run.tank_panels import draw_tanks
from nshyd.text.moments import moment

DEFAULT_LINES = 5
MOST_PUMPS = 100
_DRAWN = ("heads", "pressures", "flows", "status")


@warning_of_fonts
def draw_run(
    saved: SavedResults,
    folder: Path,
    image_format: str = "png",
    time_s: int | None = None,
    nodes: Sequence[str] | None = None,
    links: Sequence[str] | None = None,
) -> list[str]:
    """Draw a map at `time_s` or at the customers' lowest pressure, and the time series. Return any notes."""
    counts, of_quality = saved.summary["counts"], saved.quality_tables()
    if not counts["report_times"] or not (of_quality or any(map(saved.ids, _DRAWN))):
        return [f"There are no pictures, because the results hold no values of {', '.join(_DRAWN)}."]
    if max(len(nodes or ()), len(links or ())) > MOST_LINES:
        raise InputError(f"a chart can tell at most {MOST_LINES} nodes or links apart")
    canvas, notes = Canvas(saved, folder, image_format), list[str]()
    if of_quality:  # which is most telling at the end
        notes += draw_quality(canvas, _checked_time(saved, of_quality[0], time_s, -1), nodes)
    if any(map(saved.ids, _DRAWN)):
        return notes + _draw_hydraulics(canvas, time_s, nodes if saved.ids("pressures") else None, links)
    return notes + map_notes(saved.outline)


def _draw_hydraulics(
    canvas: Canvas, time_s: int | None, nodes: Sequence[str] | None, links: Sequence[str] | None
) -> list[str]:
    saved, counts = canvas.saved, canvas.saved.summary["counts"]
    time_s = _map_time(saved, time_s)
    state = _state(saved, time_s)
    notes = _map(canvas, state, time_s)
    if missing := [name for name in _DRAWN if not saved.ids(name)]:
        notes.append(f"The pictures lack what would come from {', '.join(missing)}, which the run left out.")
    if counts["report_times"] == 1:
        return [*notes, "There are no time series, because the results hold a single time."]
    _pressures(canvas, state, nodes)
    _flows(canvas, state, links)
    return notes + draw_tanks(canvas) + _pumps(canvas)


def _map_time(saved: SavedResults, asked_s: int | None) -> int:
    if asked_s is None and (lowest := headline_pressure(saved.summary, "lowest")):
        return lowest["time_s"]
    return _checked_time(saved, next(filter(saved.ids, _DRAWN)), asked_s, 0)


def _checked_time(saved: SavedResults, name: str, asked_s: int | None, default_row: int) -> int:
    times = saved.series(name, saved.ids(name)[:1]).times
    if asked_s is not None and asked_s not in times:
        nearest = times[np.abs(times - asked_s).argmin()]
        asked, nearest = (moment(time_s, saved.start_clock_s) for time_s in (asked_s, nearest))
        raise InputError(f"there are no results at {asked}; the nearest are at {nearest}")
    return int(times[default_row]) if asked_s is None else asked_s


def _state(saved: SavedResults, time_s: int) -> State:
    pressures = saved.at_time("pressures", time_s, missing=np.inf)
    flows = saved.at_time("flows", time_s, missing=np.nan)
    return State(
        pressures=np.where(np.isinf(pressures), np.nan, pressures),
        flows=flows,
        velocities=_velocities(saved, flows, time_s),
        is_shut=np.isin(saved.at_time("status", time_s, missing=""), SHUT),
        is_cut_off=np.isnan(pressures),
        is_customer=saved.outline.serves_customers,
    )


def _velocities(saved: SavedResults, flows: NDArray, time_s: int) -> NDArray:
    """Of the pipes. Flows and diameters spare reading another table, but the first releases kept none."""
    outline, units = saved.outline, saved.units
    is_pipe = np.isin(outline.link_kinds, ["pipe", "check_valve"])
    if "diameter_m" not in outline.link_traits or not saved.ids("flows"):
        return np.where(is_pipe, np.abs(saved.at_time("velocities", time_s, missing=np.nan)), np.nan)
    area_m2 = np.where(is_pipe, np.pi / 4 * outline.link_traits["diameter_m"] ** 2, np.nan)
    return np.abs(flows) * units.flow_m3s / area_m2 / units.length_m


def _map(canvas: Canvas, state: State, time_s: int) -> list[str]:
    saved, outline = canvas.saved, canvas.saved.outline
    notes = map_notes(outline)
    if not outline.is_placed.any():
        return notes
    with canvas.axes(
        "map", f"pressure and flow at {moment(time_s, saved.start_clock_s)}", *map_size(outline)
    ) as axes:
        draw_state(Map(axes, outline), state, saved.summary["units"], *limits_of(saved))
    if len(saved.ids("pressures")) < len(outline.node_ids) or len(saved.ids("flows")) < len(outline.link_ids):
        notes.append("The map has values only for the nodes and links that the run wrote.")
    return notes


def _pressures(canvas: Canvas, state: State, nodes: Sequence[str] | None) -> None:
    saved, outline = canvas.saved, canvas.saved.outline
    title = "pressure"
    if nodes is None:
        is_junction = outline.node_kinds == "junction"
        is_shown = state.is_customer if np.isfinite(state.pressures[state.is_customer]).any() else is_junction
        ranked = _ranked(outline.node_ids, np.where(is_shown, state.pressures, np.nan))
        ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), DEFAULT_LINES)).round().astype(int)
        nodes, title = [ranked[rank] for rank in ranks], "pressure at some junctions, from high to low"
    if nodes:
        with canvas.axes("pressures", title) as axes:
            unit, (limits, is_usual) = saved.summary["units"]["pressure"], limits_of(saved)
            keys = draw_pressure_limits(axes, limits, unit, is_usual)
            draw_lines(axes, saved.series("pressures", nodes), f"Pressure ({unit})", keys)


def _flows(canvas: Canvas, state: State, links: Sequence[str] | None) -> None:
    saved = canvas.saved
    title = "flow"
    if links is None:
        # Links in series carry the same flow, and their lines would lie on top of one another.
        flows, first = np.unique([float(f"{abs(flow):.2g}") for flow in state.flows], return_index=True)
        links = _ranked([saved.outline.link_ids[link] for link in first], flows)[:DEFAULT_LINES]
        title = "flow in some of the busiest links"
    if links:
        with canvas.axes("flows", title) as axes:
            draw_lines(axes, saved.series("flows", links), f"Flow ({saved.summary['units']['flow']})")


def _pumps(canvas: Canvas) -> list[str]:
    saved, outline = canvas.saved, canvas.saved.outline
    written = set(saved.ids("status"))
    every = [outline.link_ids[link] for link in np.flatnonzero(outline.link_kinds == "pump")]
    pumps = [pump for pump in every if pump in written]
    if not pumps:
        return []
    status = saved.series("status", pumps)
    shown = _most(status, (status.values[1:] != status.values[:-1]).sum(axis=0), MOST_PUMPS)
    with canvas.axes("pumps", "pump states at report times", height=1.6 + 0.2 * len(shown.ids)) as axes:
        draw_pump_states(axes, shown)
    return [f"Of {len(pumps)} pumps, the {MOST_PUMPS} that switch most are drawn."] * (
        len(pumps) > MOST_PUMPS
    )


def _ranked(ids: Sequence[str], values: NDArray) -> list[str]:
    """The elements that have a value, largest first."""
    return [ids[index] for index in np.argsort(-values, kind="stable") if np.isfinite(values[index])]


def _most(series: Series, score: NDArray, limit: int) -> Series:
    """The `limit` elements with the highest score, in their own order."""
    kept = np.sort(np.argsort(-score, kind="stable")[:limit])
    return replace(series, ids=tuple(series.ids[index] for index in kept), values=series.values[:, kept])
