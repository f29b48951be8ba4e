"""Warnings and the top of a ranked table, on the screen."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nshyd.output.terminal.lines import Screen

MOST_ROWS = 10
MOST_NAMED = 5


def figure(value: float) -> str:
    """With about four digits, and no exponent."""
    if math.isnan(value):
        return ""
    return f"{value:,.{min(max(3 - math.floor(math.log10(abs(value))), 0), 6) if value else 0}f}"


def show_warnings(screen: Screen, summary: Mapping[str, Any]) -> None:
    for warning in summary["warnings"]:
        screen.say(screen.styled(f"Warning ({warning['code']}): ", fg="yellow") + warning["message"])


def show_first(
    screen: Screen,
    headings: Sequence[str],
    cells: Callable[[int], list[str]],
    is_solved: NDArray,
    is_shown: NDArray,
) -> None:
    """Rows that failed lead the table, but must not crowd out the rest."""
    blank = [""] * (len(headings) - 2)
    rows = [[cells(row)[0], "DID NOT CONVERGE", *blank] for row in np.flatnonzero(~is_solved)[:MOST_NAMED]]
    rows += map(cells, np.flatnonzero(is_solved & is_shown)[:MOST_ROWS])
    if rows:
        screen.table([headings, *rows], False)
        screen.say()
