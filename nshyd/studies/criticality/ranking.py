"""The outages of a results folder: where each lies, how bad it is, and its colour class."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band, Classed
from nshyd.output.store.saved import SavedResults
from nshyd.studies.common.classes import UNSOLVED
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.common.tables import ids_in
from nshyd.studies.criticality.screen import holdings

TRIVIAL_PERCENT = 0.1  # of the demand while the outage lasts
_EDGES_PERCENT = (1, 5, 20)


class Ranking:
    """By row of the table. `of_link` and `of_node` give each element's row, or −1."""

    def __init__(self, saved: SavedResults) -> None:
        summary, outline = saved.summary, saved.outline
        self.is_of_segments = bool(summary.get("valves"))
        self.table = table = SavedTable(saved, "segments" if self.is_of_segments else "criticality")
        self.measure = summary.get("ranked_by", "demand_lost")  # the first releases have no other
        self.trivial_percent = summary.get("trivial_percent", TRIVIAL_PERCENT)
        self.lost, self.percent = table.numbers(self.measure), table.numbers(f"{self.measure}_percent")
        self.is_solved, self.is_serious = (
            table.flags("converged"),
            self.percent.round(7) >= self.trivial_percent,
        )
        self.hit = "customers_affected" if "customers_affected" in table else "junctions_below"
        self.is_felt = ~self.is_serious & (table.numbers(self.hit) > 0)
        if self.is_of_segments:
            self.of_link = _rows_of(outline.link_ids, table.texts("links"))
            self.of_node = np.maximum(
                *(_rows_of(outline.node_ids, table.texts(name)) for name in ("junctions", "sources"))
            )
        else:
            self.of_link, self.of_node = (
                np.full(len(outline.link_ids), -1),
                np.full(len(outline.node_ids), -1),
            )
            self.of_link[table.places("link", outline.link_ids)] = range(len(self.lost))
        # A segment that has no link can be shown only at its node.
        self.of_bare_node = np.where(np.isin(self.of_node, self.of_link), -1, self.of_node)

    @property
    def names(self) -> list[str]:
        if not self.is_of_segments:
            return self.table.texts("link")
        cells = zip(*map(self.table.texts, ("segment", "links", "sources", "junctions")), strict=True)
        return [f"{segment} ({holdings(*members)})" for segment, *members in cells]

    def loss_classes(self) -> Classed:
        labels = classes.range_labels([self.trivial_percent, *_EDGES_PERCENT])
        looks = zip(
            (*_EDGES_PERCENT, np.inf), labels[1:], classes.HARMFUL[1:], (1.5, 2.1, 2.8, 3.6), strict=True
        )
        cases = [
            (self.is_solved & ~self.is_serious, Band(labels[0], classes.PASSING[0])),
            *(
                (self.is_serious & (self.percent < top), Band(label, colour, "square", weight))
                for top, label, colour, weight in looks
            ),
        ]
        felt = Band(f"{labels[0]}, but customers fail", classes.PURPLE, "square", 1.5)
        return (
            classes.chosen("Demand lost in the outage (% of all)", cases)
            .marking(self.is_felt, felt)
            .marking(~self.is_solved, UNSOLVED._replace(is_dashed=True))
        )

    def on_map(self, by_row: Classed) -> tuple[Classed, Classed]:
        """The rows' classes, given to the nodes and to the links."""
        codes = np.append(by_row.codes, np.int8(classes.UNCLASSED))
        return by_row._replace(codes=codes[self.of_bare_node]), by_row._replace(codes=codes[self.of_link])


def _rows_of(ids: tuple[str, ...], cells: list[str]) -> NDArray:
    """For each ID, the row whose cell lists it, or −1."""
    row_of = {name: row for row, cell in enumerate(cells) for name in ids_in(cell)}
    return np.array([row_of.get(name, -1) for name in ids], int)
