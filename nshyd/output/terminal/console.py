"""Consoles, tables and the progress bar, in one style for every command."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress
    from rich.table import Table

PATIENCE_S = 0.5  # shorter work shows no bar


def console(stderr: bool = False) -> "Console":
    """A console that prints text as it is, so that an ID such as [red] or :smile: survives.

    For colour, pass `style=` or a `rich.text.Text`.
    """
    from rich.console import Console

    class Screen(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # Rich would exit with 1, which means "did not converge"

    stream = sys.stderr if stderr else sys.stdout
    # In a log or a pipe, folded lines would only get in the way of a search.
    width = None if stream.isatty() else 1000
    return Screen(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def table(*headers: str, title: str | None = None, text_columns: int = 1) -> "Table":
    """A table whose first `text_columns` columns are set to the left, and the rest, numbers, to the right."""
    from rich import box
    from rich.table import Table

    made = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, show_edge=False)
    for place, header in enumerate(headers):
        made.add_column(header, justify="left" if place < text_columns else "right", overflow="fold")
    return made


def show(screen: "Console", made: "Table") -> None:
    """Print a table without the spaces that pad its lines, which would wrap if a log is read in a window."""
    from rich.text import Text

    for segments in screen.render_lines(made, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        screen.print(line, soft_wrap=True)


@contextmanager
def progress(label: str, total: float, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the amount done so far. The bar shows on a terminal's standard error."""
    if quiet or not sys.stderr.isatty():
        yield lambda done: None
        return
    began, bars = monotonic(), list["Progress"]()

    def advance_to(done: float) -> None:
        if bars:
            bars[0].update(bars[0].task_ids[0], completed=done)
        elif done < total and monotonic() - began > PATIENCE_S:
            bars.append(_bar())
            bars[0].update(bars[0].add_task(label, total=total), completed=done)
            bars[0].start()

    try:
        yield advance_to
    finally:
        for bar in bars:
            bar.stop()


def _bar() -> "Progress":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    return Progress(*columns, TimeRemainingColumn(), console=console(stderr=True), transient=True)
