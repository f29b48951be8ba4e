"""Charts of results against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import Locator
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.plots import style
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.legends import Entry, legend_beside
from nshyd.output.store.saved import Series
from nshyd.text.moments import time_of_day

MOST_LINES = len(style.COLOURS) * 3  # after that, colours and dashes repeat
_STEPS_H = (0.05, 0.1, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 240)  # between ticks
_TICK_INCHES = 0.64
_STATE_COLOURS = {"running": style.BLUE, "off": "#E6E6E6", "cannot lift": style.ORANGE}


class _HourTicks(Locator):
    """As many as the chart's width has room for, at steps that divide a day."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes

    def __call__(self) -> list[float]:
        first, last = self._axes.get_xlim()
        most = np.clip(self._axes.bbox.width / self._axes.figure.dpi / _TICK_INCHES, 2, 10)
        step = next(step for step in _STEPS_H if step * most >= last - first)
        return (step * np.arange(np.ceil(first / step - 1e-9), last / step + 1e-9) + 0).tolist()


def time_axis(axes: Axes, times_s: NDArray, start_clock_s: int | None = None) -> NDArray:
    """Label the x axis, with any clock times under the hours, and return the times in its unit."""
    in_days = times_s[-1] > 10 * 86400
    times = times_s / (86400 if in_days else 3600)
    axes.set_xlabel(f"Time since start ({'days' if in_days else 'h'})")
    axes.set_xlim(times[0], times[-1])
    if not in_days:
        axes.xaxis.set_major_locator(_HourTicks(axes))
    if not in_days and start_clock_s is not None:
        axes.xaxis.set_major_formatter(
            lambda at, _: f"{at:g}\n{time_of_day(start_clock_s + round(at * 3600))}"
        )
    return times


def draw_lines(axes: Axes, series: Series, label: str, more_keys: Sequence[Entry] = ()) -> None:
    lines = axes.plot(time_axis(axes, series.times, series.start_clock_s), series.values, linewidth=1.5)
    axes.set_ylabel(label)
    entries = [*zip(lines, map(shortened, series.ids), strict=True), *more_keys]
    legend_beside(axes, entries, labelspacing=0.5 if len(entries) < 18 else 0.15)


def draw_limit(axes: Axes, level: float, words: str, is_upper: bool = False) -> Entry:
    """A line across a chart, in the colour that maps give to what lies beyond it."""
    colour, dashes = (classes.PURPLE, (7, 2, 1.5, 2)) if is_upper else (classes.BROWN, (7, 3))
    return axes.axhline(level, color=colour, linestyle=(0, dashes), linewidth=1.1, zorder=1.8), words


def draw_pump_states(axes: Axes, status: Series) -> None:
    """A strip for each pump. The state at a report time is drawn until the next one."""
    colours, names = list(_STATE_COLOURS.values()), [classes.PUMP_STATES[state] for state in _STATE_COLOURS]
    states = np.select([np.isin(status.values[:-1].T, group) for group in names], range(len(names)))
    times, palette = time_axis(axes, status.times, status.start_clock_s), ListedColormap(colours)
    for row, strip in enumerate(states):
        axes.pcolormesh(times, [row - 0.4, row + 0.4], [strip], cmap=palette, vmin=0, vmax=2, rasterized=True)
    axes.set_yticks(range(len(status.ids)), [shortened(pump) for pump in status.ids])
    axes.set_ylim(len(status.ids) - 0.5, -0.5)
    axes.grid(False)
    keys = [Patch(color=colour, label=state) for state, colour in _STATE_COLOURS.items()]
    axes.legend(
        handles=[keys[state] for state in np.unique(states)], loc="upper left", bbox_to_anchor=(1.01, 1)
    )
