"""Write a new row with the spacing of the rows round it, or new words in the spacing of their line."""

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


def with_words(line: str, old: Sequence[str], new: Sequence[str]) -> str:
    """Return a line whose words were `old`, with one of them replaced or with more after them."""
    end = 0
    for was, word in zip(old, new, strict=False):
        start = line.find(was, end)  # only spaces and quotes lie between words
        end = start + len(was)
        if word != was:
            return _in_column(line[:start], word, line[end:], len(word) - len(was))
    end += line.startswith('"', end)
    gap = "\t" if "\t" in line[:end].strip() else " "
    return line[:end] + "".join(gap + word for word in new[len(old) :]) + line[end:]


def _in_column(before: str, word: str, after: str, growth: int) -> str:
    """What follows the word stays where it was, if the spaces on either side allow."""
    rest = after.lstrip(" ")
    spaces, is_tabbed = len(after) - len(rest), rest.startswith("\t")
    spare_before = max(len(before) - len(before.rstrip(" ")) - 1, 0)
    if not rest.strip() or (growth < 0 and spaces + is_tabbed < 2 and not spare_before):
        return before + word + after
    taken = min(growth, spaces if is_tabbed else max(spaces - 1, 0))
    return before[: len(before) - min(growth - taken, spare_before)] + word + " " * (spaces - taken) + rest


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
