"""A small chart for each tank of a run, between its empty and its full level."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import time_axis
from nshyd.output.plots.fitting import shortened
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.service_limits import runs_empty
from nshyd.text.wording import count

MOST_TANKS = 48
_FULL: dict[str, Any] = {"color": classes.SLATE, "linestyle": (0, (1, 2)), "linewidth": 1.1}
_EMPTY: dict[str, Any] = {"color": classes.BROWN, "linestyle": (0, (5, 2)), "linewidth": 1.0}
_TINT = "#FCE9D6"


def draw_tanks(canvas: Canvas) -> list[str]:
    """Return notes for the user."""
    saved, outline, written = canvas.saved, canvas.saved.outline, set(canvas.saved.ids("heads"))
    tanks = [at for at in np.flatnonzero(outline.node_kinds == "tank") if outline.node_ids[at] in written]
    if not tanks:
        return []
    heads = saved.series("heads", [outline.node_ids[node] for node in tanks])
    levels, unknown = heads.values - outline.elevation[tanks], np.full(len(outline.node_ids), np.nan)
    empty, full = (
        outline.node_traits.get(name, unknown)[tanks] / saved.units.length_m
        for name in ("min_level_m", "max_level_m")
    )
    empties = _empties(saved, heads.ids, runs_empty(levels.min(axis=0), empty, full))
    shown = np.sort(np.lexsort((-np.ptp(levels, axis=0), ~empties))[:MOST_TANKS])

    columns = int(np.clip(np.ceil(np.sqrt(len(shown) / 2)), 1, 6)) if len(shown) > 3 else 1
    rows, width = -(-len(shown) // columns), max(9, 3 * columns)
    title = "tank levels"
    if empties.any():
        title += f"; {empties.sum():,} of {count(len(tanks), 'tank')} empty at some time"
    with canvas.figure("tanks", title, width, max(1.4 + 1.45 * rows, 4.5)) as figure:
        grid = figure.add_gridspec(rows, columns)
        for place, tank in enumerate(shown):
            axes = figure.add_subplot(grid[place])
            times = time_axis(axes, heads.times, heads.start_clock_s)
            if place + columns < len(shown):
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
            room = 6.6 * width / columns - 4.5 * empties[tank]  # in ems
            _panel(axes, shortened(heads.ids[tank], room), times, levels[:, tank], empties[tank])
            if full[tank] > 0:
                axes.axhline(full[tank], zorder=1.9, **_FULL)
                axes.axhline(empty[tank], zorder=1.9, **_EMPTY)
                axes.set_ylim(-0.07 * full[tank], 1.07 * np.fmax(full[tank], levels[:, tank].max()))
        figure.supylabel(f"Level above the bottom ({saved.summary['units']['head']})", fontsize=9.5)
        if np.isfinite(full).any():
            keys = [Line2D([], [], label="full", **_FULL), Line2D([], [], label="empty", **_EMPTY)]
            tinted = [Patch(facecolor=_TINT, edgecolor=classes.ORANGE, label="tank that empties")]
            figure.legend(handles=keys + tinted * bool(empties.any()), loc="outside lower center", ncols=3)
    note = f"Of {len(tanks):,} tanks, {MOST_TANKS} are drawn: any that empty, then those that move most."
    return [note] * (len(tanks) > MOST_TANKS)


def _empties(saved: SavedResults, ids: tuple[str, ...], by_levels: NDArray) -> NDArray:
    """The run's own verdicts come first, since the heads that it wrote may be rounded."""
    if "tanks" in saved.summary.get("service", {}).get("tables", ()):
        table = saved.columns("tanks.csv")
        verdicts = dict(zip(table["tank"], table["verdict"], strict=True))
        return np.array([verdicts.get(tank) == "empties" for tank in ids])
    return by_levels


def _panel(axes: Axes, name: str, times: NDArray, levels: NDArray, empties: bool) -> None:
    axes.plot(times, levels, "-", color=classes.ORANGE if empties else style.BLUE, linewidth=1.5)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.tick_params(labelsize=8.5)
    if empties:
        axes.set_facecolor(_TINT)
        axes.set_title(f"{name}: empties", fontsize=9.5, pad=3, color=classes.BROWN, fontweight="bold")
    else:
        axes.set_title(name, fontsize=9.5, pad=3)
