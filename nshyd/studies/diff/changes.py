"""What a diff's results folder says of each node and link, and its colour classes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band, Classed
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.classes import CUT_OFF
from nshyd.studies.common.saved_table import SavedTable

MOST_NAMED = 8  # added, removed and altered links
_FALL_TO_RISE = ("#9C3A00", "#E58A1F", "#F2CE8F", classes.GREY, *classes.PASSING[:2], "#1F5C99")


class Changes:
    def __init__(self, saved: SavedResults) -> None:
        self._summary, self._outline = saved.summary, saved.outline
        self._tables = {noun: SavedTable(saved, f"{noun}s") for noun in ("junction", "pipe", "tank")}
        self.in_pressure = self.of("junction", "min_pressure_change", np.nan)

    def of(self, noun: str, column: str, missing: Any) -> NDArray:
        """A column of the junctions, pipes or tanks, with a value for each node or link."""
        table, is_number = self._tables[noun], isinstance(missing, float)
        ids = self._outline.link_ids if noun == "pipe" else self._outline.node_ids
        values = np.full(len(ids), missing, float if is_number else object)
        values[table.places(noun, ids)] = table.numbers(column) if is_number else table.texts(column)
        return values if is_number else values.astype(str)

    def flags(self, column: str) -> NDArray:
        """Of the junctions, [side, node]."""
        sides = [self.of("junction", f"{column}_{side}", "") for side in ("before", "after")]
        return np.char.lower(sides) == "true"

    def is_cut_off(self) -> NDArray:
        """[side, node]. An older folder tells only of those for which that changed."""
        if "is_cut_off_after" in self._tables["junction"]:
            return self.flags("is_cut_off")
        crossed = self.of("junction", "crossed", "")
        return np.array([np.char.find(crossed, f"{word}_cut_off") >= 0 for word in ("no_longer", "now")])

    def edited(self, noun: str, how: str) -> NDArray:
        """Which "nodes" or "links" were "added", "removed" or "altered"."""
        named = {each["id"] for each in self._summary[how][noun]}
        return np.array([name in named for name in getattr(self._outline, f"{noun[:-1]}_ids")], bool)

    def pressure_classes(self, unit: str) -> Classed:
        """Of the nodes: the change in each one's lowest pressure."""
        trivial, sizes = self._summary["trivial"]["pressure"], np.abs(self.in_pressure)
        steps = (4, 10) if np.count_nonzero(sizes > 40 * trivial) < 0.1 * len(sizes) else (10, 40)
        edges = trivial * np.array([1, *steps])
        weights = (1.7, 1.4, 1.15, 1, 1.15, 1.4, 1.7)
        looks = [
            Band("", colour, weight=weight) for colour, weight in zip(_FALL_TO_RISE, weights, strict=True)
        ]
        found = classes.binned(
            f"Change in lowest pressure ({unit})", self.in_pressure, [*-edges[::-1], *edges], looks
        )
        _, *steps_said, most = classes.range_labels(edges.tolist())
        said = [*steps_said, most]
        labels = [
            *(f"falls {each}" for each in said[::-1]),
            "about the same",
            *(f"rises {each}" for each in said),
        ]
        return found._replace(
            bands=tuple(look._replace(label=label) for look, label in zip(looks, labels, strict=True))
        )

    def node_marks(self, under: Classed) -> Classed:
        """Add classes for the nodes that were edited, or crossed a limit."""
        crossed = np.char.add(self.of("junction", "crossed", ""), self.of("tank", "crossed", ""))
        marks = {
            "no_longer": Band("no longer fails", "#0B3C73", "star", 2.2),
            "now_high": Band("now too high", classes.PURPLE, "up", 2.2),
            "now_low": Band("now too low", "#450C00", "down", 2.4),
            "now_empty": Band("tank now runs empty", "#450C00", "square", 3.2),
            "now_cut_off": CUT_OFF._replace(label="now cut off"),
        }
        for how, colour in (("removed", classes.SLATE), ("added", classes.BLACK)):
            under = under.marking(self.edited("nodes", how), Band(f"{how} node", colour, "square", 1.4))
        for word, band in marks.items():
            under = under.marking(np.char.find(crossed, word) >= 0, band)
        return under

    def link_marks(self) -> Classed:
        """The links that were edited, or crossed the limit."""
        crossed, altered = self.of("pipe", "crossed", ""), self.edited("links", "altered")
        if altered.sum() > max(MOST_NAMED, len(altered) / 10):
            altered[:] = False  # as when all pipes age: their colour would hide that of the pressures
        return (
            classes.unclassed("Links", len(crossed))
            .marking(
                crossed == "no_longer_fast",
                Band("pipe no longer too fast", "#0B3C73", weight=3, is_dashed=True),
            )
            .marking(altered, Band("altered link", "#B0268F", weight=2.4))
            .marking(
                self.edited("links", "removed"),
                Band("removed link", classes.SLATE, weight=2.4, is_dashed=True),
            )
            .marking(self.edited("links", "added"), Band("added link", classes.BLACK, weight=2.4))
            .marking(crossed == "now_fast", Band("pipe now too fast", classes.PURPLE, weight=3.6))
        )
