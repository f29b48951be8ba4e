"""Split the text of an .inp file into rows of words, under their headings."""

import io
import re
from collections import defaultdict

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
    *("RULES", "ENERGY", "TIMES", "OPTIONS", "COORDINATES", "VERTICES"),
)
WATER_QUALITY = ("QUALITY", "SOURCES", "REACTIONS", "MIXING")
_WITHOUT_EFFECT = ("REPORT", "LABELS", "BACKDROP", "TAGS", "ROUGHNESS")
_HEADINGS = {f"[{name}]": name for name in (*_READ, *WATER_QUALITY, *_WITHOUT_EFFECT, "END")}

_HEADING = re.compile(r"\[[^\]\s;]*\]?")
_WORD = re.compile(r'"([^"]*)"?|([^ \t\f\v]+)')
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200b\u202f\u205f\u3000]")
_GROUPED_DIGITS = re.compile("[-+]?\\d{1,3}([\xa0\u2009\u202f]\\d{3})+([.,]\\d+)?")

Sections = defaultdict[str, list[Row]]


def has_odd_spaces(text: str) -> bool:
    return not text.isascii() and _ODD_SPACE.search(text) is not None


def split_sections(text: str, report: Report, *, odd_spaces_separate: bool = True) -> Sections:
    """Return the rows of each section or group. Text before the first heading or after [END] is skipped."""
    sections: Sections = defaultdict(list)
    section = None
    for number, line in enumerate(io.StringIO(text), start=1):
        line = line.strip()
        if len(line) > text_limits.MAX_LINE_CHARACTERS:
            cause = f"the line is longer than the limit of {text_limits.MAX_LINE_CHARACTERS:,} characters"
            report.error(Row("", number, line[:80], []), cause)
            report.raise_errors()
        if (heading := _HEADING.match(line)) and not _is_free_text(heading[0], section):
            section = _section(heading[0], Row("", number, line, []), report)
            if section == "END":
                break
            sections[GROUPS.get(section, section)]  # an empty section still counts as present
        elif section and section not in _WITHOUT_EFFECT:
            group = GROUPS.get(section, section)
            if words := _words(line.partition(";")[0], odd_spaces_separate):
                sections[group].append(Row(section, number, line, words))
                if group in ELEMENTS and len(sections[group]) > limits.MAX_ELEMENTS:
                    break  # the count is refused next, so the rest need not fill the memory
    return sections


def _is_free_text(heading: str, section: str | None) -> bool:
    """A title may begin with a bracket, but is not taken for one if it looks like a misspelt heading."""
    return section == "TITLE" and not heading.endswith("]") and f"{heading.upper()}]" not in _HEADINGS


def _section(heading: str, row: Row, report: Report) -> str:
    if section := _HEADINGS.get(heading.upper()):
        return section
    fix = report.guess(heading.upper(), _HEADINGS) or "remove it and its rows"
    report.error(row, f"unknown section {heading}", fix)
    return ""


def _words(text: str, odd_spaces_separate: bool) -> list[str]:
    if text.isascii() and '"' not in text:
        return text.split()
    if text.count('"') % 2:
        text = text.rstrip().removesuffix('"')  # spreadsheets quote the semicolon that starts a comment
    words = []
    for quoted, bare in _WORD.findall(text):
        if not bare:
            words.append(quoted)
        elif odd_spaces_separate and not (words and _GROUPED_DIGITS.fullmatch(bare)):
            # "1 200" stays whole, to be refused: as two numbers it would shift every later column.
            words += _ODD_SPACE.sub(" ", bare).split()
        elif bare := bare.strip():
            words.append(bare)
    return words
