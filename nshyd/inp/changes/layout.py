"""Write a new row with the spacing of the rows round it."""

import re
from collections.abc import Iterator, Sequence

from nshyd.inp.changes.document import NewRow
from nshyd.inp.changes.subjects import BY_ID

_CELL = re.compile(r'("[^"]*"|[^ \t]+)( *)([ \t]*)')
_MOST_MULTIPLIERS = 39  # that EPANET reads on one line
_USUAL_MULTIPLIERS = 6


def written(row: NewRow, like: str) -> Iterator[str]:
    """`like` is the line that the row replaces, or else one of its section."""
    if row.section == "TITLE":
        yield row.text
        return
    cells, mark, comment = like.partition(";")
    _, own_mark, own_comment = row.text.partition(";")
    remark = mark + comment if row.keeps_comment and not own_comment.strip() else own_mark + own_comment
    indent = cells[: len(cells) - len(cells.lstrip())]
    has_columns = row.section in BY_ID or row.keeps_comment
    for words in _pieces(row):
        line = indent + _spaced(words, cells if has_columns else "")
        yield line + remark if remark else line.rstrip()
        remark = ""


def _pieces(row: NewRow) -> list[list[str]]:
    words = [
        word if re.fullmatch(r"[^ \t]+", word) and (row.section, at) != ("LABELS", 2) else f'"{word}"'
        for at, word in enumerate(row.words)
    ]
    if row.section != "PATTERNS" or len(words) <= 1 + _MOST_MULTIPLIERS:
        return [words]
    return [
        [words[0], *words[at : at + _USUAL_MULTIPLIERS]] for at in range(1, len(words), _USUAL_MULTIPLIERS)
    ]


def _spaced(words: Sequence[str], like: str) -> str:
    """Each word begins where that of `like` does, if there is room."""
    cells, line = _CELL.findall(like), ""
    for at, word in enumerate(words):
        other, padding, tabs = cells[at] if at < len(cells) else ("", "", "")
        if tabs:
            line += (word.ljust(len(other + padding)) if padding else word) + tabs
        else:
            line += f"{word} ".ljust(len(other + padding) if len(padding) > 1 else 0)
    return line
