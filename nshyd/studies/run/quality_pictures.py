"""A map and a chart for each water-quality analysis of a run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import draw_lines
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.maps import Map, map_size
from nshyd.text.moments import moment

MOST_ANALYSES = 12
_JUNCTIONS, _TANKS = 4, 3  # in a chart, by default


def draw_quality(canvas: Canvas, time_s: int, nodes: Sequence[str] | None) -> list[str]:
    """Return notes for the user."""
    saved = canvas.saved
    analyses = [each for each in saved.summary["quality"].values() if saved.ids(each["table"])]
    for each in analyses[:MOST_ANALYSES]:
        table, label = each["table"], f"{shortened(each['title'])} ({each['unit']})"
        values = saved.at_time(table, time_s, np.nan)
        if saved.outline.is_placed.any():
            title = f"{each['title']} at {moment(time_s, saved.start_clock_s)}"
            with canvas.axes(f"{table}_map", title, *map_size(saved.outline)) as axes:
                in_links = saved.at_time(f"link_{table}", time_s, np.nan)
                _map(Map(axes, saved.outline), values, in_links, label)
        if saved.summary["counts"]["report_times"] > 1 and (chosen := nodes or _typical(canvas, values)):
            with canvas.axes(table, each["title"]) as axes:
                draw_lines(axes, saved.series(table, chosen), label)
    note = f"Of {len(analyses)} water-quality analyses, the first {MOST_ANALYSES} are drawn."
    return [note] * (len(analyses) > MOST_ANALYSES)


def _map(drawing: Map, at_nodes: NDArray, in_links: NDArray, label: str) -> None:
    """Each half of a link that has no value of its own takes the class of its end."""
    # Links set the classes only if they must, since a closed one is as old as the run.
    values = at_nodes if np.isfinite(at_nodes).all() else np.append(at_nodes, in_links)
    edges = classes.round_edges(values, len(classes.RISING))
    of_nodes, of_links = (classes.graded(label, each, edges) for each in (at_nodes, in_links))
    drawing.halves(of_nodes, np.isnan(in_links), 1.5)
    drawing.classed_links(of_links, 1.5)
    drawing.classed_nodes(of_nodes, has_halves=True)
    drawing.devices(of_nodes)
    drawing.key_classes(of_nodes._replace(title=f"{label},\nwith counts of nodes"))
    drawing.legend()


def _typical(canvas: Canvas, values: NDArray) -> list[str]:
    """Junctions from the highest value to the lowest, and the tanks with the highest."""
    outline, order = canvas.saved.outline, np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
    junctions, tanks = (order[outline.node_kinds[order] == kind] for kind in ("junction", "tank"))
    ranks = np.linspace(0, len(junctions) - 1, min(len(junctions), _JUNCTIONS)).round().astype(int)
    return [outline.node_ids[node] for node in (*junctions[ranks], *tanks[:_TANKS])]
