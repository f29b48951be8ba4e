"""One look for every picture. Figures are made without pyplot, so they need no display."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text

from nshyd.errors import naming
from nshyd.output.plots.fitting import lay_out
from nshyd.output.plots.fonts import lend_fonts, note_unwritten
from nshyd.output.plots.labels import place_labels

# Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too faint for lines.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000")
BLUE, ORANGE, GREEN, RED, SKY, PINK, BLACK = COLOURS
GREY = "#B4B4B4"
# Viridis without its last tenth, a yellow in which thin lines vanish on white.
SEQUENTIAL = ListedColormap(matplotlib.colormaps["viridis"](range(228))).with_extremes(bad=GREY)

_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "svg.hashsalt": "nshyd",  # the same picture gives the same file
    "text.parse_math": False,  # an ID may hold dollar signs
    "text.usetex": False,
}


@contextmanager
def picture(path: Path, width: float = 9, height: float = 5.5, dpi: int = 150) -> Iterator[Figure]:
    """Yield a figure of that size in inches, and save it as PNG or SVG when the block ends.

    Text is never read as mathematics, so a logarithmic axis needs `plain_log_labels`.
    """
    with matplotlib.rc_context(_SETTINGS), _quiet_about_fonts():
        figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
        FigureCanvasAgg(figure)  # which keeps one renderer for all the measuring
        yield figure
        unwritten = lend_fonts(figure.findobj(Text))
        if path.suffix != ".svg":
            note_unwritten(unwritten)
        elif unwritten:  # as text, not shapes, so that the viewer's fonts can write it
            matplotlib.rcParams["svg.fonttype"] = "none"
        lay_out(figure)
        for axes in figure.axes:
            place_labels(axes)
        metadata = {"Date": None} if path.suffix == ".svg" else None
        with naming(path), path.open("wb") as file:  # given a path, an SVG gets the system's line ends
            figure.savefig(file, format=path.suffix[1:], dpi=dpi, metadata=metadata)


@contextmanager
def _quiet_about_fonts() -> Iterator[None]:
    """Matplotlib would complain of each missing character, and of each fallback font that has no bold."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            yield
    finally:
        log.setLevel(level)


def plain_log_labels(axis: "matplotlib.axis.Axis") -> None:
    """Label a logarithmic axis 0.01, 1, 1e+06. Call it after setting the scale."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
