"""Charts of results against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.store.saved import Series
from nshyd.text.moments import time_of_day

MOST_LINES = len(style.COLOURS) * 3  # after that, colours and dashes repeat
PUMP_STATES = {
    "running": (style.BLUE, ["open", "active", "cannot_hold"]),
    "off": ("#E6E6E6", ["closed", "temporarily_closed"]),
    "cannot lift": (style.ORANGE, ["cannot_lift"]),
}


def time_axis(axes: Axes, times_s: NDArray, start_clock_s: int | None = None) -> NDArray:
    """Label the x axis, with any clock times under the hours, and return the times in its unit."""
    in_days = times_s[-1] > 10 * 86400
    times = times_s / (86400 if in_days else 3600)
    axes.set_xlabel(f"Time since start ({'days' if in_days else 'h'})")
    axes.set_xlim(times[0], times[-1])
    if not in_days:
        axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 1.2, 2, 2.4, 3, 6, 10], integer=True))
    if not in_days and start_clock_s is not None:
        axes.xaxis.set_major_formatter(
            lambda at, _: f"{at:g}\n{time_of_day(start_clock_s + round(at * 3600))}"
        )
    return times


def draw_lines(axes: Axes, series: Series, label: str) -> None:
    lines = axes.plot(time_axis(axes, series.times, series.start_clock_s), series.values, linewidth=1.5)
    axes.set_ylabel(label)
    legend = axes.legend(lines, ["id"] * len(lines), loc="upper left", bbox_to_anchor=(1.01, 1))
    # Set afterwards, because a legend may drop a label that starts with an underscore.
    for text, element in zip(legend.get_texts(), series.ids, strict=True):
        text.set_text(element)


def draw_pump_states(axes: Axes, status: Series) -> None:
    """A strip for each pump. The state at a report time is drawn until the next one."""
    colours, names = zip(*PUMP_STATES.values(), strict=True)
    states = np.select([np.isin(status.values[:-1].T, group) for group in names], range(len(names)))
    times, palette = time_axis(axes, status.times, status.start_clock_s), ListedColormap(colours)
    for row, strip in enumerate(states):
        axes.pcolormesh(times, [row - 0.4, row + 0.4], [strip], cmap=palette, vmin=0, vmax=2, rasterized=True)
    axes.set_yticks(range(len(status.ids)), status.ids)
    axes.set_ylim(len(status.ids) - 0.5, -0.5)
    axes.grid(False)
    keys = [Patch(color=colour, label=state) for state, (colour, _) in PUMP_STATES.items()]
    axes.legend(
        handles=[keys[state] for state in np.unique(states)], loc="upper left", bbox_to_anchor=(1.01, 1)
    )
