"""Legends beside a chart or a map."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea

Entry = tuple[Any, str]  # a sample, or a tuple of them to draw over one another, and its words


def legend_beside(axes: Axes, entries: Iterable[Entry], **look: Any) -> Legend:
    keys, words = zip(*entries, strict=True)
    legend = axes.legend(keys, ["id"] * len(keys), loc="upper left", bbox_to_anchor=(1.01, 1), **look)
    # Set afterwards, because a legend may drop a label that starts with an underscore.
    for text, said in zip(legend.get_texts(), words, strict=True):
        text.set_text(said)
    return legend


def legend_in_parts(axes: Axes, parts: Mapping[str, Sequence[Entry]]) -> None:
    """Each part has a heading, unless its name is empty."""
    entries: list[Entry] = []
    headings: list[int] = []
    for heading, own in parts.items():
        for line in [""] * bool(entries) + heading.splitlines() if own else ():
            headings.append(len(entries))
            entries.append((Line2D([], [], linestyle=""), line))
        entries += own
    if not entries:
        return
    legend = legend_beside(axes, entries, fontsize=9, labelspacing=0.42, borderaxespad=0.2)
    samples: list[Artist] = legend.findobj(DrawingArea)  # type: ignore[assignment]
    for place in headings:
        samples[place].set_visible(False)  # so that the heading starts at the margin
        text = legend.get_texts()[place]
        text.set(fontweight="bold", fontsize=9 if text.get_text() else 3)
