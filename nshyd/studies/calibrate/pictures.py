"""Each logger beside the model, a scatter plot of all readings, and a map."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from nshyd.output import classes
from nshyd.output.classes import Band
from nshyd.output.plots import style
from nshyd.output.plots.canvas import Canvas
from nshyd.output.plots.charts import time_axis
from nshyd.output.plots.fitting import shortened
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.saved import SavedResults
from nshyd.studies.calibrate.loggers import Loggers
from nshyd.studies.common.pictures import draw_ranks
from nshyd.studies.common.saved_table import SavedTable

_COLUMNS, _ON_PAGE, _MOST_PAGES = 3, 12, 5
_MOST_DOTS = 20_000
_SUGGESTED = Band("suggested", classes.PURPLE, "star", 3.0)
_MOST_NAMED = 12


@warning_of_fonts
def draw_calibration(saved: SavedResults, folder: Path, image_format: str) -> list[str]:
    """Return notes for the user."""
    canvas, notes = Canvas(saved, folder, image_format), map_notes(saved.outline)
    loggers = Loggers(saved) if saved.summary["counts"]["loggers"] else None
    if loggers:
        _scatter(canvas, loggers)
        most = _ON_PAGE * _MOST_PAGES if np.ptp(loggers.time_s) else 0
        shown = loggers.order[:most]
        for page, own in enumerate(np.array_split(shown, -(-len(shown) // _ON_PAGE)) if most else (), 1):
            _overlays(canvas, f"overlays-{page}" if page > 1 else "overlays", loggers, own)
        if 0 < most < len(loggers.order):
            notes.append(f"The overlays show the worst {most} of the {len(loggers.order):,} loggers.")
    if saved.outline.is_placed.any():
        with canvas.axes("map", "loggers", *map_size(saved.outline)) as axes:
            _map(Map(axes, saved.outline), saved, loggers)
    return notes


@contextmanager
def _panels(
    canvas: Canvas, name: str, title: str, count: int, size: tuple[float, float]
) -> Iterator[list[Axes]]:
    """They share one legend."""
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = -(-count // columns)
    with canvas.figure(name, title, max(size[0] * columns, 6), size[1] * rows + 0.7) as figure:
        panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
        yield panels
        _legend(figure, panels)


def _legend(figure: Figure, panels: list[Axes]) -> None:
    keys = {
        label: key for axes in panels for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys) or 1, markerscale=2)


def _overlays(canvas: Canvas, name: str, loggers: Loggers, shown: NDArray) -> None:
    span = np.array([loggers.time_s.min(), loggers.time_s.max()])
    with _panels(canvas, name, "loggers and model, worst first", len(shown), (4.4, 2.5)) as panels:
        for axes, logger in zip(panels, shown, strict=True):
            per_second = time_axis(axes, span)[-1] / span[-1]
            own = np.flatnonzero(loggers.logger == logger)
            times, gaps = loggers.time_s[own] * per_second, loggers.gaps(own)
            lines = [(loggers.before, style.GREY, "model before")] * loggers.is_fitted + [
                (loggers.after, style.BLUE, "model")
            ]
            for values, colour, label in lines:
                broken = np.insert([times, values[own]], gaps, np.nan, axis=1)
                axes.plot(*broken, "-" if len(own) > 1 else "_", color=colour, linewidth=1.2, label=label)
            for is_held_out, colour, label in ((False, style.BLACK, "logger"), (True, style.RED, "held out")):
                if (is_its := loggers.is_held_out[own] == is_held_out).any():
                    size = 1.5 if len(own) > 200 else 3
                    axes.plot(
                        times[is_its],
                        loggers.observed[own[is_its]],
                        ".",
                        color=colour,
                        markersize=size,
                        label=label,
                        zorder=1.9,
                    )
            unit = loggers.units[logger]
            said = (
                f"RMSE {loggers.rmse[logger]:.3g} {unit}"
                if np.isfinite(loggers.rmse[logger])
                else "no value in the model"
            )
            axes.set_title(f"{shortened(loggers.names[logger])}: {said}", fontsize=9.5)
            axes.set_ylabel(f"{loggers.quantities[logger].title()} ({unit})")


def _scatter(canvas: Canvas, loggers: Loggers) -> None:
    quantities = list(dict.fromkeys(loggers.quantities))
    with _panels(canvas, "scatter", "model against loggers", len(quantities), (4.6, 4.6)) as panels:
        for axes, quantity in zip(panels, quantities, strict=True):
            own = np.flatnonzero(np.array(loggers.quantities)[loggers.logger] == quantity)
            own, unit = own[:: 1 + len(own) // _MOST_DOTS], loggers.units[loggers.quantities.index(quantity)]
            dots = [(loggers.before, style.GREY, "model before")] * loggers.is_fitted + [
                (loggers.after, style.BLUE, "model")
            ]
            for values, colour, label in dots:
                size = 2.5 if len(own) > 200 else 7
                axes.plot(
                    loggers.observed[own],
                    values[own],
                    ".",
                    color=colour,
                    markersize=size,
                    label=label,
                    rasterized=True,
                )
            reach = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
            axes.plot(reach, reach, "-", color=style.BLACK, linewidth=0.7, label="equal", zorder=1.9)
            axes.set(
                xlim=reach,
                ylim=reach,
                xlabel=f"Observed {quantity} ({unit})",
                ylabel=f"Simulated {quantity} ({unit})",
            )


def _map(drawing: Map, saved: SavedResults, loggers: Loggers | None) -> None:
    outline = drawing.outline
    drawing.links(width=0.8)
    drawing.devices()
    if loggers:
        of_nodes, of_links = loggers.fit_classes()
        # A flow meter is marked halfway along its link. Either kind may have a class that the other lacks.
        bands = max(of_nodes.bands, of_links.bands, key=len)
        classed = of_nodes._replace(bands=bands, codes=np.append(of_nodes.codes, of_links.codes))
        xy = np.vstack([outline.node_xy, drawing.middles()])
        drawing.classed_nodes(classed, xy)
        drawing.key_classes(classed)
        places = loggers.element + loggers.is_flow * len(outline.node_ids)
        for logger in loggers.order[:_MOST_NAMED]:
            if not loggers.badness[logger] <= 1:
                drawing.label(xy[places[logger]], shortened(loggers.names[logger]), fontweight="bold")
    if saved.summary["options"]["suggest"]:
        nodes = SavedTable(saved, "suggestions").places("junction", outline.node_ids)
        is_suggested = np.isin(np.arange(len(outline.node_ids)), nodes)
        suggested = classes.chosen("New loggers", [(is_suggested, _SUGGESTED)])
        drawing.classed_nodes(suggested)
        drawing.key_classes(suggested)
        draw_ranks(drawing, outline.node_xy[nodes], np.arange(len(nodes)))
    drawing.legend()
