"""Colour classes, which pictures and reports share.

What passes is pale and cool. What fails is warm or dark, heavier, and has a shape of its own, so that nothing
rests on telling one hue from another.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

UNCLASSED = -1
PASSING = ("#A9CDE4", "#72ABD2", "#3F84BA")
RISING = ("#A5D6C5", "#56B1BF", "#2C7FB8", "#2B4C9B", "#1B1B58")
HARMFUL = ("#F3C565", "#EC9233", "#D05A00", "#962900", "#450C00")
ORANGE, BROWN, PURPLE, BLACK, GREY, SLATE = "#E8710A", "#8C1D04", "#65197A", "#111111", "#C4C4C4", "#6F6F6F"
LINE = "#14599C"  # of a chart that has one

# The statuses that a chart shows as each state of a pump.
PUMP_STATES = {
    "running": ("open", "active", "cannot_hold"),
    "off": ("closed", "temporarily_closed"),
    "cannot lift": ("cannot_lift",),
}


class Band(NamedTuple):
    """One class: how it reads in a legend, and how it is drawn."""

    label: str
    colour: str
    marker: str = "circle"  # of a node; or down, up, square, cross, plus or star, which are never left out
    weight: float = 1.0  # the size of a node or the width of a link, over the usual. Heavy ones go on top
    is_dashed: bool = False


class Classed(NamedTuple):
    """The class of each node or link, at one time or at many."""

    title: str  # with the unit
    bands: tuple[Band, ...]
    codes: NDArray[np.int8]  # [element] or [time, element]: a place in `bands`, or UNCLASSED

    def marking(self, which: ArrayLike, band: Band) -> "Classed":
        """Move some elements to one more class, if there are any."""
        if not np.any(which):
            return self
        codes = np.where(which, len(self.bands), self.codes).astype(np.int8)
        return self._replace(bands=(*self.bands, band), codes=codes)

    def only(self, which: ArrayLike) -> "Classed":
        return self._replace(codes=np.where(which, self.codes, UNCLASSED).astype(np.int8))


def unclassed(title: str, shape: int | tuple[int, ...]) -> Classed:
    """With no classes yet, for `marking`."""
    return Classed(title, (), np.full(shape, UNCLASSED, np.int8))


def chosen(title: str, cases: Sequence[tuple[ArrayLike, Band]]) -> Classed:
    """Each element is in the first class whose condition it meets."""
    conditions, bands = zip(*cases, strict=True)
    return Classed(title, bands, np.select(conditions, range(len(bands)), UNCLASSED).astype(np.int8))


def binned(title: str, values: NDArray, edges: Sequence[float], looks: Sequence[Band]) -> Classed:
    """A class below, between and above rising edges. A value on an edge goes up, and NaN has no class."""
    labels = range_labels(np.asarray(edges).tolist())
    bands = tuple(look._replace(label=label) for look, label in zip(looks, labels, strict=True))
    return Classed(title, bands, np.digitize(values, edges).astype(np.int8)).only(~np.isnan(values))


def graded(
    title: str,
    values: NDArray,
    edges: Sequence[float],
    colours: Sequence[str] = RISING,
    heaviest: float = 1.0,
) -> Classed:
    """For a quantity that has no limit: darker for more."""
    places = np.linspace(0, len(colours) - 1, len(edges) + 1).round().astype(int) if len(edges) else [2]
    weights = np.linspace(1, heaviest, len(colours))
    return binned(title, values, edges, [Band("", colours[at], weight=float(weights[at])) for at in places])


def round_edges(values: NDArray, most: int) -> list[float]:
    """Evenly spaced round numbers that cut the bulk of the values into at most so many classes."""
    known = values[np.isfinite(values)]
    if not known.size:
        return []
    low, high = np.percentile(known, [2, 98] if known.size > 500 else [0, 100])
    if high - low <= 1e-6 * max(abs(low), abs(high)):
        low, high = known.min(), known.max()
    if high - low <= 1e-6 * max(abs(low), abs(high), 1e-6):
        return [float(f"{low:.3g}")]
    power = 10 ** np.floor(np.log10((high - low) / most))
    for step in power * np.array([1, 2, 2.5, 5, 10, 20]):
        edges = step * np.arange(np.floor(low / step + 1e-9) + 1, np.ceil(high / step - 1e-9))
        if len(edges) < most:
            break
    return [float(f"{edge:.12g}") + 0 for edge in edges] or [float(f"{(low + high) / 2:.3g}")]


def ratio_edges(values: NDArray, most: int) -> list[float]:
    """For sizes that span powers of ten, such as flows: edges like 1, 3, 10 and 30, under the largest."""
    known = values[np.isfinite(values) & (values > 0)]
    if not known.size:
        return []
    top = int(np.ceil(2 * np.log10(np.percentile(known, 97 if known.size > 500 else 100))))
    return [float(f"{3 if half % 2 else 1}e{half // 2}") for half in range(top - most + 1, top)]


def range_labels(edges: Sequence[float]) -> list[str]:
    said = [f"{edge:,.10g}".replace("-", "−") for edge in (float(f"{edge:.5g}") for edge in edges)]
    if not said:
        return ["any"]
    return [f"below {said[0]}", *(f"{low} to {high}" for low, high in pairwise(said)), f"{said[-1]} or more"]
