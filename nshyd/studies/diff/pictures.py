"""A map of what changed between two runs, and a chart of their tanks."""

from pathlib import Path

import numpy as np

from nshyd.output.classes import UNCLASSED, unclassed
from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.diff.changes import MOST_NAMED, Changes
from nshyd.text.wording import file_title

MOST_TANKS = 40


@warning_of_fonts
def draw_diff(saved: SavedResults, folder: Path, image_format: str) -> list[str]:
    """Return notes for the user."""
    canvas, outline = Canvas(saved, folder, image_format), saved.outline
    before, after = (file_title(saved.summary[side]["folder"]) or side for side in ("before", "after"))
    if outline.is_placed.any():
        with canvas.axes("map", f"change from {before} to {after}", *map_size(outline)) as axes:
            _map(Map(axes, outline), saved)
    return map_notes(outline) + _tanks(canvas, f"before: {shortened(before)}", f"after: {shortened(after)}")


def _map(drawing: Map, saved: SavedResults) -> None:
    outline, changes, unit = drawing.outline, Changes(saved), saved.summary["units"]["pressure"]
    by_change, of_links = changes.pressure_classes(unit), changes.link_marks()
    # The marks go over the changes and are counted apart, so that a junction that fails is in both.
    of_nodes = changes.node_marks(unclassed("Nodes", len(outline.node_ids)))
    drawing.halves(by_change, of_links.codes == UNCLASSED, 1.3)
    drawing.classed_links(of_links)
    drawing.classed_nodes(by_change.only(of_nodes.codes == UNCLASSED), has_halves=True)
    drawing.classed_nodes(of_nodes)
    drawing.key_classes(by_change)
    # An element has only its most telling mark, so a class that is left empty says nothing.
    drawing.key_classes(of_nodes, with_empty=False)
    drawing.key_classes(of_links, of_links=True, with_empty=False)
    drawing.devices()

    edited = np.flatnonzero(sum(changes.edited("links", how) for how in ("added", "removed", "altered")))
    edited = edited[of_links.codes[edited] != UNCLASSED]
    for link in edited if len(edited) <= MOST_NAMED else ():
        drawing.label(drawing.middles(link), shortened(outline.link_ids[link]))
    change = np.where(outline.serves_customers, changes.in_pressure, np.nan)
    for sign in (-1, 1):
        if (sign * change >= saved.summary["trivial"]["pressure"]).any():
            most = int(np.nanargmax(sign * change))
            text = f"{shortened(outline.node_ids[most])}: {change[most]:+,.1f} {unit}"
            drawing.single_out(outline.node_xy[most], text)
    drawing.legend()


def _tanks(canvas: Canvas, *labels: str) -> list[str]:
    table = SavedTable(canvas.saved, "tanks")
    low, high = (
        np.array([table.numbers(f"{end}_level_{side}") for side in ("before", "after")])
        for end in ("min", "max")
    )
    known = np.flatnonzero(np.isfinite(low).any(axis=0))
    if not len(known):
        return []
    sizes = np.nan_to_num(np.abs(low[1] - low[0])[known], nan=np.inf)
    shown = np.sort(known[np.argsort(-sizes, kind="stable")[:MOST_TANKS]])
    with canvas.axes("tanks", "range of each tank's level", height=1.8 + 0.35 * len(shown)) as axes:
        for side, colour in enumerate((style.GREY, style.BLUE)):
            rows, start = np.arange(len(shown)) + 0.36 * side - 0.18, low[side, shown]
            axes.barh(
                rows,
                high[side, shown] - start,
                0.3,
                start,
                color=colour,
                edgecolor=colour,
                label=labels[side],
            )
        axes.set_yticks(range(len(shown)), [shortened(table.texts("tank")[tank]) for tank in shown])
        axes.set_xlabel(f"Level above the bottom ({canvas.saved.summary['units']['head']})")
        axes.set(xlim=(0, 1.05 * np.nanmax(high) or 1), ylim=(len(shown) - 0.5, -0.5))
        axes.grid(False, axis="y")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return [f"Of {len(known)} tanks, the {MOST_TANKS} that change most are drawn."] * (
        len(known) > MOST_TANKS
    )
