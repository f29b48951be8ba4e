"""What the pictures of several studies share."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from nshyd.output.classes import UNCLASSED, Classed
from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import draw_limit
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.legends import Entry, legend_in_parts
from nshyd.output.plots.maps import Map, map_notes
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.service_limits import Limits
from nshyd.text.wording import count

MOST_RANKED = 10


@warning_of_fonts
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
    canvas: Canvas,
    title: str,
    ids: list[str],
    values: NDArray,
    rows: NDArray,
    label: str,
    classed: Classed,
) -> None:
    """A bar for each of `rows`, in the colour of its class. `ids`, `values` and `classed` are by row."""
    codes = classed.codes[rows]
    colours = [classed.bands[code].colour if code != UNCLASSED else style.GREY for code in codes]
    with canvas.axes("ranking", title, 10, 1.7 + 0.3 * len(rows)) as axes:
        bars = axes.barh(range(len(rows)), values[rows], color=colours)
        axes.bar_label(bars, [_rounded(value) for value in values[rows]], padding=3)
        axes.set_yticks(range(len(rows)), [f"{row + 1}. {shortened(ids[row])}" for row in rows])
        axes.set(xlabel=label, xlim=(0, 1.2 * values[rows].max() or 1))
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        bands = [classed.bands[code] for code in np.unique(codes[codes != UNCLASSED])]
        legend_in_parts(axes, {classed.title: [(Patch(color=band.colour), band.label) for band in bands]})


def draw_ranks(drawing: Map, xy: NDArray, rows: NDArray) -> None:
    for point, row in zip(xy, rows, strict=True):
        drawing.label(point, str(row + 1), is_always_led=True, fontweight="bold")


def draw_pressure_limits(axes: Axes, limits: Limits, unit: str, is_usual: bool) -> list[Entry]:
    """Return their lines in a legend."""
    which = "usual " * is_usual
    return [
        draw_limit(axes, limits.max_pressure, f"{which}maximum, {limits.max_pressure:,.5g} {unit}", True),
        draw_limit(axes, limits.min_pressure, f"{which}minimum, {limits.min_pressure:,.5g} {unit}"),
    ]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
