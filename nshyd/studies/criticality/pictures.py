"""The map and the ranking of outages, from a results folder."""

import numpy as np
from matplotlib.colors import PowerNorm
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_size
from nshyd.output.store.outline import Outline
from nshyd.studies.common.pictures import MOST_RANKED, dot_width, draw_ranking, draw_ranks
from nshyd.studies.common.saved_table import SavedTable
from nshyd.studies.common.tables import ids_in
from nshyd.studies.criticality.screen import holdings, loss_unit, outage_times

_WORST_IS_DARK = style.SEQUENTIAL.reversed()


def draw(canvas: Canvas) -> list[str]:
    saved, outline, summary = canvas.saved, canvas.saved.outline, canvas.saved.summary
    table = SavedTable(saved, "segments" if summary.get("valves") else "criticality")
    measure = summary.get("ranked_by", "demand_lost")  # the first releases have no other
    lost, what = table.numbers(measure), measure.replace("_", " ")
    label, when = f"{what.capitalize()} ({loss_unit(summary)})", outage_times(summary)
    is_lost = (lost > 0) & (table.numbers(f"{measure}_percent") >= summary.get("trivial_percent", 0))
    hit = "customers_affected" if "customers_affected" in table else "junctions_below"
    is_low = ~is_lost & (table.numbers(hit) > 0)
    worst = np.flatnonzero(is_lost | is_low)[:MOST_RANKED]
    if len(worst):
        draw_ranking(canvas, f"the worst outages{when}", _names(table), lost, worst, label)
    if outline.is_placed.any():
        title = f"{what} in each outage{when}, with the worst ranked"
        with canvas.axes("map", title, *map_size(outline)) as axes:
            drawing = Map(axes, outline)
            places = _Places(drawing, table)
            drawing.links(width=0.6)
            places.draw(is_low, style.PINK, 1.6, "little lost, but customers fail")
            if is_lost.any():
                # A few mains lose far more than the rest, which an even scale would give one colour.
                scale = drawing.scale(lost[is_lost], label, _WORST_IS_DARK)
                scale.set_norm(PowerNorm(0.5, 0, most := lost[is_lost].max()))
                places.draw(is_lost, scale.to_rgba(lost), 1 + 3.5 * np.sqrt(np.fmax(lost, 0) / most))
            places.draw(~table.flags("converged"), style.RED, 2.5, "did not converge")
            drawing.devices()
            draw_ranks(drawing, places.middles(worst), worst)
            drawing.legend()
    return [] if len(worst) else ["No outage loses demand or pressure."]


def _names(table: SavedTable) -> list[str]:
    if "link" in table:
        return table.texts("link")
    cells = zip(*map(table.texts, ("segment", "links", "sources", "junctions")), strict=True)
    return [f"{segment} ({holdings(*members)})" for segment, *members in cells]


class _Places:
    """Where each row lies: along its links, or for a segment that has none, at its node."""

    def __init__(self, drawing: Map, table: SavedTable) -> None:
        self._drawing, outline = drawing, drawing.outline
        self._of_node = np.full(len(outline.node_ids), -1)
        if "link" in table:
            self._of_link = np.full(len(outline.link_ids), -1)
            self._of_link[table.places("link", outline.link_ids)] = range(len(table.texts("link")))
        else:
            self._of_link = _rows_of(outline.link_ids, table.texts("links"))
            self._of_node = _bare_nodes(outline, table, self._of_link)

    def draw(
        self, is_chosen: NDArray, colour: str | NDArray, width: float | NDArray, label: str = ""
    ) -> None:
        """`colour` and `width` are one for all, or by row."""
        drawing, widths = self._drawing, np.broadcast_to(width, is_chosen.shape)
        for row_of, layer, scale in (
            (self._of_link, drawing.links, 1.0),
            (self._of_node, drawing.nodes, dot_width(drawing) / 2),
        ):
            if len(which := np.flatnonzero(np.append(is_chosen, False)[row_of])):
                rows = row_of[which]
                layer(
                    which,
                    colour if isinstance(colour, str) else colour[rows],
                    scale * widths[rows],
                    label=label,
                )
                label = ""

    def middles(self, rows: NDArray) -> NDArray:
        drawing, points = self._drawing, []
        for row in rows:
            xy = np.vstack(
                [drawing.middles(self._of_link == row), drawing.outline.node_xy[self._of_node == row]]
            )
            points.append(xy[len(xy) // 2])
        return np.reshape(points, (-1, 2))


def _rows_of(ids: tuple[str, ...], cells: list[str]) -> NDArray:
    """For each ID, the row whose cell lists it, or −1."""
    row_of = {name: row for row, cell in enumerate(cells) for name in ids_in(cell)}
    return np.array([row_of.get(name, -1) for name in ids], int)


def _bare_nodes(outline: Outline, table: SavedTable, of_link: NDArray) -> NDArray:
    of_node = np.maximum(
        *(_rows_of(outline.node_ids, table.texts(name)) for name in ("junctions", "sources"))
    )
    return np.where(np.isin(of_node, of_link), -1, of_node)
