"""Split the text of an .inp file into rows of words, under their headings."""

import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import overload

from nshyd.network import limits
from nshyd.text import limits as text_limits
from nshyd.text.report import Report, Row

# The list that each section's rows join. Sections that share one keep their order in the file.
GROUPS = {
    "RESERVOIRS": "SOURCES OF WATER",
    "TANKS": "SOURCES OF WATER",
    "PIPES": "LINKS",
    "PUMPS": "LINKS",
    "VALVES": "LINKS",
}
ELEMENTS = {"JUNCTIONS": "junctions", "SOURCES OF WATER": "tanks and reservoirs", "LINKS": "links"}
_READ = (
    *GROUPS,
    *("TITLE", "JUNCTIONS", "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "PATTERNS", "CURVES", "CONTROLS"),
    *("RULES", "ENERGY", "TIMES", "OPTIONS", "COORDINATES", "VERTICES", "TAGS"),
)
_WATER_QUALITY = ("QUALITY", "SOURCES", "REACTIONS", "MIXING")
_WITHOUT_EFFECT = ("REPORT", "LABELS", "BACKDROP", "ROUGHNESS")
_HEADINGS = {f"[{name}]": name for name in (*_READ, *_WATER_QUALITY, *_WITHOUT_EFFECT, "END")}
_REMOVE = "[REMOVE]"

_HEADING = re.compile(r"\[[^\]\s;]*\]?")
# Few files need these three, so they are compiled on first use.
_WORD = r'"([^"]*)"?|([^ \t\f\v]+)'
_ODD_SPACE = "[\xa0\u1680\u2000-\u200b\u202f\u205f\u3000]"
_GROUPED_DIGITS = "[-+]?\\d{1,3}([\xa0\u2009\u202f]\\d{3})+([.,]\\d+)?"
_PIECE_CHARACTERS = 2**16

Sections = Mapping[str, Sequence[Row]]  # a section that is absent gives no rows


class _Rows(Sequence[Row]):
    """Holds only lines, and splits each when it is asked for, since its words take five times the memory."""

    def __init__(self, file: str, odd_spaces_separate: bool) -> None:
        self._file, self._odd_spaces_separate = file, odd_spaces_separate
        self._sections: list[str] = []
        self._numbers = array("q")
        self._lines: list[str] = []

    def add(self, section: str, number: int, line: str) -> int:
        """Keep a stripped line, unless it has no words. Return how many are kept."""
        is_plain = line.isascii() and '"' not in line
        if line[0] != ";" and (is_plain or self._row(section, number, line).words):
            self._sections.append(section)
            self._numbers.append(number)
            self._lines.append(line)
        return len(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[Row]:
        return map(self._row, self._sections, self._numbers, self._lines)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> list[Row]: ...
    def __getitem__(self, at: int | slice) -> Row | list[Row]:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        return self._row(self._sections[at], self._numbers[at], self._lines[at])

    def _row(self, section: str, number: int, line: str) -> Row:
        data = line.partition(";")[0]
        is_plain = data.isascii() and '"' not in data
        words = data.split() if is_plain else _words(data, self._odd_spaces_separate)
        return Row(section, number, line, words, self._file)


def has_odd_spaces(text: str) -> bool:
    return not text.isascii() and re.search(_ODD_SPACE, text) is not None


def split_sections(
    text: str,
    report: Report,
    *,
    odd_spaces_separate: bool = True,
    file: str = "",
    headings: list[Row] | None = None,
) -> Sections:
    """Return the rows of each section or group. Text before the first heading or after [END] is skipped.

    `file` names a change file. For a text that is to be edited, `headings` gathers those, and the sections
    without effect are kept.
    """
    sections: defaultdict[str, _Rows] = defaultdict(lambda: _Rows(file, odd_spaces_separate))
    section = ""
    rows: _Rows | None = None  # None where rows are skipped
    most_rows, longest = 0, text_limits.MAX_LINE_CHARACTERS
    for number, line in enumerate(_lines(text), start=1):
        if not (line := line.strip()):
            continue
        if len(line) > longest:
            cause = f"the line is longer than the limit of {longest:,} characters"
            report.error(Row("", number, line[:80], [], file), cause)
            report.raise_errors()
        if line[0] == "[" and (heading := _HEADING.match(line)) and not _is_free_text(heading[0], section):
            section = _section(heading[0], Row("", number, line, [], file), report)
            if headings is not None:
                headings.append(Row(section, number, line, [], file))
            if section == "END":
                break
            group = GROUPS.get(section, section)
            rows = sections[group]  # an empty section still counts as present
            most_rows = limits.MAX_ELEMENTS if group in ELEMENTS else sys.maxsize
            if not section or (section in _WITHOUT_EFFECT and headings is None):
                rows = None
        elif rows is not None and rows.add(section, number, line) > most_rows:
            break  # the count is refused next, so the rest need not fill the memory
    return sections


def _lines(text: str) -> Iterator[str]:
    """Split a piece at a time, so that a file that is refused early does not fill the memory."""
    start = 0
    while (end := text.find("\n", start + _PIECE_CHARACTERS)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def _is_free_text(heading: str, section: str) -> bool:
    """A title may begin with a bracket, but is not taken for one if it looks like a misspelt heading."""
    return section == "TITLE" and not heading.endswith("]") and f"{heading.upper()}]" not in _HEADINGS


def _section(heading: str, row: Row, report: Report) -> str:
    if section := _HEADINGS.get(heading.upper()):
        return section
    if heading.upper() == _REMOVE:
        if row.file:
            return "REMOVE"
        report.error(row, f"{heading} belongs in a change file", "give the model, and this file as --change")
        return ""
    fix = report.guess(heading.upper(), [*_HEADINGS, *[_REMOVE] * bool(row.file)]) or "remove it and its rows"
    report.error(row, f"unknown section {heading}", fix)
    return ""


def _words(text: str, odd_spaces_separate: bool) -> list[str]:
    """Split text that has quotes, or characters beyond ASCII."""
    if text.count('"') % 2:
        text = text.rstrip().removesuffix('"')  # spreadsheets quote the semicolon that starts a comment
    words = []
    for quoted, bare in re.findall(_WORD, text):
        if not bare:
            words.append(quoted)
        elif odd_spaces_separate and not (words and re.fullmatch(_GROUPED_DIGITS, bare)):
            # "1 200" stays whole, to be refused: as two numbers it would shift every later column.
            words += re.sub(_ODD_SPACE, " ", bare).split()
        elif bare := bare.strip():
            words.append(bare)
    return words


def last_option(rows: Sequence[Row], stem: str, least_words: int = 2) -> Row | None:
    """Of the rows that give one option a value, EPANET follows the last."""
    given = [row for row in rows if len(row.words) >= least_words and row.words[0].upper().startswith(stem)]
    return given[-1] if given else None
