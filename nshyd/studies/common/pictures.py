"""What the pictures of batches, outages and hydrants share."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_notes
from nshyd.output.store.saved import SavedResults
from nshyd.text.wording import count

MOST_RANKED = 10


def draw_study(
    saved: SavedResults, draw: Callable[[Canvas], list[str]], out: Path, image_format: str
) -> list[str]:
    """Have a study's `draw` put its pictures in `out`, and return notes for the user."""
    if "inputs" in saved.summary:
        return ["There are no pictures of a batch of several networks."]
    counts = saved.summary["counts"]
    if counts["failed"] == counts["rows"]:
        return ["There are no pictures, because nothing converged."]
    notes = draw(Canvas(saved, out, image_format)) + map_notes(saved.outline)
    if counts["failed"]:
        notes.append(f"The pictures have no values for {count(counts['failed'], 'failed row')}.")
    return notes


def draw_ranking(
    canvas: Canvas, title: str, ids: list[str], values: NDArray, rows: NDArray, label: str
) -> None:
    with canvas.axes("ranking", title, 7.5, 1.4 + 0.3 * len(rows)) as axes:
        axes.bar_label(axes.barh(range(len(rows)), values[rows]), fmt="{:,.5g}", padding=3)
        axes.set_yticks(range(len(rows)), [f"{row + 1}. {ids[row]}" for row in rows])
        axes.set(xlabel=label, xlim=(0, 1.12 * values[rows].max() or 1))
        axes.invert_yaxis()
        axes.grid(False, axis="y")


def draw_ranks(drawing: Map, xy: NDArray, rows: NDArray) -> None:
    """Neighbours share a label, since their numbers would be written over one another."""
    near = 0.04 * np.ptp(drawing.outline.node_xy[drawing.outline.is_placed], axis=0).max()
    is_left = np.isfinite(xy).all(axis=1)
    while is_left.any():
        here = xy[is_left.argmax()]
        group = is_left & (np.hypot(*(xy - here).T) <= near)
        drawing.label(here, ", ".join(map(str, rows[group] + 1)), True, color=style.RED, fontweight="bold")
        is_left &= ~group


def dot_width(drawing: Map) -> float:
    return float(np.clip(120 / np.sqrt(len(drawing.outline.node_ids)), 2.6, 5))


def draw_crosses(drawing: Map, nodes: NDArray, label: str) -> None:
    drawing.nodes(nodes, style.BLACK, 4, marker="x", linewidths=0.8, label=label)
