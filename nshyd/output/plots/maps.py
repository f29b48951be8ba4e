"""Draw a network at its coordinates, in layers that any study can colour."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from nshyd.output.classes import UNCLASSED, Band, Classed
from nshyd.output.plots import style
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.labels import Label
from nshyd.output.plots.legends import Entry, legend_in_parts
from nshyd.output.plots.routes import Routes
from nshyd.output.store.outline import Outline

NO_COORDINATES = "There is no map, because the network has no coordinates."
DEVICE_MARKERS = {"reservoir": "s", "tank": "D", "pump": ">", "valve": "h"}
MARKERS = {"circle": "o", "down": "v", "up": "^", "square": "s", "cross": "X", "plus": "P", "star": "*"}
MOST_NAMED = 12  # reservoirs and tanks; more names would hide the pipes
MOST_DOTS = 2000  # on pipes of the same colours; more would hide them
_FEW_MARKS = 60  # more than these shrink
_OVER_DEVICES = 500
_DASHED: dict[str, Any] = {"linestyles": [(0, (2, 1.5))], "capstyle": "butt"}


def map_size(outline: Outline) -> tuple[float, float]:
    """Width and height in inches, to suit the network's shape and size, with room for a legend."""
    across, up = np.ptp(outline.node_xy[outline.is_placed], axis=0)
    longest = 8 if len(outline.link_ids) < 2000 else 12
    shape = np.clip(up / across if across else 1, 0.45, 1.5)
    return longest / max(shape, 1) + 2.8, max(longest * min(shape, 1) + 0.6, 6.2)


def map_notes(outline: Outline) -> list[str]:
    """What to tell the user about the map. Draw one only if `outline.is_placed.any()`."""
    missing = int(np.count_nonzero(~outline.is_placed))
    if missing == len(outline.node_ids):
        return [NO_COORDINATES]
    share = f"{missing:,} of {len(outline.node_ids):,} nodes"
    return [f"The map leaves out {share}, which have no coordinates, and their links."] if missing else []


class Map:
    """Layers are drawn in the order called, but marks that stand out go over the rest.

    `which` is a mask or a list of indices, and widths are in strokes. `legend` comes last.
    """

    def __init__(self, axes: Axes, outline: Outline) -> None:
        self.axes, self.outline = axes, outline
        self._routes = Routes(outline)
        self._is_drawn = outline.is_placed[outline.start] & outline.is_placed[outline.end]
        self._layer = 0
        self._marks: list[NDArray] = []  # which labels should not hide
        self._keys: dict[str, list[Entry]] = defaultdict(list)
        # Strokes get finer as a network grows, so that neighbouring streets stay apart.
        self.stroke = float(np.clip(28 / np.sqrt(1 + len(outline.link_ids)), 0.8, 1.8))
        self._dot = float(np.clip(110 / np.sqrt(len(outline.node_ids)), 2.6, 5.5))  # points across
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        axes.margins(0.04)

    def links(
        self, which: Any = slice(None), colour: Any = style.GREY, width: Any = 1.0, label: str = ""
    ) -> None:
        """`colour` is one colour or RGBA[chosen link], and `width` one or many."""
        chosen = np.arange(len(self._is_drawn))[which]
        widths = np.broadcast_to(width, chosen.shape)
        # Thin links go on top, where thick ones cannot hide them.
        order = np.argsort(-widths, kind="stable")
        order = order[self._is_drawn[chosen[order]]]
        paths = [self._routes.whole(link) for link in chosen[order]]
        self._lines(paths, colour if isinstance(colour, str) else colour[order], widths[order])
        if label and paths:
            self.key("", label, self.line_sample(Band("", colour), width))

    def classed_links(self, classed: Classed, width: Any = 1.0) -> None:
        """`width`, one or one for each link, is multiplied by the class's weight."""
        widths = np.broadcast_to(width, self._is_drawn.shape)
        for band, is_in in _lightest_first(classed):
            links = np.flatnonzero(is_in & self._is_drawn).tolist()
            paths = [self._routes.whole(link) for link in links]
            self._lines(paths, band.colour, band.weight * widths[links], **_DASHED if band.is_dashed else {})

    def halves(self, of_nodes: Classed, which: Any = True, width: Any = 1.0) -> None:
        """Give each half of a link the class of the node at that end, or grey. `which` is a mask."""
        ends = of_nodes.codes[[self.outline.start, self.outline.end]]
        widths, routes = np.broadcast_to(width, self._is_drawn.shape), self._routes
        bands = (Band("", style.GREY, weight=0), *of_nodes.bands)
        for band, is_in in _lightest_first(Classed("", bands, ends - UNCLASSED)):
            at_start, at_end = is_in & which & self._is_drawn
            links = np.flatnonzero(at_start | at_end).tolist()
            paths = [
                routes.whole(link) if at_start[link] and at_end[link] else routes.half(link, at_end[link])
                for link in links
            ]
            self._lines(paths, band.colour, widths[links])

    def classed_nodes(self, classed: Classed, xy: NDArray | None = None, has_halves: bool = False) -> None:
        """Mark the nodes, or other points. Where `halves` shows the classes, many circles are left out."""
        xy = self.outline.node_xy if xy is None else xy
        has_circles = not has_halves or np.count_nonzero(classed.codes != UNCLASSED) <= MOST_DOTS
        for band, is_in in _lightest_first(classed):
            points = xy[is_in & np.isfinite(xy).all(axis=1)]
            if band.marker != "circle":
                self._stand_out(points, band)
            elif has_circles:
                self._points(points, band, self._dot * band.weight**0.4, self._next_layer(), linewidths=0)

    def devices(self, fills: Classed | None = None) -> None:
        """Mark reservoirs, tanks, pumps and valves. `fills` has the classes of the nodes."""
        outline = self.outline
        is_valve = ~np.isin(outline.link_kinds, ["pipe", "check_valve", "pump"])
        places = {
            "valve": self.middles(is_valve),
            "pump": self.middles(outline.link_kinds == "pump"),
            "tank": outline.node_xy[outline.node_kinds == "tank"],
            "reservoir": outline.node_xy[outline.node_kinds == "reservoir"],
        }
        for kind, xy in places.items():
            if np.isfinite(xy).any():
                colours: Any = "white"
                if fills and (is_kind := outline.node_kinds == kind).any():
                    colours = np.array([*(band.colour for band in fills.bands), "white"])[
                        fills.codes[is_kind]
                    ]
                marker, area = DEVICE_MARKERS[kind], np.clip(900 / len(xy), 10, 42)
                edge: dict[str, Any] = {"edgecolors": style.BLACK, "linewidths": 0.9}
                self.axes.scatter(
                    xy[:, 0], xy[:, 1], area, colours, marker=marker, zorder=self._next_layer(), **edge
                )
                self._marks.append(xy)
                self.key("", kind, Line2D([], [], ls="", marker=marker, mfc="white", mec=style.BLACK))
        sources = np.flatnonzero(outline.node_kinds != "junction")
        for node in sources if len(sources) <= MOST_NAMED else ():
            self.label(outline.node_xy[node], shortened(outline.node_ids[node]))

    def single_out(self, xy: NDArray, text: str) -> None:
        """Ring a point, and label it."""
        self.label(xy, text, radius=7.5, fontweight="bold")
        look: dict[str, Any] = {"markersize": 15, "fillstyle": "none", "markeredgewidth": 1.3}
        self.axes.plot(*xy, "o", color=style.BLACK, zorder=2 * _OVER_DEVICES - 1, **look)

    def middles(self, which: Any = slice(None)) -> NDArray:
        """The point halfway along each chosen link."""
        return self._routes.middles[which]

    def label(self, xy: NDArray, text: str, **look: Any) -> None:
        if np.isfinite(xy).all():
            self.axes.add_artist(Label(text, xy, self._marks, **look))

    def key(self, heading: str, words: str, sample: Any) -> None:
        """Put one line in the legend."""
        self._keys[heading].append((sample, words))

    def key_classes(self, classed: Classed, of_links: bool = False, with_empty: bool = True) -> None:
        """Put each class in the legend, with how many are in it, whether or not they have coordinates."""
        for code, band in enumerate(classed.bands):
            sample = self.line_sample(band) if of_links else _point_sample(band)
            if (members := np.count_nonzero(classed.codes == code)) or with_empty:
                self.key(classed.title, f"{band.label} ({members:,})", sample)

    def line_sample(self, band: Band, width: float = 1.0) -> Line2D:
        dashes: Any = (0, (2, 1.5)) if band.is_dashed else "-"
        points = width * band.weight * self.stroke
        return Line2D([], [], linewidth=points, linestyle=dashes, color=band.colour, solid_capstyle="butt")

    def legend(self) -> None:
        legend_in_parts(self.axes, dict(sorted(self._keys.items(), key=lambda part: not part[0])))

    def _stand_out(self, xy: NDArray, band: Band) -> None:
        """A few marks are large however large the network; thousands would blot it out."""
        shrink = min((_FEW_MARKS / max(len(xy), 1)) ** 0.27, 1)
        size = max(_mark_size(band) * shrink, 1.3 * self._dot if len(xy) <= MOST_DOTS else 2.2)
        rim = 0.5 if size > 5 else 0.15
        self._points(xy, band, size, _OVER_DEVICES + band.weight, edgecolors="white", linewidths=rim)
        self._marks.append(xy)

    def _points(self, xy: NDArray, band: Band, size: float, layer: float, **look: Any) -> None:
        if len(xy):
            self.axes.scatter(
                xy[:, 0], xy[:, 1], size**2, band.colour, marker=MARKERS[band.marker], zorder=layer, **look
            )

    def _lines(self, paths: list[NDArray], colour: Any, widths: NDArray, **look: Any) -> None:
        if paths:
            look = {"capstyle": "round", "joinstyle": "round", "zorder": self._next_layer(), **look}
            self.axes.add_collection(
                LineCollection(paths, colors=colour, linewidths=widths * self.stroke, **look)
            )
            self.axes.autoscale_view()

    def _next_layer(self) -> int:
        self._layer += 1
        return self._layer


def _lightest_first(classed: Classed) -> Iterator[tuple[Band, NDArray]]:
    """Each class, and which elements are in it."""
    for code, band in sorted(enumerate(classed.bands), key=lambda pair: pair[1].weight):
        yield band, classed.codes == code


def _mark_size(band: Band) -> float:
    """In points. A square looks larger than it is, and a star smaller."""
    return 6.3 * band.weight**0.6 * {"square": 0.75, "star": 1.3}.get(band.marker, 1)


def _point_sample(band: Band) -> Line2D:
    size = 6 * band.weight**0.4 if band.marker == "circle" else min(0.85 * _mark_size(band), 10)
    return Line2D([], [], ls="", marker=MARKERS[band.marker], ms=size, color=band.colour, mew=0)
