"""Draw a network at its coordinates, in layers that any study can colour."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, Normalize
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.store.outline import Outline

NO_COORDINATES = "There is no map, because the network has no coordinates."
DEVICE_MARKERS = {"reservoir": "s", "tank": "D", "pump": "^", "valve": "P"}
MOST_NAMED = 12  # reservoirs and tanks; more names would hide the pipes


def map_size(outline: Outline) -> tuple[float, float]:
    """Width and height in inches, to suit the network's shape and size."""
    across, up = np.ptp(outline.node_xy[outline.is_placed], axis=0)
    longest = 8 if len(outline.link_ids) < 2000 else 12
    shape = np.clip(up / across if across else 1, 0.45, 1.5)
    return longest / max(shape, 1) + 1.5, longest * min(shape, 1) + 1.2


def map_notes(outline: Outline) -> list[str]:
    """What to tell the user about the map. Draw one only if `outline.is_placed.any()`."""
    missing = int(np.count_nonzero(~outline.is_placed))
    if missing == len(outline.node_ids):
        return [NO_COORDINATES]
    share = f"{missing:,} of {len(outline.node_ids):,} nodes"
    return [f"The map leaves out {share}, which have no coordinates, and their links."] if missing else []


class Map:
    """Layers are drawn in the order called. `which` is a mask or a list of indices; `legend` comes last."""

    def __init__(self, axes: Axes, outline: Outline) -> None:
        self.axes, self.outline = axes, outline
        self._paths = _paths(outline)
        self._is_drawn = outline.is_placed[outline.start] & outline.is_placed[outline.end]
        self._layer = 0
        # Strokes get finer as a network grows, so that neighbouring streets stay apart.
        self.stroke = float(np.clip(28 / np.sqrt(1 + len(outline.link_ids)), 0.8, 1.8))
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        axes.margins(0.04)

    def links(
        self, which: Any = slice(None), colour: Any = style.GREY, width: Any = 1.0, **look: Any
    ) -> None:
        """`colour` is one colour or RGBA[chosen link]; `width`, one or many, is in strokes."""
        chosen = np.arange(len(self._paths))[which]
        widths = np.broadcast_to(width, chosen.shape) * self.stroke
        # Thin links go on top, where thick ones cannot hide them.
        order = np.argsort(-widths, kind="stable")
        order = order[self._is_drawn[chosen[order]]]
        if len(order):
            lines = LineCollection(
                [self._paths[link] for link in chosen[order]],
                colors=colour if isinstance(colour, str) else colour[order],
                linewidths=widths[order],
                zorder=self._next_layer(),
                **{"capstyle": "round", "joinstyle": "round"} | look,
            )
            self.axes.add_collection(lines)
            self.axes.autoscale_view()

    def nodes(
        self, which: Any = slice(None), colour: Any = style.GREY, width: Any = 2.6, **look: Any
    ) -> None:
        """As `links`. `look` goes to matplotlib's `scatter`."""
        xy = self.outline.node_xy[which]
        if np.isfinite(xy).any():
            area = (np.asarray(width) * self.stroke) ** 2
            look.setdefault("linewidths", 0)
            self.axes.scatter(xy[:, 0], xy[:, 1], s=area, color=colour, zorder=self._next_layer(), **look)

    def devices(self, fills: NDArray | None = None) -> None:
        """Mark reservoirs, tanks, pumps and valves. `fills` has a colour for each node."""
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
                is_kind = outline.node_kinds == kind
                self.axes.scatter(
                    xy[:, 0],
                    xy[:, 1],
                    s=np.clip(900 / len(xy), 10, 42),
                    marker=DEVICE_MARKERS[kind],
                    facecolors=fills[is_kind] if fills is not None and is_kind.any() else "white",
                    edgecolors=style.BLACK,
                    linewidths=0.9,
                    label=kind,
                    zorder=self._next_layer(),
                )
        sources = np.flatnonzero(outline.node_kinds != "junction")
        for node in sources if len(sources) <= MOST_NAMED else ():
            self.label(outline.node_xy[node], outline.node_ids[node])

    def middles(self, which: Any) -> NDArray:
        """A point about halfway along each chosen link."""
        paths = [self._paths[link] for link in np.arange(len(self._paths))[which]]
        halves = [(path[(len(path) - 1) // 2] + path[len(path) // 2]) / 2 for path in paths]
        return np.array(halves).reshape(-1, 2)

    def label(self, xy: NDArray, text: str, below: bool = False, **look: Any) -> None:
        if not np.isfinite(xy).all():
            return
        self.axes.annotate(
            text,
            (xy[0], xy[1]),
            (0, -8 if below else 6),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="top" if below else "bottom",
            fontsize=8.5,
            bbox={"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 1},
            zorder=1000,
            **look,
        )

    def scale(
        self,
        values: NDArray,
        label: str,
        colours: Colormap = style.SEQUENTIAL,
        trim: float = 0,
        span: tuple[float, float] | None = None,
    ) -> ScalarMappable:
        """Add a colour bar over `span`, or `values` less `trim` percent at each end. Use its `to_rgba`."""
        known = values[np.isfinite(values)]
        low, high = span or (np.percentile(known, [trim, 100 - trim]) if len(known) else (0, 1))
        scale = ScalarMappable(Normalize(low, high), colours)
        extend = ("neither", "min", "max", "both")[(known < low).any() + 2 * (known > high).any()]
        self.axes.figure.colorbar(scale, ax=self.axes, label=label, extend=extend, shrink=0.6, aspect=28)
        return scale

    def key(self, label: str, width: float) -> None:
        """Put a sample of a link's width in the legend."""
        self.axes.plot([], [], color="#555555", linewidth=width * self.stroke, label=label)

    def legend(self) -> None:
        if entries := len(self.axes.get_legend_handles_labels()[0]):
            self.axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(entries, 5))

    def _next_layer(self) -> int:
        self._layer += 1
        return self._layer


def _paths(outline: Outline) -> list[NDArray]:
    """The points of each link, from its start through its vertices to its end."""
    links = np.arange(len(outline.link_ids))
    owner = np.concatenate([links, outline.vertex_link, links])
    points = np.concatenate([outline.node_xy[outline.start], outline.vertex_xy, outline.node_xy[outline.end]])
    return np.split(points[np.argsort(owner, kind="stable")], np.cumsum(np.bincount(owner)))[:-1]
