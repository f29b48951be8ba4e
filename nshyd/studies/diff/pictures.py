"""A map of what changed between two runs, and a chart of their tanks."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.pictures import dot_width
from nshyd.text.wording import file_title

MOST_TANKS = 40
MOST_NAMED = 8  # added, removed and altered links
_ALTERED = "#6A3D9A"
_UNCHANGED = "#CCCCCC"  # since white lines would vanish
_FALL_TO_RISE = LinearSegmentedColormap.from_list(
    "change", ["#8C2D04", style.ORANGE, _UNCHANGED, style.SKY, "#08306B"]
)
_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "now_cut_off": ("now cut off", {"colour": style.BLACK, "marker": "x", "linewidths": 1.0}),
    "now_low": ("now too low", {"marker": "v", "edgecolors": "#CC0000"}),
    "now_high": ("now too high", {"marker": "^", "edgecolors": "#CC0000"}),
    "no_longer": ("no longer fails", {"marker": "o", "edgecolors": style.GREEN}),
}


class _Table:
    def __init__(self, saved: SavedResults, noun: str) -> None:
        self._cells = saved.columns(saved.path(f"{noun}s").name)
        self.ids = self._cells[noun]

    def numbers(self, column: str) -> NDArray:
        return np.array(self._cells[column], float)

    def spread(self, column: str, over: tuple[str, ...], missing: Any) -> NDArray:
        """A value for each node or link."""
        cell_of = dict(zip(self.ids, self._cells[column], strict=True))
        cells = (cell_of.get(element) for element in over)
        return np.array([missing if cell is None else cell for cell in cells], type(missing))


def draw_diff(saved: SavedResults, folder: Path, image_format: str) -> list[str]:
    """Return notes for the user."""
    canvas, outline = Canvas(saved, folder, image_format), saved.outline
    before, after = (file_title(saved.summary[side]["folder"]) or side for side in ("before", "after"))
    if outline.is_placed.any():
        with canvas.axes("map", f"change from {before} to {after}", *map_size(outline)) as axes:
            _map(Map(axes, outline), saved)
    return map_notes(outline) + _tanks(canvas, f"before: {before}", f"after: {after}")


def _map(drawing: Map, saved: SavedResults) -> None:
    outline, junctions, unit = drawing.outline, _Table(saved, "junction"), saved.summary["units"]["pressure"]
    change = junctions.spread("min_pressure_change", outline.node_ids, np.nan)
    of_customers = np.where(outline.has_demand, change, np.nan)  # type: ignore[arg-type]
    sizes = np.abs(of_customers[np.isfinite(of_customers)])
    # Never so narrow that a trivial change gets a strong colour.
    reach = np.percentile(sizes, 98 if len(sizes) > 500 else 100) if len(sizes) else 0
    reach = max(reach, 4 * saved.summary["trivial"]["pressure"])
    label = f"Change in lowest pressure ({unit})"
    scale = drawing.scale(change, label, _FALL_TO_RISE.with_extremes(bad=_UNCHANGED), span=(-reach, reach))

    crossed = _Table(saved, "pipe").spread("crossed", outline.link_ids, "")
    drawing.links(crossed == "now_fast", "#FF9C9C", 5, label="now too fast")
    drawing.links(crossed == "no_longer_fast", "#A6E3C8", 5, label="no longer too fast")
    at_ends, links = change[[outline.start, outline.end]], _changed(saved, "links", outline.link_ids)
    if links["altered"].sum() > max(MOST_NAMED, len(outline.link_ids) / 10):
        links["altered"][:] = False  # as when all pipes age: their colour would hide that of the pressures
    kept = ~(links["added"] | links["removed"])
    drawing.links(kept, scale.to_rgba((np.fmin(*at_ends) + np.fmax(*at_ends))[kept] / 2), 1.3)
    is_known, dot = np.isfinite(of_customers), dot_width(drawing)
    drawing.nodes(is_known, scale.to_rgba(change[is_known]), 0.8 * dot)
    _network_changes(drawing, links, _changed(saved, "nodes", outline.node_ids), dot)
    drawing.devices()

    crossed = junctions.spread("crossed", outline.node_ids, "")
    for word, (label, look) in _MARKS.items():
        marks: dict[str, Any] = {"colour": "none", "linewidths": 0.9} | look
        drawing.nodes(
            np.char.find(crossed, word) >= 0, width=max(1.4 * dot, 7 / drawing.stroke), label=label, **marks
        )
    for sign in (-1, 1):
        if (sign * of_customers >= saved.summary["trivial"]["pressure"]).any():
            most = int(np.nanargmax(sign * of_customers))
            text = f"{outline.node_ids[most]}: {change[most]:+,.1f} {unit}"
            drawing.label(outline.node_xy[most], text, below=True, fontweight="bold")
    drawing.legend()


def _changed(saved: SavedResults, noun: str, ids: tuple[str, ...]) -> dict[str, NDArray]:
    named = {
        how: {each["id"] for each in saved.summary[how][noun]} for how in ("added", "removed", "altered")
    }
    return {how: np.array([element in some for element in ids], bool) for how, some in named.items()}


def _network_changes(drawing: Map, links: dict[str, NDArray], nodes: dict[str, NDArray], dot: float) -> None:
    dashed = {"linestyles": [(0, (1.5, 1))], "capstyle": "butt"}
    drawing.links(links["altered"], _ALTERED, 2.2, label="altered link")
    for how, colour, look in (("removed", style.PINK, dashed), ("added", style.BLACK, {})):
        drawing.links(links[how], colour, 2.2, label=f"{how} link", **look)
        drawing.nodes(nodes[how], colour, dot, marker="s", label=f"{how} node")
    named = np.flatnonzero(links["added"] | links["removed"] | links["altered"])
    for link, xy in zip(named, drawing.middles(named), strict=True) if len(named) <= MOST_NAMED else ():
        drawing.label(xy, drawing.outline.link_ids[link], fontstyle="italic")


def _tanks(canvas: Canvas, *labels: str) -> list[str]:
    table = _Table(canvas.saved, "tank")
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
        axes.set_yticks(range(len(shown)), [table.ids[tank] for tank in shown])
        axes.set_xlabel(f"Level above the bottom ({canvas.saved.summary['units']['head']})")
        axes.set(xlim=(0, 1.05 * np.nanmax(high) or 1), ylim=(len(shown) - 0.5, -0.5))
        axes.grid(False, axis="y")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return [f"Of {len(known)} tanks, the {MOST_TANKS} that change most are drawn."] * (
        len(known) > MOST_TANKS
    )
