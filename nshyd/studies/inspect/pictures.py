"""Sparsity patterns, the map of the links in loops, and histograms of flow and resistance."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nshyd.network.codes import Friction
from nshyd.output.plots import style
from nshyd.output.plots.fonts import warning_of_fonts
from nshyd.output.plots.maps import Map, map_notes, map_size
from nshyd.output.store.outline import Outline
from nshyd.studies.inspect.study import Inspection, Start
from nshyd.studies.inspect.tables import sizes
from nshyd.text.wording import count, file_title

_PIXELS = 220  # along each side of a pattern; finer ones would be lost in print
_STILL_M3S = 1e-12  # a smaller flow is round-off
_RESISTANCES = {
    Friction.HAZEN_WILLIAMS: "r in h = r·q^1.852 (m, m³/s)",
    Friction.DARCY_WEISBACH: "r in h = f·r·q² (s²/m⁵)",
    Friction.CHEZY_MANNING: "r in h = r·q² (s²/m⁵)",
}


@warning_of_fonts
def draw_inspection(folder: Path, found: Inspection, start: Start, suffix: str) -> list[str]:
    """Draw every picture, and return what the user should know about them."""
    name, outline = file_title(found.network.name), Outline.of(found.network)
    _draw_patterns(folder / f"sparsity.{suffix}", found, name)
    _draw_histograms(folder / f"histograms.{suffix}", found, start, name)
    if outline.is_placed.any():
        _draw_loops(folder / f"loops.{suffix}", found, outline, name)
    return map_notes(outline)


def _draw_patterns(path: Path, found: Inspection, name: str) -> None:
    systems = [*found.bases, found.schur]
    with style.picture(path, 0.5 + 2.6 * len(systems), 6.4) as figure:
        for (upper, lower), system in zip(
            figure.subplots(2, len(systems), squeeze=False).T, systems, strict=True
        ):
            symbol, unknown = ("A12", "Junction") if system is found.schur else ("Z", "Loop")
            _pattern(upper, system.basis, f"{system.name}: {symbol}", "Link", unknown)
            _pattern(lower, system.pattern, f"{symbol}ᵀF{symbol}", unknown, unknown)
        figure.suptitle(f"{name}: where the matrices have entries", x=0.01, horizontalalignment="left")


def _pattern(axes: Axes, matrix: Any, title: str, down: str, across: str) -> None:
    axes.set(title=f"{title}\n{matrix.nnz:,} entries", xlabel=across, ylabel=down, box_aspect=1)
    axes.grid(False)
    axes.spines[:].set_visible(True)
    if not matrix.nnz:
        axes.set(xticks=[], yticks=[])
        return
    entries, (rows, columns) = matrix.tocoo(), matrix.shape
    image = np.zeros(np.minimum(matrix.shape, _PIXELS))
    image[
        entries.row.astype(np.int64) * image.shape[0] // rows,
        entries.col.astype(np.int64) * image.shape[1] // columns,
    ] = 1
    colours, extent = ListedColormap(["white", style.BLUE]), (0.5, columns + 0.5, rows + 0.5, 0.5)
    axes.imshow(image, colours, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))


def _draw_loops(path: Path, found: Inspection, outline: Outline, name: str) -> None:
    with style.picture(path, *map_size(outline)) as figure:
        axes = figure.subplots()
        drawing = Map(axes, outline)
        drawing.links(~found.is_in_loop, style.ORANGE, 0.7, label="in no loop")
        drawing.links(found.is_in_loop, style.BLUE, 1.2, label="in a loop")
        drawing.devices()
        drawing.legend()
        axes.set_title(f"{name}: {sizes(found)['links_in_loops_percent']:.1f}% of links lie in loops")


def _draw_histograms(path: Path, found: Inspection, start: Start, name: str) -> None:
    size_m3s = np.abs(start.flow_m3s)
    is_still = size_m3s < _STILL_M3S
    with style.picture(path, 12, 3.9) as figure:
        flow, resistance, secant = figure.subplots(1, 3)
        title = "Flow at time 0" + f"; none in {count(int(is_still.sum()), 'link')}" * bool(is_still.any())
        title = title if start.converged else "No flows: time 0 did not converge"
        _histogram(flow, size_m3s[~is_still], title, "|q| (m³/s)", "Links")
        _histogram(resistance, start.resistance, "Resistance", _RESISTANCES[found.network.options.friction])
        _histogram(secant, start.loss_per_flow[~is_still], "Diagonal of A11 at time 0", "h/q (s/m²)")
        figure.suptitle(name, x=0.01, horizontalalignment="left")


def _histogram(axes: Axes, values: NDArray, title: str, label: str, counted: str = "Pipes") -> None:
    powers = np.log10(values[np.isfinite(values) & (values > 0)])
    low, high = (np.floor(powers.min()), np.floor(powers.max()) + 1) if len(powers) else (0, 1)
    bins = int(np.clip(len(powers) / 4, 12, 40))
    axes.hist(powers, bins, range=(low, high), color=style.BLUE, edgecolor="white", linewidth=0.4)
    axes.set(title=title, xlabel=f"log₁₀ of {label}", ylabel=counted)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True))
