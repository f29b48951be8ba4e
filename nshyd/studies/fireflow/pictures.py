"""The maps, the ranking and the curves of hydrants, from a results folder."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from nshyd.output.classes import Classed
from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.common.pictures import MOST_RANKED, draw_ranking, draw_ranks
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.fireflow.hydrants import Hydrants
from nshyd.text.moments import moment
from nshyd.text.wording import count


def draw(canvas: Canvas) -> list[str]:
    saved, summary, units = canvas.saved, canvas.saved.summary, canvas.saved.summary["units"]
    hydrants = Hydrants(saved)
    by_flow = hydrants.flow_classes(units["flow"])
    weakest = np.flatnonzero(hydrants.is_hydrant & (hydrants.available > 0))[:MOST_RANKED]
    when = f"at {moment(summary['time_s'], saved.start_clock_s)}"
    kept = f"{when}, leaving {summary['min_pressure']:g} {units['pressure']}"
    if len(weakest):
        title, label = f"the weakest hydrants {kept}", f"Available flow ({units['flow']})"
        by_row = by_flow._replace(codes=by_flow.codes[hydrants.node])
        draw_ranking(canvas, title, hydrants.ids, hydrants.available, weakest, label, by_row)
    if saved.outline.is_placed.any() and (hydrants.passes | hydrants.fails).any():
        with _map(canvas, "map", f"fire flow {kept}, with the weakest ranked", by_flow) as drawing:
            draw_ranks(drawing, saved.outline.node_xy[hydrants.node[weakest]], weakest)
        title, limiting = f"hydrants that pass and fail {kept}", hydrants.limiting_classes()
        with _map(canvas, "pass_or_fail", title, hydrants.verdict_classes()) as drawing:
            drawing.classed_links(limiting)
            drawing.key_classes(limiting, of_links=True)
    if summary["recipe"].get("curves") and len(weakest):
        _curves(canvas, hydrants, weakest, f"curves of the weakest hydrants {when}")
    dry = int((hydrants.fails & (hydrants.available == 0)).sum())
    return [f"The pictures' ranks leave out {count(dry, 'hydrant')} with no flow at all."] * bool(dry)


@contextmanager
def _map(canvas: Canvas, name: str, title: str, classed: Classed) -> Iterator[Map]:
    """What the caller draws goes over the pipes, and under the hydrants."""
    with canvas.axes(name, title, *map_size(canvas.saved.outline)) as axes:
        drawing = Map(axes, canvas.saved.outline)
        drawing.links(width=0.7)
        yield drawing
        drawing.classed_nodes(classed)
        drawing.key_classes(classed)
        drawing.devices()
        drawing.legend()


def _curves(canvas: Canvas, hydrants: Hydrants, weakest: NDArray, title: str) -> None:
    table, summary = SavedTable(canvas.saved, "hydrant_curves"), canvas.saved.summary
    ids, flows, pressures = (
        np.array(table.texts("junction")),
        table.numbers("flow"),
        table.numbers("pressure"),
    )
    with canvas.axes("hydrant_curves", title) as axes:
        for row, colour in zip(weakest, style.COLOURS, strict=False):
            own, flow = ids == hydrants.ids[row], hydrants.available[row]
            axes.plot(
                flows[own],
                pressures[own],
                "-",
                color=colour,
                label=f"{row + 1}. {shortened(hydrants.ids[row])}",
            )
            if own.any():
                axes.scatter(flow, np.interp(flow, flows[own], pressures[own]), color=colour, zorder=3)
        axes.scatter([], [], color="#555555", label="available flow")
        axes.axhline(summary["min_pressure"], color="#555555", linestyle=":", label="minimum pressure")
        units = summary["units"]
        axes.set(
            xlabel=f"Fire flow ({units['flow']})", ylabel=f"Pressure at the hydrant ({units['pressure']})"
        )
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
