"""The pictures of `nshyd compare`: CPU time, convergence, and how the flows settle."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nshyd.output.plots import style
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.outline import Outline
from nshyd.studies.compare.settling import Settling
from nshyd.studies.compare.tables import TASK_NAMES, Comparison
from nshyd.text.wording import clock

TASK_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.GREY)
MARKERS = "os^Dv"


@warning_of_fonts
def draw_comparisons(
    folder: Path, comparisons: Sequence[Comparison], image_format: str, tol: float, epsilon: float
) -> list[str]:
    """Return notes for the user."""
    draw_cpu(folder / f"cpu.{image_format}", comparisons)
    notes = []
    for comparison in comparisons:
        _convergence(folder / f"{comparison.name}-convergence.{image_format}", comparison, tol)
        first = comparison.settling
        if first is not None and len(first.iterations):
            path = folder / f"{comparison.name}-settling.{image_format}"
            outline = Outline.of(comparison.network)
            _settling(path, comparison.name, outline, first, tol, epsilon)
            notes += [f"{comparison.name}: {note}" for note in map_notes(outline)]
    return notes


def draw_cpu(path: Path, comparisons: Sequence[Comparison]) -> None:
    """Stacked bars, with a panel and a scale for each network."""
    panel = 0.95 + 0.33 * len(comparisons[0].measurements)
    with style.picture(path, 8, 0.4 + panel * len(comparisons)) as figure:
        panels = figure.subplots(len(comparisons), squeeze=False)[:, 0]
        for axes, comparison in zip(panels, comparisons, strict=True):
            _bars(axes, comparison)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _bars(axes: Axes, comparison: Comparison) -> None:
    measurements = comparison.measurements
    rows, left = np.arange(len(measurements)), np.zeros(len(measurements))
    for (task, name), colour in zip(TASK_NAMES.items(), TASK_COLOURS, strict=True):
        widths = np.array([measurement.breakdown_s[task] * 1e3 for measurement in measurements])
        axes.barh(rows, widths, 0.7, left, color=colour, edgecolor="white", linewidth=0.6, label=name)
        left += widths
    lower, upper = 1e3 * np.array([measurement.quartiles_s for measurement in measurements]).T
    axes.hlines(rows, lower, upper, color=style.BLACK, linewidth=1.2, label="middle half of the runs")
    for row, measurement in enumerate(measurements):
        text = f"{comparison.speed_up(measurement):.2f}×" if measurement.converged else "not converged"
        axes.annotate(text, (upper[row], row), (5, 0), textcoords="offset points", verticalalignment="center")
    axes.set_yticks(rows, comparison.labels)
    axes.set(xlim=(0, 1.12 * upper.max() or 1), ylim=(len(rows) - 0.5, -0.5), xlabel="CPU time (ms)")
    axes.grid(False, axis="y")
    steps = measurements[0].mean_counts["steps"]
    axes.set_title(f"{_title(comparison)}: {len(comparison.network.link_ids):,} links, {steps:,.0f} steps")


def _title(comparison: Comparison) -> str:
    return comparison.name + ", as published" * comparison.measurements[0].variant.as_published


def _convergence(path: Path, comparison: Comparison, tol: float) -> None:
    steps = _steps_to_show(comparison.traces)
    with style.picture(path, 2 + 4 * len(steps), 6.5) as figure:
        panels = figure.subplots(2, len(steps), sharex="col", sharey="row", squeeze=False)
        for (time_s, title), (above, below) in zip(steps.items(), panels.T, strict=True):
            for place, (label, trace) in enumerate(zip(comparison.labels, comparison.traces, strict=True)):
                rows = trace["time_s"] == time_s
                iterations = np.arange(1, rows.sum() + 1)
                # Solvers often take the very same path, and shrinking hollow marks keep each one in sight.
                look = {
                    "marker": MARKERS[place % len(MARKERS)],
                    "markersize": 9 - 1.5 * (place % len(MARKERS)),
                }
                above.plot(iterations, trace["residual_m"][rows], fillstyle="none", label=label, **look)
                below.plot(iterations, trace["updated_links"][rows], fillstyle="none", **look)
            above.set_title(title)
            _log_axis_with_tolerance(above, tol)
            _iteration_axis(below)
        panels[0, 0].set_ylabel("True energy residual (m)")
        panels[1, 0].set(ylabel="Links whose head loss is updated", ylim=(0, None))
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
        figure.suptitle(f"{_title(comparison)}: convergence", x=0.01, horizontalalignment="left")


def _steps_to_show(traces: Sequence[Mapping[str, NDArray]]) -> dict[int, str]:
    """The first step, and the longest later one of those that every solver took."""
    shown = {0: "First step, from a cold start"}
    times, iterations = np.unique(np.concatenate([trace["time_s"] for trace in traces]), return_counts=True)
    is_later = (times > 0) & np.all([np.isin(times, trace["time_s"]) for trace in traces], axis=0)
    if is_later.any():
        time_s = int(times[np.argmax(iterations * is_later)])
        shown[time_s] = f"Longest later step, at {clock(time_s)}"
    return shown


def _settling(path: Path, name: str, outline: Outline, first: Settling, tol: float, epsilon: float) -> None:
    has_map = outline.is_placed.any()
    width, height = map_size(outline) if has_map else (7, 0.5)
    with style.picture(path, max(width, 7), height + 2.6) as figure:
        figure.suptitle(
            f"{name}: how {first.variant.solver}'s flows settle in the first step", x=0.01, ha="left"
        )
        if has_map:
            above, chart = figure.subplots(2, height_ratios=[height, 2])
            _last_moves(Map(above, outline), first, epsilon * tol)
        else:
            chart = figure.subplots()
        chart.plot(first.iterations, first.relative_step, marker="o")
        chart.set_ylabel("Σ|Δq| / Σ|q|")
        _log_axis_with_tolerance(chart, tol)
        _iteration_axis(chart)


def _last_moves(drawing: Map, first: Settling, threshold_m3s: float) -> None:
    bounds = np.arange(1.5, first.iterations[-1] + 1)
    colours = style.SEQUENTIAL.reversed()
    scale = ScalarMappable(BoundaryNorm(bounds, colours.N), colours)
    moved = first.last_move > 1
    drawing.links(~moved, width=0.6, label="at rest after the first iteration")
    drawing.links(moved, scale.to_rgba(first.last_move[moved]), 1.3)
    label = f"Last iteration to move the flow by {threshold_m3s:g} m³/s"
    ticks = first.iterations[:: 1 + len(first.iterations) // 15]
    drawing.axes.figure.colorbar(
        scale, ax=drawing.axes, label=label, ticks=ticks, shrink=0.6, aspect=28, location="bottom", pad=0.01
    )
    drawing.legend()


def _log_axis_with_tolerance(axes: Axes, tol: float) -> None:
    axes.axhline(tol, color=style.BLACK, linestyle=":", linewidth=1)
    axes.annotate("δ", (0.01, tol), xycoords=("axes fraction", "data"), verticalalignment="bottom")
    axes.set_yscale("log", nonpositive="mask")
    style.plain_log_labels(axes.yaxis)


def _iteration_axis(axes: Axes) -> None:
    axes.set_xlabel("Newton iteration")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
