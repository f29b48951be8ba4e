"""What Markdown puts in and around a table: fences, rulers, bars and emphasis."""

import re

_FENCE = re.compile(r"(`{3,}|~{3,})[^`~]*")
_RULER = re.compile(r"(?=.*-)[-:|+\s]+")
_BAR = re.compile(r"(?<!\\)\|")
_EMPHASIS = re.compile(r"(`+|\*{1,3})(\S(?:.{0,200}?\S)??)\1")
_BREAK = re.compile(r"<br\s*/?>|&nbsp;", re.I)
_ESCAPE = re.compile(r"\\([|_*`\[\]#~<>])")


def is_fence(line: str) -> bool:
    return _FENCE.fullmatch(line.strip()) is not None


def is_ruler(line: str) -> bool:
    """Whether this is the line of dashes under a table's headings."""
    return "|" in line and _RULER.fullmatch(line) is not None


def table_start(lines: list[str]) -> int:
    """How many lines come before the first fenced block or table of bars; 0 if there is none."""
    for number, line in enumerate(lines):
        if is_fence(line):
            return number + 1
        if number and is_ruler(line):
            return number - 1
    return 0


def split_row(line: str, header: str) -> list[str]:
    """The cells of a row, as they would be shown. The outer bars are optional."""
    cells = _BAR.split(line.strip())
    # Under a header with no outer bars, a row may begin with an empty cell.
    if not cells[0] and (header.startswith("|") or len(cells) > len(_BAR.split(header))):
        del cells[0]
    return [_ESCAPE.sub(r"\1", _EMPHASIS.sub(r"\2", _BREAK.sub(" ", cell))) for cell in cells]
