"""The map of a network at one time: pressure as colour, flow as width."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from nshyd.network.codes import Status
from nshyd.output.plots import style
from nshyd.output.plots.maps import Map
from nshyd.output.store.outline import Outline

SHUT = [status.name.lower() for status in Status if status <= Status.CLOSED]
MOST_DOTS = 2000  # junctions; more would hide the pipes


@dataclass(frozen=True, eq=False)
class State:
    """One value for each node or link of the outline; NaN where there is none."""

    pressures: NDArray
    flows: NDArray
    is_shut: NDArray
    is_cut_off: NDArray
    is_customer: NDArray


def draw_state(axes: Axes, outline: Outline, state: State, units: Mapping[str, str]) -> None:
    drawing = Map(axes, outline)
    # A tank's or reservoir's pressure is only its depth of water, and would stretch the scale.
    pressures = np.where(outline.node_kinds == "junction", state.pressures, np.nan)
    has_pressure = np.isfinite(pressures)
    scale = drawing.scale(pressures, f"Pressure ({units['pressure']})", trim=2 * (has_pressure.sum() > 500))

    at_ends = pressures[[outline.start, outline.end]]
    along = (np.fmin(*at_ends) + np.fmax(*at_ends)) / 2  # the mean of those that are known
    flows = np.nan_to_num(np.abs(state.flows))
    largest = flows.max(initial=0)
    drawing.links(
        ~state.is_shut, scale.to_rgba(along[~state.is_shut]), _width(flows[~state.is_shut], largest)
    )
    drawing.links(state.is_shut, "#777777", 0.8, linestyles=[(0, (2, 2))], capstyle="butt", label="closed")
    if has_pressure.sum() <= MOST_DOTS:
        drawing.nodes(has_pressure, scale.to_rgba(pressures[has_pressure]))
    mark = 5 / drawing.stroke**0.5
    drawing.nodes(pressures < 0, style.RED, mark, marker="v", label="negative pressure")
    drawing.nodes(state.is_cut_off, style.BLACK, mark, marker="x", linewidths=0.8, label="cut off")
    drawing.devices()

    if (has_pressure & state.is_customer).any():
        lowest = int(np.nanargmin(np.where(state.is_customer, pressures, np.nan)))
        drawing.nodes([lowest], "none", 10 / drawing.stroke, edgecolors=style.RED, linewidths=1.5)
        text = f"lowest: {outline.node_ids[lowest]}, {pressures[lowest]:,.1f} {units['pressure']}"
        drawing.label(outline.node_xy[lowest], text, below=True, color=style.RED, fontweight="bold")
    for share in (0.02, 0.25, 1) if largest else ():
        sample = float(f"{share * largest:.1g}")
        drawing.key(f"{sample:,g} {units['flow']}", float(_width(np.array(sample), largest)))
    drawing.legend()


def _width(flows: NDArray, largest: float) -> NDArray:
    """As a pipe's diameter grows with its flow. Widths in proportion would show only the trunk mains."""
    return 0.6 + 3.4 * np.sqrt(flows / (largest or 1))
