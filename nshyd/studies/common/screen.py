"""The top of a ranked table, on the screen."""

import math
from collections.abc import Mapping
from typing import Any

from rich.console import Console

from nshyd.output.terminal.console import show, table

MOST_ROWS = 10
MOST_NAMED = 5


def listed(ids: list[str]) -> str:
    return ", ".join(ids[:MOST_NAMED]) + f" and {len(ids) - MOST_NAMED:,} more" * (len(ids) > MOST_NAMED)


def show_first(screen: Console, columns: Mapping[str, Any], headings: Mapping[str, tuple[str, str]]) -> None:
    made = table(*(heading for heading, _ in headings.values()))
    failed = int((~columns["converged"]).sum())  # they lead the table, but must not crowd out the rest
    for name in columns[next(iter(headings))][: min(failed, MOST_NAMED)]:
        made.add_row(name, "DID NOT CONVERGE", style="bold red")
    for row in range(failed, len(columns["rank"]))[:MOST_ROWS]:
        cells = ((columns[name][row], form) for name, (_, form) in headings.items())
        made.add_row(*("" if form and math.isnan(cell) else f"{cell:{form}}" for cell, form in cells))
    show(screen, made)
    screen.print()
