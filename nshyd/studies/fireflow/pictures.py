"""The maps, the ranking and the curves of hydrants, from a results folder."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.common.pictures import (
    MOST_RANKED,
    dot_width,
    draw_crosses,
    draw_ranking,
    draw_ranks,
)
from nshyd.studies.common.saved_table import SavedTable
from nshyd.text.moments import moment
from nshyd.text.wording import count


class Hydrants(NamedTuple):
    """The rows of the table."""

    ids: list[str]
    node: NDArray
    available: NDArray
    required: NDArray
    passes: NDArray  # none of these three marks a junction that is no hydrant
    fails: NDArray
    is_unsolved: NDArray
    weakest: NDArray  # rows, leaving out those with no flow at all


def draw(canvas: Canvas) -> list[str]:
    saved, summary = canvas.saved, canvas.saved.summary
    table, units = SavedTable(saved, "fireflow"), summary["units"]
    hydrants, label = _hydrants(canvas, table), f"Available flow ({units['flow']})"
    when = f"at {moment(summary['time_s'], saved.start_clock_s)}"
    kept = f"{when}, leaving {summary['min_pressure']:g} {units['pressure']}"
    if len(hydrants.weakest):
        title = f"the weakest hydrants {kept}"
        draw_ranking(canvas, title, hydrants.ids, hydrants.available, hydrants.weakest, label)
    if saved.outline.is_placed.any() and (hydrants.passes | hydrants.fails).any():
        _flow_map(canvas, hydrants, f"fire flow {kept}, with the weakest ranked", label)
        _verdict_map(canvas, table, hydrants, f"hydrants that pass and fail {kept}")
    if summary["recipe"].get("curves") and len(hydrants.weakest):
        _curves(canvas, hydrants, f"curves of the weakest hydrants {when}")
    dry = int((hydrants.fails & (hydrants.available == 0)).sum())
    return [f"The pictures' ranks leave out {count(dry, 'hydrant')} with no flow at all."] * bool(dry)


def _hydrants(canvas: Canvas, table: SavedTable) -> Hydrants:
    """The first releases have one required flow, and take every junction for a hydrant."""
    summary, ids, available = canvas.saved.summary, table.texts("junction"), table.numbers("available_flow")
    required = table.numbers("required_flow") if "required_flow" in table else available * 0 + summary["flow"]
    is_hydrant = ~np.isin(ids, summary.get("not_hydrants", []))
    is_solved, is_met = table.flags("converged"), table.flags("meets_requirement")
    return Hydrants(
        ids,
        table.places("junction", canvas.saved.outline.node_ids),
        available,
        required,
        is_hydrant & is_met,
        is_hydrant & is_solved & ~is_met,
        is_hydrant & ~is_solved,
        np.flatnonzero(is_hydrant & (available > 0))[:MOST_RANKED],
    )


def _flow_map(canvas: Canvas, hydrants: Hydrants, title: str, label: str) -> None:
    outline, nodes, available = canvas.saved.outline, hydrants.node, hydrants.available
    with canvas.axes("map", title, *map_size(outline)) as axes:
        drawing, shown = Map(axes, outline), available[hydrants.passes | hydrants.fails]
        drawing.links(width=0.7)
        least, greatest = np.nanmin(hydrants.required), np.nanmax(hydrants.required)
        required = f"{least:,g} {canvas.saved.summary['units']['flow']}" if least == greatest else "its flow"
        # Hydrants on mains give many times what is asked, and would use up the scale.
        most = 3 * greatest if 3 * greatest > shown.min() else np.inf
        top = f"; the top colour is {most:,g} or more" * bool(shown.max() > most)
        scale = drawing.scale(np.minimum(shown, most), label + top)
        for which, marker, words in ((hydrants.passes, "o", "gives"), (hydrants.fails, "v", "short of")):
            rows = np.flatnonzero(which)[::-1]  # the weakest on top
            drawing.nodes(nodes[rows], scale.to_rgba(available[rows]), dot_width(drawing), marker=marker)
            if len(rows):
                axes.scatter([], [], 25, "#555555", marker=marker, label=f"{words} {required}")
        draw_crosses(drawing, nodes[hydrants.fails & (available == 0)], "no flow")
        drawing.nodes(nodes[hydrants.is_unsolved], style.RED, 6, marker="P", label="did not converge")
        drawing.devices()
        draw_ranks(drawing, outline.node_xy[nodes[hydrants.weakest]], hydrants.weakest)
        drawing.legend()


def _verdict_map(canvas: Canvas, table: SavedTable, hydrants: Hydrants, title: str) -> None:
    outline, nodes = canvas.saved.outline, hydrants.node
    pipes = np.array(table.texts("limiting_pipe") if "limiting_pipe" in table else [""] * len(nodes))
    is_too_fast = hydrants.fails & (pipes != "")
    with canvas.axes("pass_or_fail", title, *map_size(outline)) as axes:
        drawing = Map(axes, outline)
        drawing.links(width=0.7)
        is_limiting = np.isin(outline.link_ids, pipes[is_too_fast])
        drawing.links(is_limiting, style.ORANGE, 2.0, label="pipe at the velocity limit")
        for which, colour, marker, size, words in (
            (hydrants.passes, style.SKY, "o", 0.8, "passes"),
            (is_too_fast, style.ORANGE, "s", 1.1, "fails on velocity"),
            (hydrants.fails & ~is_too_fast, style.RED, "v", 1.5, "fails"),
            (hydrants.is_unsolved, style.BLACK, "P", 1.5, "did not converge"),
        ):
            label = f"{words} ({which.sum():,})"
            drawing.nodes(nodes[which], colour, size * dot_width(drawing), marker=marker, label=label)
        drawing.devices()
        drawing.legend()


def _curves(canvas: Canvas, hydrants: Hydrants, title: str) -> None:
    table, summary = SavedTable(canvas.saved, "hydrant_curves"), canvas.saved.summary
    ids, flows, pressures = (
        np.array(table.texts("junction")),
        table.numbers("flow"),
        table.numbers("pressure"),
    )
    with canvas.axes("hydrant_curves", title) as axes:
        for row, colour in zip(hydrants.weakest, style.COLOURS, strict=False):
            own, flow = ids == hydrants.ids[row], hydrants.available[row]
            axes.plot(flows[own], pressures[own], "-", color=colour, label=f"{row + 1}. {hydrants.ids[row]}")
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
