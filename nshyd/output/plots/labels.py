"""Labels of points on a map, each put where it stays on the map and hides least."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation, Text
from numpy.typing import NDArray

_WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_REACHES = (4, 11, 22, 36, 52, 72, 96, 124, 156)  # points from the mark's edge to the label's edge
_PAD = 2.0  # points


class Label(Annotation):
    """`marks` are points that it should not hide, and `radius` is that of its own mark, in points.

    A label that is not next to its mark is led to it by a line. Bold labels choose their places first.
    """

    def __init__(
        self,
        text: str,
        xy: NDArray,
        marks: Sequence[NDArray],
        radius: float = 3,
        is_always_led: bool = False,
        **look: Any,
    ) -> None:
        super().__init__(
            text,
            (xy[0], xy[1]),
            (0, 0),
            textcoords="offset points",
            arrowprops={
                "arrowstyle": "-",
                "linewidth": 0.7,
                "shrinkA": 0,
                "shrinkB": radius,
                "color": "#333333",
            },
            horizontalalignment="center",
            verticalalignment="center",
            fontsize=8.5,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=1000,
            clip_on=False,
            in_layout=False,
            **look,
        )
        self.marks, self.radius, self.is_always_led = marks, radius, is_always_led


def place_labels(axes: Axes) -> None:
    """Call it once the layout is settled."""
    labels = [text for text in axes.texts if isinstance(text, Label)]
    if not labels:
        return
    point = axes.figure.dpi / 72
    anchors = axes.transData.transform([label.xy for label in labels]) / point
    marks = axes.transData.transform(np.vstack([np.empty((0, 2)), *labels[0].marks])) / point
    low, high = axes.bbox.get_points() / point
    reaches, ways = np.repeat(_REACHES, len(_WAYS)), np.tile(_WAYS, (len(_REACHES), 1))
    taken = [(anchor, np.full(2, 2.0)) for anchor in anchors]  # middles and half sizes
    for label, anchor in sorted(zip(labels, anchors, strict=True), key=lambda pair: not _is_bold(pair[0])):
        half = np.array(Text.get_window_extent(label).size) / point / 2 + _PAD
        wanted = anchor + ways * (half + ((reaches + label.radius) / np.hypot(*ways.T))[:, None] - _PAD)
        middles = np.clip(wanted, low + half, high - half)
        others, halves = map(np.array, zip(*taken, strict=True))
        overlaps = (half + halves - np.abs(middles[:, None] - others)).clip(0).prod(axis=2).sum(axis=1)
        hidden = (np.abs(middles[:, None] - marks) < half + 2).all(axis=2).sum(axis=1)
        is_bad = (overlaps > 0) | ((reaches == _REACHES[0]) & label.is_always_led)
        best = np.argmin(1000 * is_bad + overlaps + 12 * np.sqrt(hidden) + reaches)
        label.xyann = tuple(middles[best] - anchor)
        if label.arrow_patch and reaches[best] == _REACHES[0]:
            label.arrow_patch.set_visible(False)
        taken.append((middles[best], half))


def _is_bold(label: Label) -> bool:
    return label.get_fontweight() == "bold"
