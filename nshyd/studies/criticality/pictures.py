"""The map and the ranking of outages, from a results folder."""

import numpy as np
from matplotlib.colors import PowerNorm
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.common.pictures import MOST_RANKED, SavedTable, draw_ranking, draw_ranks

_WORST_IS_DARK = style.SEQUENTIAL.reversed()


def draw(canvas: Canvas) -> list[str]:
    saved, outline = canvas.saved, canvas.saved.outline
    table = SavedTable(saved, "criticality")
    links, lost = table.places("link", outline.link_ids), table.numbers("demand_lost")
    label, is_lost = f"Demand lost ({saved.summary['units']['flow']})", lost > 0
    is_low = ~is_lost & (table.numbers("junctions_below") > 0)
    worst = np.flatnonzero(is_lost | is_low)[:MOST_RANKED]
    if len(worst):
        draw_ranking(canvas, "the worst outages", table.texts("link"), lost, worst, label)
    if outline.is_placed.any():
        with canvas.axes(
            "map", "demand lost in each outage, with the worst ranked", *map_size(outline)
        ) as axes:
            drawing = Map(axes, outline)
            drawing.links(width=0.6)
            drawing.links(links[is_low], style.PINK, 1.6, label="no demand lost, but pressure too low")
            if is_lost.any():
                _losses(drawing, links[is_lost], lost[is_lost], label)
            failed = links[~table.flags("converged")]
            drawing.links(failed, style.RED, 2.5, label="did not converge")
            drawing.devices()
            draw_ranks(drawing, drawing.middles(links[worst]), worst)
            drawing.legend()
    return [] if len(worst) else ["No outage loses demand or pressure."]


def _losses(drawing: Map, links: NDArray, lost: NDArray, label: str) -> None:
    """A few mains lose far more than the rest, which an even scale would give one colour."""
    scale = drawing.scale(lost, label, _WORST_IS_DARK)
    scale.set_norm(PowerNorm(0.5, 0, lost.max()))
    drawing.links(links, scale.to_rgba(lost), 1 + 3.5 * np.sqrt(lost / lost.max()))
