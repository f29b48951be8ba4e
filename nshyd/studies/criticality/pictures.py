"""The map and the ranking of outages, from a results folder."""

import numpy as np
from numpy.typing import NDArray

from nshyd.output.classes import UNCLASSED
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.common.pictures import MOST_RANKED, draw_ranking, draw_ranks
from nshyd.studies.criticality.ranking import Ranking
from nshyd.studies.criticality.screen import loss_unit, outage_times


def draw(canvas: Canvas) -> list[str]:
    outline, summary, ranking = canvas.saved.outline, canvas.saved.summary, Ranking(canvas.saved)
    what = ranking.measure.replace("_", " ")
    label, when = f"{what.capitalize()} ({loss_unit(summary)})", outage_times(summary)
    worst = np.flatnonzero((ranking.is_serious & (ranking.lost > 0)) | ranking.is_felt)[:MOST_RANKED]
    by_row = ranking.loss_classes()
    of_nodes, of_links = ranking.on_map(by_row)
    if len(worst):
        draw_ranking(canvas, f"the worst outages{when}", ranking.names, ranking.lost, worst, label, by_row)
    if outline.is_placed.any():
        title = f"{what} in each outage{when}, with the worst ranked"
        with canvas.axes("map", title, *map_size(outline)) as axes:
            drawing = Map(axes, outline)
            drawing.links(of_links.codes == UNCLASSED, width=0.6)
            drawing.classed_links(of_links)
            drawing.classed_nodes(of_nodes)
            drawing.key_classes(by_row, of_links=True)  # so that it counts outages, not links
            drawing.devices()
            draw_ranks(drawing, np.array([_middle(drawing, ranking, row) for row in worst]), worst)
            drawing.legend()
    return [] if len(worst) else ["No outage loses demand or pressure."]


def _middle(drawing: Map, ranking: Ranking, row: int) -> NDArray:
    nodes = drawing.outline.node_xy[ranking.of_bare_node == row]
    xy = np.vstack([drawing.middles(ranking.of_link == row), nodes])
    return xy[len(xy) // 2]
