"""The map of a network at one time: pressure in classes, flow as width."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nshyd.network.codes import Status
from nshyd.output import classes
from nshyd.output.classes import Band
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.maps import Map
from nshyd.studies.common.classes import CLOSED, pressure_classes
from nshyd.studies.common.service_limits import Limits

SHUT = [status.name.lower() for status in Status if status <= Status.CLOSED]
# Colour and width are spoken for, so a pipe that is too fast gets casings, so many points wider than itself.
_CASINGS = (("#FFDD33", 8.0), (classes.BLACK, 1.8))
_FEW_CASED = 100  # more than these get thinner casings


@dataclass(frozen=True, eq=False)
class State:
    """One value for each node or link of the outline; NaN where there is none."""

    pressures: NDArray
    flows: NDArray
    velocities: NDArray  # of pipes
    is_shut: NDArray
    is_cut_off: NDArray
    is_customer: NDArray


def draw_state(drawing: Map, state: State, units: Mapping[str, str], limits: Limits, is_usual: bool) -> None:
    outline, against = drawing.outline, ",\nagainst the usual limits" * is_usual
    # A tank's or reservoir's pressure is only its depth of water.
    is_junction = outline.node_kinds == "junction"
    pressures = np.where(is_junction, state.pressures, np.nan)
    title, is_cut_off = f"Pressure ({units['pressure']}){against}", state.is_cut_off & is_junction
    classed = pressure_classes(title, pressures, limits, state.is_customer, is_cut_off)
    flows = np.nan_to_num(np.abs(state.flows))
    largest = flows.max(initial=0)
    widths, is_fast = _width(flows, largest), limits.is_fast(state.velocities)

    drawing.halves(classed, ~state.is_shut & ~is_fast, widths)
    shrink = min(_FEW_CASED / max(is_fast.sum(), 1), 1) ** 0.35
    for ink, points in _CASINGS:
        drawing.links(is_fast, ink, widths[is_fast] + shrink * points / drawing.stroke)
    drawing.halves(classed, is_fast, widths)
    closed = classes.chosen("Links", [(state.is_shut, CLOSED)])
    drawing.classed_links(closed, 0.8)
    drawing.classed_nodes(classed, has_halves=True)
    drawing.devices()
    if (np.isfinite(pressures) & state.is_customer).any():
        lowest = int(np.nanargmin(np.where(state.is_customer, pressures, np.nan)))
        text = f"lowest: {shortened(outline.node_ids[lowest])}, {pressures[lowest]:,.1f} {units['pressure']}"
        drawing.single_out(outline.node_xy[lowest], text)

    if (classed.codes != classes.UNCLASSED).any():
        drawing.key_classes(classed)
    if np.isfinite(state.velocities).any():
        words = f"above {limits.max_velocity:,.5g} {units['velocity']}: too fast ({is_fast.sum():,})"
        layers = [(ink, 2 + points) for ink, points in (*_CASINGS, (classes.PASSING[0], 0))]
        sample = tuple(drawing.line_sample(Band("", ink), points / drawing.stroke) for ink, points in layers)
        drawing.key(closed.title, words, sample)
    if state.is_shut.any():
        drawing.key_classes(closed, of_links=True)
    for share in (0.02, 0.25, 1) if largest else ():
        flow = float(f"{share * largest:.1g}")
        line = drawing.line_sample(Band("", classes.PASSING[1]), float(_width(np.array(flow), largest)))
        drawing.key(f"Flow ({units['flow']})", f"{flow:,g}", line)
    drawing.legend()


def _width(flows: NDArray, largest: float) -> NDArray:
    """As a pipe's diameter grows with its flow. Widths in proportion would show only the trunk mains."""
    return 0.6 + 3.4 * np.sqrt(flows / (largest or 1))
