"""A curve for each named scenario."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import draw_limit, time_axis
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.legends import Entry, legend_beside
from nshyd.output.store.saved import SavedResults
from nshyd.output.tables.reading import read_rows
from nshyd.studies.common.saved_run import limits_of

MOST_PANELS = 6
MOST_TICKS = 40


class Curves:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, named = canvas, canvas.saved.summary["named_scenarios"]
        self._solved = [at for at, scenario in enumerate(named) if scenario["converged"]]
        self._names = [shortened(scenario["name"]) for scenario in named]
        self._cut_off = [scenario["customers_cut_off"] for scenario in named]
        dashes = ["-"] * len(style.COLOURS) + ["--"] * len(style.COLOURS)
        # Each is thinner than those under it, so that all show where they coincide.
        widths = np.linspace(min(1 + 0.6 * len(named), 3.6), 1.1, len(named))
        self._looks: list[dict[str, Any]] = [
            {"color": colour, "linestyle": dash, "linewidth": width}
            for colour, dash, width in zip(cycle(style.COLOURS), dashes, widths)
        ]

    def lowest_pressures(self, junctions: NDArray, label: str) -> None:
        ids, table = self._read("min_pressures", keys=1)
        lowest = table[:, 1:][:, junctions]
        with self._canvas.axes("bands", "each junction's lowest pressure, by scenario") as axes:
            if len(junctions) <= MOST_TICKS:
                order = np.argsort(np.fmin.reduce(lowest, axis=0), kind="stable")
                for at in self._solved:
                    axes.plot(lowest[at, order], marker="o", markersize=3.5, **self._looks[at])
                name_ticks(axes, np.arange(len(order)), [ids[node] for node in junctions[order]])
                axes.set_xlabel("Junctions, from the lowest pressure up")
            else:
                for at in self._solved:
                    known = np.sort(lowest[at][np.isfinite(lowest[at])])
                    axes.plot(np.linspace(0, 100, len(known)), known, **self._looks[at])
                axes.set(xlabel="Junctions with this pressure or less (%)", xlim=(0, 100))
            axes.set_ylabel(label)
            keys = self._keys([f" ({lost:,} cut off)" if lost else "" for lost in self._cut_off])
            legend_beside(axes, [*keys, usual_minimum(axes, self._canvas.saved)])

    def over_time(self, name: str, quantity: str, noun: str, label: str) -> list[str]:
        """A panel for each element."""
        ids, table = self._read(name, keys=2)
        if not ids:
            return []
        if table[:, 1].min() == table[:, 1].max():
            return [f"There is no chart of {name}, because the results hold a single time."]
        shown = ids[:MOST_PANELS]
        with self._canvas.axes(name, f"{quantity}, by scenario", height=max(5, 0.8 + 2 * len(shown))) as top:
            grid = top.figure.add_gridspec(len(shown), 1)
            top.set_subplotspec(grid[0])
            for column, element in enumerate(shown):
                axes = top.figure.add_subplot(grid[column]) if column else top
                order = np.argsort(table[:, 1], kind="stable")  # a scenario may have a duration of its own
                times, rows = time_axis(axes, table[order, 1], self._canvas.saved.start_clock_s), table[order]
                for at in self._solved:
                    is_own = rows[:, 0] == at
                    axes.plot(times[is_own], rows[is_own, 2 + column], **self._looks[at])
                axes.set_title(f"{noun.title()} {shortened(element)}", fontsize=9.5)
                axes.set_ylabel(label)
                axes.label_outer()
            keys, names = zip(*self._keys([""] * len(self._names)), strict=True)
            legend = top.figure.legend(keys, ["id"] * len(keys), loc="outside right center")
            for text, said in zip(legend.get_texts(), names, strict=True):
                text.set_text(said)  # a legend would drop a name that starts with an underscore
        return [f"The chart of {name} shows the first {MOST_PANELS} {noun}s."] * (len(ids) > MOST_PANELS)

    def _read(self, name: str, keys: int) -> tuple[Sequence[str], NDArray]:
        """Return a wide table's IDs, which follow so many other columns, and all its numbers."""
        header, *rows = read_rows(self._canvas.saved.path(name))
        return header[keys:], np.array(rows, dtype=float)

    def _keys(self, endings: Sequence[str]) -> list[Entry]:
        return [(Line2D([], [], **self._looks[at]), self._names[at] + endings[at]) for at in self._solved]


def name_ticks(axes: Axes, places: NDArray, ids: Sequence[str]) -> None:
    """Upright, so long IDs need a taller page."""
    names = [shortened(name) for name in ids]
    axes.set_xticks(places, names, rotation=90)
    page = axes.figure.figure
    page.set_figheight(page.get_figheight() + 0.08 * max(max(map(len, names)) - 8, 0))


def usual_minimum(axes: Axes, saved: SavedResults) -> Entry:
    least, unit = limits_of(saved)[0].min_pressure, saved.summary["units"]["pressure"]
    return draw_limit(axes, least, f"usual minimum, {least:,.5g} {unit}")
