"""The hydrants of a results folder, and their colour classes."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band, Classed
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.classes import UNSOLVED
from nshyd.studies.common.saved_table import SavedTable


class Hydrants:
    """By row of the table. The first releases have one required flow, and every junction for a hydrant."""

    def __init__(self, saved: SavedResults) -> None:
        summary, self._outline = saved.summary, saved.outline
        self.table = table = SavedTable(saved, "fireflow")
        self.ids, self.available = table.texts("junction"), table.numbers("available_flow")
        self.node = table.places("junction", saved.outline.node_ids)
        self.required = np.full(len(self.ids), summary["flow"], float)
        self.limiting_pipes = np.full(len(self.ids), "")
        if "required_flow" in table:
            self.required, self.limiting_pipes = (
                table.numbers("required_flow"),
                np.array(table.texts("limiting_pipe")),
            )
        self.is_hydrant = ~np.isin(self.ids, summary.get("not_hydrants", []))
        is_solved, is_met = table.flags("converged"), table.flags("meets_requirement")
        self.passes, self.fails = self.is_hydrant & is_met, self.is_hydrant & is_solved & ~is_met
        self.is_unsolved = self.is_hydrant & ~is_solved
        self.is_too_fast = self.fails & (self.limiting_pipes != "")

    def verdict_classes(self) -> Classed:
        """Of the nodes."""
        fails = "fails on pressure" if self.is_too_fast.any() else "fails"
        cases = [
            (self._by_node(self.passes), Band("passes", classes.PASSING[1])),
            (self._by_node(self.fails), Band(fails, classes.ORANGE, "down", 1.8)),
        ]
        return (
            classes.chosen("Hydrants", cases)
            .marking(
                self._by_node(self.is_too_fast), Band("fails on velocity", classes.PURPLE, "square", 1.6)
            )
            .marking(self._by_node(self.is_unsolved), UNSOLVED)
        )

    def limiting_classes(self) -> Classed:
        """Of the links."""
        is_limiting = np.isin(self._outline.link_ids, self.limiting_pipes[self.is_too_fast])
        band = Band("pipe at the velocity limit", classes.PURPLE, weight=2.5)
        return classes.unclassed("", len(is_limiting)).marking(is_limiting, band)

    def flow_classes(self, unit: str) -> Classed:
        """Of the nodes. Where hydrants must give different flows, each is set against its own."""
        is_alike = np.ptp(self.required) == 0
        title = f"Available flow ({unit if is_alike else '% of that required'})"
        labels = classes.range_labels(np.array([0.5, 1, 1.5, 2]) * (self.required[0] if is_alike else 100))
        share, passes, fails = self.available / self.required, self.passes, self.fails
        cases = [
            (fails & (share < 0.5), Band(f"{labels[0]}: fails", classes.BROWN, "down", 2.0)),
            (fails, Band(f"{labels[1]}: fails", classes.ORANGE, "down", 1.7)),
            (passes & (share < 1.5), Band(labels[2], classes.PASSING[0])),
            (passes & (share < 2), Band(labels[3], classes.PASSING[1])),
            (passes, Band(labels[4], classes.PASSING[2])),
        ]
        return (
            classes.chosen(title, [(self._by_node(which), band) for which, band in cases])
            .marking(self._by_node(fails & (share == 0)), Band("no flow", classes.BLACK, "cross", 2.2))
            .marking(self._by_node(self.is_unsolved), UNSOLVED)
        )

    def _by_node(self, which: NDArray) -> NDArray:
        flags = np.zeros(len(self._outline.node_ids), bool)
        flags[self.node[which]] = True
        return flags
