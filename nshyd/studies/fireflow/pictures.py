"""The map and the ranking of hydrants, from a results folder."""

import numpy as np

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.common.pictures import (
    MOST_RANKED,
    SavedTable,
    dot_width,
    draw_crosses,
    draw_ranking,
    draw_ranks,
)
from nshyd.text.wording import clock, count


def draw(canvas: Canvas) -> list[str]:
    summary, outline = canvas.saved.summary, canvas.saved.outline
    table, units = SavedTable(canvas.saved, "fireflow"), summary["units"]
    hydrants, available = table.places("junction", outline.node_ids), table.numbers("available_flow")
    is_short = table.flags("converged") & ~table.flags("meets_requirement")
    label = f"Available flow ({units['flow']})"
    when = f"at {clock(summary['time_s'])}, leaving {summary['min_pressure']:g} {units['pressure']}"
    weakest = np.flatnonzero(available > 0)[:MOST_RANKED]
    if len(weakest):
        draw_ranking(
            canvas, f"the weakest hydrants {when}", table.texts("junction"), available, weakest, label
        )
    if outline.is_placed.any():
        with canvas.axes("map", f"fire flow {when}, with the weakest ranked", *map_size(outline)) as axes:
            drawing, required = Map(axes, outline), f"{summary['flow']:,g} {units['flow']}"
            drawing.links(width=0.7)
            # Hydrants on mains give many times what is asked, and would use up the scale.
            most = 3 * summary["flow"] if 3 * summary["flow"] > np.nanmin(available) else np.inf
            top = f"; the top colour is {most:,g} or more" * bool(np.nanmax(available) > most)
            scale = drawing.scale(np.minimum(available, most), label + top)
            is_met = table.flags("meets_requirement")
            for which, marker, words in ((is_met, "o", "gives"), (is_short, "v", "short of")):
                rows = np.flatnonzero(which)[::-1]  # the weakest on top
                drawing.nodes(
                    hydrants[rows], scale.to_rgba(available[rows]), dot_width(drawing), marker=marker
                )
                if len(rows):
                    axes.scatter([], [], 25, "#555555", marker=marker, label=f"{words} {required}")
            draw_crosses(drawing, hydrants[available == 0], "no flow")
            failed = hydrants[~table.flags("converged")]
            drawing.nodes(failed, style.RED, 6, marker="P", label="did not converge")
            drawing.devices()
            draw_ranks(drawing, outline.node_xy[hydrants[weakest]], weakest)
            drawing.legend()
    dry = int((available == 0).sum())
    return [f"The pictures' ranks start after {count(dry, 'hydrant')} with no flow at all."] * bool(dry)
