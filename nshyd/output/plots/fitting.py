"""Keep text on the page: shorten IDs, and wrap titles."""

import textwrap
import unicodedata
from itertools import accumulate

from matplotlib.figure import Figure
from matplotlib.text import Text

_WIDEST_EMS = 23  # which holds any likely ID of EPANET's 31 characters
_EDGE_INCHES = 0.08


def shortened(name: str, ems: float = _WIDEST_EMS) -> str:
    """Leave out the middle of a long name, since IDs tend to differ at one end or the other."""
    widths = [_ems(character) for character in name]
    if sum(widths) <= ems:
        return name
    head, tail = (sum(run <= (ems - 1) / 2 for run in accumulate(way)) for way in (widths, widths[::-1]))
    return f"{name[:head]}…{name[len(name) - tail :]}"


def lay_out(figure: Figure) -> None:
    """Settle where everything lies. Matplotlib makes room for a title's height, but not for its length."""
    engine, page = figure.get_layout_engine(), figure.bbox
    assert engine is not None
    for title in figure.texts:
        before = title.get_window_extent()
        if _wrap(title, page.x1 - before.x0 - _EDGE_INCHES * figure.dpi):
            grown = title.get_window_extent().height - before.height
            figure.set_figheight(figure.get_figheight() + grown / figure.dpi)
    engine.execute(figure)
    is_wrapped = False
    for axes in figure.axes:
        titles = [child for child in axes.get_children() if type(child) is Text and child not in axes.texts]
        for text in (*titles, axes.xaxis.label):
            is_wrapped |= _wrap(text, axes.bbox.width + 2 * _EDGE_INCHES * figure.dpi * (text not in titles))
        is_wrapped |= _wrap(axes.yaxis.label, axes.bbox.height + 4 * _EDGE_INCHES * figure.dpi)
    if is_wrapped:
        engine.execute(figure)
    figure.set_layout_engine("none")
    for axes in figure.axes:
        if axes.get_adjustable() == "datalim":  # a map's limits were widened to suit each trial layout
            axes.autoscale_view()
        axes.apply_aspect()


def _wrap(text: Text, room: float) -> bool:
    """Break lines until they are at most `room` pixels long, and say whether any had to be."""

    def length() -> float:
        box = text.get_window_extent()
        return box.height if text.get_rotation() == 90 else box.width

    lines = text.get_text().splitlines()
    most = longest = max(map(len, lines), default=0)
    while most > 8 and (now := length()) > room:
        most = max(min(most - 1, int(most * room / now)), 8)
        text.set_text("\n".join(textwrap.fill(line, most) for line in lines))
    return most < longest


def _ems(character: str) -> float:
    """Roughly; the font is not yet known."""
    if character in "MWmw@%" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if unicodedata.category(character) == "Mn":
        return 0.0
    return 0.7 if character.isupper() else 0.35 if character in " .,:()fijlrt-" else 0.62
