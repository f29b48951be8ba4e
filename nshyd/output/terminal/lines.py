"""Text and simple tables without Rich, whose import would be a sixth of a short run."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

_GAP = "   "


class Screen:
    """Standard output or standard error. Styles show only on a terminal."""

    def __init__(self, stderr: bool = False) -> None:
        self._stderr, self._stream = stderr, sys.stderr if stderr else sys.stdout
        self._is_terminal = self._stream.isatty()

    def say(self, text: str = "") -> None:
        click.echo(text, err=self._stderr)

    def styled(self, text: str, **style: Any) -> str:
        """`style` is as for `click.style`."""
        is_wanted = self._is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        return click.style(text, **style) if is_wanted and style else text

    def facts(self, facts: Mapping[str, str], styles: Mapping[str, dict[str, Any]] | None = None) -> None:
        """Show each label with its text. `styles` are by label."""
        indent = max(map(len, facts)) + 2
        for label, text in facts.items():
            style = (styles or {}).get(label, {})
            for line in self._folded(text, indent):
                self.say(
                    self.styled(label, bold=True) + " " * (indent - len(label)) + self.styled(line, **style)
                )
                label = ""

    def table(self, rows: Sequence[Sequence[str]], has_total: bool) -> None:
        """Show a heading and rows, with the first column to the left and the rest, numbers, to the right."""
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        for place, (name, *numbers) in enumerate(rows):
            cells = [name + " " * (widths[0] - _width(name)), *map(str.rjust, numbers, widths[1:])]
            line, is_bold = (
                f" {_GAP.join(cells)}".rstrip(),
                place == 0 or (has_total and place == len(rows) - 1),
            )
            self.say(self.styled(line, bold=True) if is_bold else line)
            if place == 0:
                is_unicode = (self._stream.encoding or "utf").lower().startswith("utf")
                self.say(("─" if is_unicode else "-") * (len(line) + 1))

    def _folded(self, text: str, indent: int) -> list[str]:
        """In a log or a pipe, folded lines would only get in the way of a search."""
        if not self._is_terminal:
            return text.split("\n")
        from shutil import get_terminal_size
        from textwrap import wrap

        width = max(get_terminal_size().columns - indent, 20)
        return [line for part in text.split("\n") for line in wrap(part, width, break_on_hyphens=False)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
