"""Percentile bands or named curves, and a map, from a batch's results folder."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import time_axis
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.legends import legend_beside
from nshyd.output.plots.maps import Map, map_size
from nshyd.studies.batch.curves import MOST_TICKS, Curves, name_ticks, usual_minimum
from nshyd.studies.batch.named import MOST_NAMED
from nshyd.studies.common.classes import pressure_classes
from nshyd.studies.common.saved_run import limits_of
from nshyd.studies.common.saved_table import SavedTable
from nshyd.text.wording import count

MOST_BANDS = len(style.COLOURS)


def draw(canvas: Canvas) -> list[str]:
    summary, counts = canvas.saved.summary, canvas.saved.summary["counts"]
    scenarios = count(counts["rows"] - counts["failed"], "scenario")
    curves = Curves(canvas) if "named_scenarios" in summary else None
    notes = _lowest_pressures(canvas, scenarios, curves)
    for quantity, name, noun, label in _series(summary):
        if curves:
            notes += curves.over_time(name, quantity, noun, label)
        else:
            notes += _over_time(canvas, quantity, name, noun, label, scenarios)
    if curves and "tank_levels" in summary["recipe"]["keep"]:
        notes += curves.over_time("tank_levels", "tank levels", "tank", f"Level ({summary['units']['head']})")
    if counts["rows"] > MOST_NAMED and _has_names(canvas):
        notes.append(
            f"More than {MOST_NAMED} named scenarios cannot be told apart, so percentiles are drawn."
        )
    return notes


def _has_names(canvas: Canvas) -> bool:
    recipe = canvas.saved.summary["recipe"]
    if recipe.get("scenario_changes"):
        return True
    return bool(recipe["scenarios"]) and any(SavedTable(canvas.saved, "scenarios").texts("name"))


def _series(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """Each quantity with chosen elements, its picture's name, their noun, and the label of its axis."""
    for quantity, noun in (("pressure", "node"), ("flow", "link")):
        if any(summary["recipe"][f"{noun}s"]):
            yield quantity, f"{quantity}s", noun, f"{quantity.title()} ({summary['units'][quantity]})"
    for label in summary.get("quality", ()) if any(summary["recipe"]["nodes"]) else ():
        yield "quality", "quality", "node", label


def _lowest_pressures(canvas: Canvas, scenarios: str, curves: Curves | None) -> list[str]:
    saved, outline = canvas.saved, canvas.saved.outline
    junctions = np.flatnonzero(outline.node_kinds == "junction")
    if not len(junctions):
        return ["There are no pictures of lowest pressures, because the network has no junctions."]
    table, label = SavedTable(saved, "percentiles"), f"Lowest pressure ({saved.summary['units']['pressure']})"
    if curves:
        curves.lowest_pressures(junctions, label)
    else:
        _junction_bands(canvas, table, junctions, label, scenarios)
    if outline.is_placed.any():
        level, which = ("min", "in any of") if curves else ("p5", "5th percentile of")
        title = f"lowest pressure, {which} {scenarios}"
        with canvas.axes("map", title, *map_size(outline)) as axes:
            drawing, is_junction = Map(axes, outline), outline.node_kinds == "junction"
            values = np.full(len(is_junction), np.nan)
            values[junctions], is_cut_off = table.numbers(level)[junctions], np.zeros_like(is_junction)
            is_cut_off[junctions] = table.numbers("scenarios_cut_off")[junctions] > 0
            heading, limits = f"{label},\nagainst the usual limits", limits_of(saved)[0]
            classed = pressure_classes(
                heading, values, limits, outline.serves_customers, is_cut_off & np.isnan(values)
            )
            drawing.halves(classed)
            drawing.classed_nodes(classed, has_halves=True)
            drawing.key_classes(classed)
            drawing.devices()
            drawing.legend()
    return []


def _junction_bands(
    canvas: Canvas, table: SavedTable, junctions: NDArray, label: str, scenarios: str
) -> None:
    order = junctions[np.argsort(np.nan_to_num(table.numbers("p50")[junctions], nan=-np.inf), kind="stable")]
    with canvas.axes("bands", f"each junction's lowest pressure, over {scenarios}") as axes:
        ranks = np.arange(1, len(order) + 1)
        edges = np.arange(len(order) + 1) + 0.5
        _bands(axes, edges, table, np.append(order, order[-1]), style.BLUE, step="post")
        axes.set(xlabel="Junctions, in order of the median", ylabel=label, xlim=(0.5, len(order) + 0.5))
        if len(order) <= MOST_TICKS:
            name_ticks(axes, ranks, [canvas.saved.outline.node_ids[node] for node in order])
        keys = zip(*axes.get_legend_handles_labels(), strict=True)
        legend_beside(axes, [*keys, usual_minimum(axes, canvas.saved)])


def _bands(
    axes: Axes, x: NDArray, table: SavedTable, rows: NDArray, colour: str, step: str | None = None
) -> None:
    is_first = not axes.lines
    for low, high, alpha, name in (
        ("min", "max", 0.12, "all"),
        ("p5", "p95", 0.25, "5–95%"),
        ("p25", "p75", 0.4, "25–75%"),
    ):
        edges = table.numbers(low)[rows], table.numbers(high)[rows]
        look = {
            "step": step,
            "color": colour,
            "alpha": alpha,
            "linewidth": 0,
            "label": name if is_first else None,
        }
        axes.fill_between(x, *edges, **look)  # type: ignore[arg-type]
    drawstyle, label = "steps-post" if step else "default", "median" if is_first else None
    axes.plot(
        x, table.numbers("p50")[rows], "-", color=colour, linewidth=1.2, drawstyle=drawstyle, label=label
    )


def _over_time(canvas: Canvas, quantity: str, name: str, noun: str, label: str, scenarios: str) -> list[str]:
    table = SavedTable(canvas.saved, f"{quantity}_percentiles")
    elements, times = np.array(table.texts(noun)), table.numbers("time_s")
    if times[0] == times[-1]:
        return [f"There is no chart of {name}, because the results hold a single time."]
    ids = list(dict.fromkeys(elements.tolist()))
    with canvas.axes(name, f"{quantity} over {scenarios}") as axes:
        for element, colour in zip(ids, style.COLOURS, strict=False):
            rows = np.flatnonzero(elements == element)
            _bands(axes, time_axis(axes, times[rows], canvas.saved.start_clock_s), table, rows, colour)
        axes.set_ylabel(label)
        keys = [*axes.lines, *axes.collections[:3]]
        texts = [
            *(f"{shortened(element)}, median" for element in ids[:MOST_BANDS]),
            *(str(key.get_label()) for key in keys[-3:]),
        ]
        legend_beside(axes, zip(keys, texts, strict=True))
    return [f"The chart of {name} shows the first {MOST_BANDS} {noun}s."] * (len(ids) > MOST_BANDS)
